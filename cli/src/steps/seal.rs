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
use crate::{Error, Market, Notice, Result, spent};

/// A shorter beacon value could be guessed before the roster is fixed.
const LEAST_BEACON_BYTES: usize = 16;

const CHANGED_ROSTER: &str = "this is not the roster that you published, and it gives other planes. Publish it \
     beside that one, with your reason: once the beacon's value is known, a drop is a choice among seeds";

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
    seal_without(&[], format, market, beacon)
}

/// [`seal_as`], leaving out these providers.
///
/// A market that is sealed already, but has no proof, is sealed again. Nothing else changes, its format included:
/// the operator has seen rows, so no commitment may be added or replaced.
pub fn seal_without(
    names: &[PartyName],
    format: Format,
    market: &Market,
    beacon: Option<&[u8]>,
) -> Result<Sealed> {
    let terms: Terms = load(&market.terms())
        .map_err(|error| error.remedy("Name the folder that zkv terms made, with its files unchanged."))?;
    let sealed = market.statement().exists();
    if sealed && names.is_empty() {
        return Err(Error::input("this market is sealed already")
            .in_file(&market.statement())
            .remedy("To drop a provider, give --without NAME. If it was never published or proved, remove this file to seal again."));
    }
    let key = load_key(market, &terms)?;
    if sealed {
        return seal_again(names, market, beacon, &key);
    }
    let fixed = terms.beacon.is_some() && market.roster().exists();
    if !fixed && market.encrypted_opening(&PartyName::buyer()).exists() {
        return Err(Error::input("your opening was made ready for the operator, who could put its rows on a new roster")
            .in_file(&market.encrypted_opening(&PartyName::buyer()))
            .remedy("Put back the statement, and drop providers with --without. If this file never left you, remove it."));
    }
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
    let (mut roster, mut notices) =
        if fixed { fixed_roster(market, &terms)? } else { (gather(market, terms)?, Vec::from_iter(late)) };
    drop_providers(&mut roster, names)?;
    let statement = entropy
        .map(|entropy| roster.clone().seal_as(format, entropy, &key))
        .transpose()
        .map_err(Error::input)?;
    if fixed && !names.is_empty() {
        notices.extend(replace_roster(market, &roster)?);
    }
    let publish = |path, text: String| files::create_all(&[(path, Access::Public, text.as_bytes())]);
    match &statement {
        Some(statement) => publish(market.statement(), statement.to_json())?,
        None if fixed => {}
        None => publish(market.roster(), roster.to_json())?,
    }
    Ok(Sealed { roster, statement, notices })
}

/// Signs the statement's own roster and randomness again, less some providers, and keeps the old statement.
fn seal_again(names: &[PartyName], market: &Market, beacon: Option<&[u8]>, key: &BuyerKey) -> Result<Sealed> {
    let old: Statement = load(&market.statement())?;
    if let Some(path) =
        Some(market.proof()).filter(|proof| proof.exists()).or_else(|| spent::record_in(market))
    {
        return Err(Error::input(
            "this market has a proof, and a second one of the same openings could reveal rows",
        )
        .in_file(&path)
        .remedy("Start a new market: the buyer runs zkv terms, and every provider commits again."));
    }
    if beacon.is_some_and(|value| value != old.entropy()) {
        return Err(Error::input("this market was sealed with another value").remedy("Leave out --beacon."));
    }
    let mut roster = old.roster().clone();
    drop_providers(&mut roster, names)?;
    let statement =
        roster.clone().seal_as(old.format(), old.entropy().to_vec(), key).map_err(Error::input)?;
    let kept = market.superseded(old.fingerprint().0);
    files::replace(&kept, Access::Public, old.to_json().as_bytes())?;
    let mut notices = vec![Notice::note(format!("the earlier statement is kept as {}", kept.display()))];
    if roster.terms.beacon.is_some() {
        notices.extend(replace_roster(market, &roster)?);
    }
    files::replace(&market.statement(), Access::Public, statement.to_json().as_bytes())?;
    Ok(Sealed { roster, statement: Some(statement), notices })
}

/// Puts a roster in place of the one that was published before the beacon, and keeps that one.
fn replace_roster(market: &Market, roster: &Roster) -> Result<Vec<Notice>> {
    let mut notices = vec![Notice::warning(CHANGED_ROSTER)];
    if market.roster().exists() {
        let old: Roster = load(&market.roster())?;
        let kept = market.superseded(old.hash().0);
        files::replace(&kept, Access::Public, old.to_json().as_bytes())?;
        notices.push(Notice::note(format!("the earlier roster is kept as {}", kept.display())));
    }
    files::replace(&market.roster(), Access::Public, roster.to_json().as_bytes()).map(|()| notices)
}

fn drop_providers(roster: &mut Roster, names: &[PartyName]) -> Result<()> {
    if let Some(name) = names.iter().find(|name| roster.provider_index(name).is_none()) {
        return Err(
            Error::input(format!("{name} is not a provider on the roster")).remedy("Check --without.")
        );
    }
    roster.providers.retain(|provider| !names.contains(&provider.party.name));
    if roster.providers.is_empty() {
        return Err(Error::input("no provider would be left").remedy("Start a new market."));
    }
    Ok(())
}

/// The roster that sealing now would sign.
pub(super) fn unsealed_roster(market: &Market) -> Result<Roster> {
    if market.roster().exists() { load(&market.roster()) } else { gather(market, load(&market.terms())?) }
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
