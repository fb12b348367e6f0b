//! The buyer lists a market on a hub, or abandons it.

use std::path::{Path, PathBuf};

use zkv_core::internal::text::{csv_field, csv_name};
use zkv_core::market::PartyName;
use zkv_files::Access;
use zkv_hub_api::{NewMarket, code, route};
use zkv_steps::folder::Market;
use zkv_steps::folder::internal::terms_with_files;
use zkv_steps::internal::Input;
use zkv_steps::internal::hub::{Link, Listing};
use zkv_steps::{Error, ErrorCode, Offered, OperatorPublicKey, Result, TermsOptions};

use crate::address::Address;
use crate::buyer::{self, Buyer, address_file, invitations_file};
use crate::connection::{Connection, bad_answer, refused};
use crate::native::{Machine, finish};
use crate::remote::{Remote, hub_info};

/// A market that a hub has opened.
#[derive(Clone)]
#[non_exhaustive]
pub struct Listed {
    /// The terms, and what the buyer should know of them.
    pub offered: Offered,
    /// The hub's address.
    pub hub: String,
    /// Each invited provider's link, which is a secret between it and the buyer.
    pub links: Vec<(PartyName, String)>,
    /// The CSV file that has those.
    pub invitations: PathBuf,
}

impl std::fmt::Debug for Listed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Listed")
            .field("offered", &self.offered)
            .field("hub", &self.hub)
            .finish_non_exhaustive()
    }
}

/// The buyer's first step: draws up terms that invite providers, opens the market at `hub`, and makes their links.
///
/// The terms name the hub's key as the operator's, which must be [`TermsOptions::operator`] if that is given.
/// No file is written unless the hub has opened the market. With no `token`, it takes `ZKV_HUB_TOKEN`.
pub fn terms(
    validation: &Path,
    options: &TermsOptions,
    hub: &str,
    token: Option<&str>,
    out: &Market,
) -> Result<Listed> {
    terms_of_input(&validation.into(), options, hub, token, out)
}

/// [`terms`], of a table that may be in memory.
pub fn terms_of_input(
    validation: &Input,
    options: &TermsOptions,
    hub: &str,
    token: Option<&str>,
    out: &Market,
) -> Result<Listed> {
    let address: Address = hub.parse()?;
    if options.invited.is_none() {
        return Err(Error::input("a market on a hub has a link for each provider, so it needs their names")
            .remedy("Give --invite a table with the column \"name\"."));
    }
    let token = buyer::token(token)?;
    let invitations = invitations_file(out);
    zkv_files::ensure_absent([address_file(out), invitations.clone()])?;
    let mut options = options.clone();
    options.operator = Some(operator(&address, options.operator.as_ref())?);
    options.for_hub = true;

    let hub = address.to_string();
    let mut links = Vec::new();
    let offered = terms_with_files(validation, &options, out, |offer| {
        let listing =
            Listing { terms: offer.offered.contract.clone(), buyer: offer.buyer.commitment.clone() };
        let mut seats = Vec::new();
        for (seat, link) in Link::all(&hub, &listing, &offer.key)? {
            links.push((seat.name.clone(), link.to_text()));
            seats.push(seat);
        }
        // A folder that cannot be made would leave a market at the hub that nobody can seal.
        out.store(&[])?;
        let remote = Remote::new(&Machine, address, Some(token), listing.id()?)?;
        finish(remote.put(route::MARKET, &NewMarket { listing, seats }))?.map_err(refused)?;
        Ok(vec![
            (address_file(out), Access::Private, format!("{hub}\n").into_bytes().into()),
            (invitations.clone(), Access::Private, csv(&links).into_bytes().into()),
        ])
    })?;
    Ok(Listed { offered, hub, links, invitations })
}

/// Has the hub forget the buyer's market and delete its openings. Its links stop working, and the folder stays as it is.
///
/// It fails as [`ErrorCode::SealedAlready`] if the market is on its way to a proof, or is pledged to a drand round. With
/// no `token`, it takes `ZKV_HUB_TOKEN`.
pub fn abandon(market: &Market, token: Option<&str>) -> Result<()> {
    let answer = finish(Buyer::load(market)?.connect(token)?.delete(route::MARKET))?;
    answer.map(drop).map_err(|refusal| match refusal.code.as_str() {
        code::SEALED_ALREADY => {
            Error::new(ErrorCode::SealedAlready, refused(refusal)).remedy("See zkv status.")
        }
        _ => refused(refusal),
    })
}

fn operator(address: &Address, expected: Option<&OperatorPublicKey>) -> Result<OperatorPublicKey> {
    let info = finish(hub_info(&Connection::new(&Machine, address.clone(), None)?))?;
    let key: OperatorPublicKey =
        info.operator.parse().map_err(|_| bad_answer("nothing can be encrypted to its key"))?;
    match expected {
        Some(expected) if expected.to_string() != key.to_string() => {
            Err(Error::new(ErrorCode::BadKey, format!("this hub's key is {key}, and not {expected}"))
                .remedy("Check --hub and --operator with the operator."))
        }
        _ => Ok(key),
    }
}

fn csv(links: &[(PartyName, String)]) -> String {
    let rows = links.iter().map(|(name, link)| format!("{},{}\n", csv_name(name.as_str()), csv_field(link)));
    format!("name,link\n{}", String::from_iter(rows))
}
