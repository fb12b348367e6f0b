//! A party makes its opening ready for the operator, once the roster is fixed.

use std::path::{Path, PathBuf};

use zeroize::Zeroizing;
use zkv_core::market::{FormatError, JsonFile, Opening, Roster, Statement};

use super::beacon;
use crate::files::{self, Access};
use crate::{Error, Market, Notice, OperatorPublicKey, Result};

/// What [`send`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sent {
    /// The roster that has the party's commitment.
    pub roster: Roster,
    /// The statement, if that is what was given.
    pub statement: Option<Statement>,
    /// The encrypted openings: one for each that the folder holds.
    pub files: Vec<PathBuf>,
    /// What the party should make sure of before it sends them.
    pub notices: Vec<Notice>,
}

/// Encrypts the openings in `market` to the operator, if their commitments are on `roster`.
///
/// That file is the buyer's statement, or the roster that waits for a beacon. An operator who has rows
/// before it is fixed can put them on it under another name.
pub fn send(market: &Market, roster: &Path, operator: &OperatorPublicKey) -> Result<Sent> {
    let path = roster;
    let (roster, statement) = load_roster(path).map_err(|error| {
        error.remedy("Send no opening until the buyer has run zkv seal, and has given you statement.json or roster.json.")
    })?;
    if let Some(breach) = statement.as_ref().and_then(beacon::breach) {
        return Err(Error::rejected(breach)
            .in_file(path)
            .remedy("Do not send your opening. Ask the buyer why."));
    }
    let private = market.private();
    let openings = files::list(&private, "opening").unwrap_or_default();
    if openings.is_empty() {
        return Err(Error::input("there is no opening here")
            .in_file(&private)
            .remedy("Name the folder that zkv terms or zkv commit made."));
    }
    let encrypt = |file: &PathBuf| {
        let bytes = Zeroizing::new(files::read(file)?);
        let opening = Opening::from_bytes(&bytes).map_err(|error| Error::input(error).in_file(file))?;
        ensure_listed(&opening, &roster).map_err(|error| error.in_file(path))?;
        Ok((market.encrypted_opening(&opening.party.name), operator.encrypt(&bytes)))
    };
    let sealed = openings.iter().map(encrypt).collect::<Result<Vec<_>>>()?;
    sealed.iter().try_for_each(|(path, bytes)| files::replace(path, Access::Private, bytes))?;
    let unsigned = (statement.is_none() && !market.buyer_key().exists()).then(|| {
        Notice::warning("a roster is not signed, so the operator could have made this one. Send nothing unless its hash is the one that the buyer published")
    });
    Ok(Sent {
        roster,
        statement,
        notices: Vec::from_iter(unsigned),
        files: sealed.into_iter().map(|(path, _)| path).collect(),
    })
}

/// The file in the market's own folder that fixes its roster.
pub fn roster_to_send(market: &Market) -> PathBuf {
    let waits = !market.statement().exists() && market.roster().exists();
    if waits { market.roster() } else { market.statement() }
}

fn load_roster(path: &Path) -> Result<(Roster, Option<Statement>)> {
    let bytes = files::read(path)?;
    let loaded = match Roster::from_json(&bytes) {
        Err(FormatError::WrongKind { .. }) => {
            Statement::from_json(&bytes).map(|statement| (statement.roster().clone(), Some(statement)))
        }
        roster => roster.map(|roster| (roster, None)),
    };
    match loaded.map_err(|error| Error::input(error).in_file(path))? {
        // Only with a beacon does a roster stand by itself.
        (roster, None) if roster.terms.beacon.is_none() => {
            Err(Error::input("these terms name no beacon, so only the statement fixes the roster")
                .in_file(path))
        }
        loaded => Ok(loaded),
    }
}

/// The roots are worked out afresh, so it is this very opening that the roster commits to.
fn ensure_listed(opening: &Opening, roster: &Roster) -> Result<()> {
    let name = &opening.party.name;
    let problem = match roster.parties().find(|listed| listed.party.name == *name) {
        _ if opening.party.terms != roster.terms.hash() => {
            format!("this market has other terms than {name} committed under")
        }
        None => format!("{name} is not on this roster"),
        Some(listed) => match opening.check_against(&roster.terms) {
            Ok(()) if zkv_kernels::commit(&roster.terms, opening) == *listed => return Ok(()),
            _ => format!("this roster has another commitment under the name {name}"),
        },
    };
    Err(Error::rejected(problem)
        .remedy("Do not send your opening. Ask the buyer for a roster that has your commitment."))
}
