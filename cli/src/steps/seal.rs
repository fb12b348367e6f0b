//! The buyer fixes the roster and signs it.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::SystemTime;

use zeroize::Zeroizing;
use zkv_core::beacon::Round;
use zkv_core::market::{BuyerKey, Commitment, Format, JsonFile, PartyName, Roster, Statement, Terms};

use super::{beacon, random_bytes};
use crate::files::{self, Access};
use crate::market::load;
use crate::{Error, Market, Notice, Result};

/// A shorter beacon value could be guessed before the roster is fixed.
const LEAST_BEACON_BYTES: usize = 16;

/// What [`seal`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sealed {
    /// The terms and the commitments, with the providers in order of name.
    pub roster: Roster,
    /// The signed statement. It is `None` while the roster waits for its beacon's value.
    pub statement: Option<Statement>,
    /// Commitments that came after the roster was fixed, or a roster that came after its beacon.
    pub notices: Vec<Notice>,
}

/// The buyer's second step: signs the terms and every commitment in the market's `public` folder.
///
/// Where the terms name a beacon it takes two calls. The first, with no value, writes the roster for the
/// buyer to publish. The second signs that roster with the value that the beacon gave afterwards.
pub fn seal(market: &Market, beacon: Option<&[u8]>) -> Result<Sealed> {
    seal_as(Format::NEWEST, market, beacon)
}

/// [`seal`], for a proof in this format.
pub fn seal_as(format: Format, market: &Market, beacon: Option<&[u8]>) -> Result<Sealed> {
    let terms: Terms = load(&market.terms())
        .map_err(|error| error.remedy("Name the folder that zkv terms made, with its files unchanged."))?;
    if market.statement().exists() {
        return Err(Error::input("this market is sealed already")
            .in_file(&market.statement())
            .remedy("If it was never published or proved, remove this file to seal again. Once the operator has an opening, add no provider."));
    }
    let key = load_key(market, &terms)?;
    let fixed = terms.beacon.is_some() && market.roster().exists();
    let entropy = match (&terms.beacon, beacon) {
        (None, None) => Some(random_bytes()?.to_vec()),
        (Some(_), None) => None,
        (None, Some(_)) => {
            return Err(Error::input("these terms name no beacon")
                .in_file(&market.terms())
                .remedy("Leave out --beacon, or start again with zkv terms --beacon-name."));
        }
        (Some(_), Some(_)) if !fixed => {
            return Err(Error::input(
                "the roster must be fixed and published before the beacon's value exists",
            )
            .remedy("Run zkv seal without --beacon first."));
        }
        (Some(name), Some(value)) if Round::named(name).is_some_and(|round| !round.is_signed_by(value)) => {
            return Err(Error::input(format!("this value is not the signature of {name}"))
                .remedy("Give --beacon that round's \"signature\", which has 96 hexadecimal digits, and not its \"randomness\"."));
        }
        (Some(_), Some(value)) if value.len() < LEAST_BEACON_BYTES => {
            return Err(Error::input(format!("a beacon's value needs at least {LEAST_BEACON_BYTES} bytes"))
                .remedy("Give --beacon the whole value, in hexadecimal."));
        }
        (Some(_), Some(value)) => Some(value.to_vec()),
    };

    let late = terms.beacon.as_deref().and_then(|name| beacon::lateness(name, SystemTime::now()));
    let (roster, notices) =
        if fixed { fixed_roster(market, &terms)? } else { (gather(market, terms)?, Vec::from_iter(late)) };
    let statement = entropy
        .map(|entropy| roster.clone().seal_as(format, entropy, &key))
        .transpose()
        .map_err(Error::input)?;
    let publish = |path, text: String| files::create_all(&[(path, Access::Public, text.as_bytes())]);
    match &statement {
        Some(statement) => publish(market.statement(), statement.to_json())?,
        None if fixed => {}
        None => publish(market.roster(), roster.to_json())?,
    }
    Ok(Sealed { roster, statement, notices })
}

fn load_key(market: &Market, terms: &Terms) -> Result<BuyerKey> {
    let path = market.buyer_key();
    let read = || {
        let key = BuyerKey::from_bytes(&Zeroizing::new(files::read(&path)?));
        match key.map_err(|error| Error::input(error).in_file(&path))? {
            key if key.public() == terms.buyer_key => Ok(key),
            _ => Err(Error::input("this is not the key that the terms name").in_file(&path)),
        }
    };
    read().map_err(|error| error.remedy("Only the buyer can seal, with the key that zkv terms made."))
}

/// The roster of all the commitments in the folder.
fn gather(market: &Market, terms: Terms) -> Result<Roster> {
    let (public, hash) = (market.public(), terms.hash());
    let (mut providers, mut holders) = (Vec::new(), HashMap::new());
    for path in files::list(&public, "commitment").map_err(|error| files::unreadable(&public, error))? {
        let checked = load(&path).and_then(|commitment: Commitment| {
            commitment.check_against(&terms, hash).map_err(|error| Error::input(error).in_file(&path))?;
            Ok(commitment)
        });
        let commitment = checked.map_err(|error| {
            error.remedy("Ask its party for a commitment under these terms, or remove it to leave them out.")
        })?;
        // Mail programs rename files, so it is the name inside that counts.
        let name = &commitment.party.name;
        if let Some(first) = holders.insert(name.as_str().to_ascii_lowercase(), path.clone()) {
            return Err(Error::input(format!("this and {} are both commitments of {name}", first.display()))
                .in_file(&path)
                .remedy("Keep one commitment for each party: the one whose opening the operator has."));
        }
        providers.push(commitment);
    }
    let Some(buyer) = providers.iter().position(|commitment| commitment.party.name.is_buyer()) else {
        return Err(Error::input("the buyer's own commitment is missing")
            .in_file(&market.commitment(&PartyName::buyer()))
            .remedy("Put back the file that zkv terms made."));
    };
    let buyer = providers.swap_remove(buyer);
    if providers.is_empty() {
        return Err(Error::input("there is no provider's commitment here")
            .in_file(&public)
            .remedy("Copy each provider's NAME.commitment into this folder."));
    }
    providers.sort_by(|a, b| a.party.name.cmp(&b.party.name));
    let roster = Roster { providers, buyer, terms };
    roster.validate().map_err(|error| Error::input(error).in_file(&public))?;
    Ok(roster)
}

/// The roster that an earlier call wrote, and a warning for each commitment that is not on it.
fn fixed_roster(market: &Market, terms: &Terms) -> Result<(Roster, Vec<Notice>)> {
    let restore = |error: Error| error.remedy("Put back the roster that was published.");
    let roster: Roster = load(&market.roster()).map_err(restore)?;
    if roster.terms != *terms {
        return Err(restore(Error::input("it was made under other terms").in_file(&market.roster())));
    }
    let public = market.public();
    let mut late = files::list(&public, "commitment").map_err(|error| files::unreadable(&public, error))?;
    late.retain(|path| !load(path).is_ok_and(|found: Commitment| roster.parties().any(|c| *c == found)));
    let warn = |path: &PathBuf| {
        Notice::warning(format!("{} is left out: the roster was fixed without it", path.display()))
    };
    Ok((roster, late.iter().map(warn).collect()))
}
