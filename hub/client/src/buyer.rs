//! A buyer's folder: the ordinary one, with its hub's address.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use zkv_core::market::{FormatError, JsonFile, Lineup, PartyName, Pledge, Statement};
use zkv_files::Access;
use zkv_hub_api::SealedRoster;
use zkv_steps::folder::Market;
use zkv_steps::folder::internal::{load, load_any};
use zkv_steps::internal::hub::{Entry, Listing};
use zkv_steps::{Error, Result};

use crate::address::Address;
use crate::native::Machine;
use crate::remote::Remote;

const TOKEN_VARIABLE: &str = "ZKV_HUB_TOKEN";

/// The buyer of a market on a hub.
pub struct Buyer<'a> {
    pub market: &'a Market,
    pub listing: Listing,
    address: Address,
}

/// What the buyer keeps beside its roster, to send the seal again and to settle.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Record {
    /// Those of the first roster.
    pub entries: Vec<Entry>,
    pub receipts: Vec<PartyName>,
    /// The providers whom the buyer wanted to drop, when the hub said that it was too late.
    #[serde(default)]
    pub refused_drops: Vec<PartyName>,
}

impl JsonFile for Record {
    const FORMAT: &'static str = "zkv entries";

    fn validate(&self) -> Result<(), FormatError> {
        Ok(())
    }
}

impl Record {
    pub fn file(market: &Market) -> PathBuf {
        market.private().join("entries.json")
    }

    pub fn store(&self, market: &Market) -> Result<()> {
        Ok(zkv_files::replace(&Self::file(market), Access::Private, self.to_json().as_bytes())?)
    }
}

/// Whether this is the folder of a buyer whose market is on a hub.
pub fn is_buyer(market: &Market) -> bool {
    address_file(market).exists()
}

pub fn address_file(market: &Market) -> PathBuf {
    market.private().join("hub.txt")
}

pub fn invitations_file(market: &Market) -> PathBuf {
    market.private().join("invitations.csv")
}

/// The token that was given, or else the environment's.
pub fn token(given: Option<&str>) -> Result<String> {
    let token = given.map(String::from).or_else(|| std::env::var(TOKEN_VARIABLE).ok()).unwrap_or_default();
    let token = token.trim();
    let cause = if token.is_empty() {
        "a buyer needs a token from the hub's operator"
    } else if !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        "a token is one word of ASCII"
    } else {
        return Ok(token.into());
    };
    Err(Error::input(cause).remedy(format!("Set {TOKEN_VARIABLE} to what zkv hub token printed.")))
}

impl<'a> Buyer<'a> {
    pub fn load(market: &'a Market) -> Result<Self> {
        if !is_buyer(market) {
            return Err(Error::input("this is not the folder of a buyer on a hub")
                .in_file(market.root())
                .remedy("Name the one that zkv terms made with --hub."));
        }
        let path = address_file(market);
        let address = String::from_utf8_lossy(&zkv_files::read(&path)?).parse::<Address>();
        let address = address.map_err(|error| error.in_file(&path))?;
        let listing =
            Listing { terms: load(&market.terms())?, buyer: load(&market.commitment(&PartyName::buyer()))? };
        listing.check().map_err(|error| error.in_file(&market.public()))?;
        Ok(Self { market, listing, address })
    }

    pub fn connect(&self, given_token: Option<&str>) -> Result<Remote> {
        Remote::new(&Machine, self.address.clone(), Some(token(given_token)?), self.listing.id()?)
    }

    /// What the buyer has fixed, if it has.
    pub fn sealed(&self) -> Result<Option<SealedRoster>> {
        if let Some(statement) = load_any::<Statement>(&self.market.statement())? {
            return Ok(Some(SealedRoster::Statement(statement)));
        }
        if let Some(pledge) = load_any::<Pledge>(&self.market.pledge())? {
            return Ok(Some(SealedRoster::Pledge(pledge)));
        }
        Ok(load_any::<Lineup>(&self.market.roster())?.map(SealedRoster::Roster))
    }
}

/// Whether a statement is the very one that the buyer sealed, or its pledge with the round's value.
pub fn is_of(statement: &Statement, sealed: &SealedRoster) -> bool {
    match sealed {
        SealedRoster::Statement(own) => own.fingerprint() == statement.fingerprint(),
        SealedRoster::Pledge(pledge) => {
            let own = pledge.complete(statement.entropy().into());
            own.is_ok_and(|own| own.fingerprint() == statement.fingerprint())
        }
        SealedRoster::Roster(_) => false,
    }
}

/// Those of these providers who are to be proved, in the roster's order.
pub fn on_roster(names: &[PartyName], lineup: &Lineup) -> Vec<PartyName> {
    let providers = lineup.roster().providers.iter().map(|provider| &provider.party.name);
    providers.filter(|name| names.contains(name)).cloned().collect()
}
