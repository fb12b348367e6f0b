//! A party makes its opening ready for the operator, once the roster is fixed.

use std::io::{Read, Write};
use std::path::Path;
use std::time::SystemTime;

use zkv_core::market::{Absence, Commitment, Contract, Lineup, PartyName, Sighting};

use crate::clauses::named_operator;
use crate::envelope::Purpose;
use crate::openings::{Fault, OpeningReader, Source, commitment_of};
use crate::{Error, ErrorCode, Notice, OperatorPublicKey, Result, beacon, names};

/// Why an opening must never be proved under two statements.
pub(crate) const STAKE: &str = "two proofs of one opening give its rows to anybody";

/// One opening, ready to go.
pub struct Dispatch {
    /// Whose it is.
    pub name: PartyName,
    /// What the party keeps, to hold the proof to.
    pub sighting: Sighting,
    /// What the party should make sure of first.
    pub notices: Vec<Notice>,
    operator: OperatorPublicKey,
}

/// The key to encrypt to: the one that the terms name, or else the one that was given.
pub(crate) fn operator(contract: &Contract, given: Option<&OperatorPublicKey>) -> Result<OperatorPublicKey> {
    let named = named_operator(contract).map(str::parse::<OperatorPublicKey>).transpose().map_err(|_| {
        Error::new(ErrorCode::BadKey, "the operator's key in the terms cannot be encrypted to")
            .remedy("Ask the buyer for new terms.")
    })?;
    match (named, given) {
        (Some(named), Some(given)) if named.to_string() != given.to_string() => Err(Error::new(
            ErrorCode::BadKey,
            format!("the terms name the operator {named}, and not {given}"),
        )
        .remedy("Leave out --to, and tell the buyer who gave you that key.")),
        (Some(named), _) => Ok(named),
        (None, Some(given)) => Ok(given.clone()),
        (None, None) => Err(Error::input("these terms name no operator")
            .remedy("Give --to the operator's public key, which starts with age1.")),
    }
}

/// Lets an opening go to the operator, if the roster that is `seen` has its commitment. Messages call it `file`.
///
/// `earlier` gives what a party kept from the last time, if it has sent before.
pub fn send(
    file: &Path,
    source: impl Source,
    seen: &Sighting,
    earlier: impl FnOnce(&PartyName) -> Result<Option<Sighting>>,
    operator: &OperatorPublicKey,
    now: SystemTime,
) -> Result<Dispatch> {
    let (name, found) = commitment(source, seen.lineup().contract()).map_err(|fault| {
        let cause = match fault {
            Fault::Format(error) => error.to_string(),
            fault => format!("it {fault}"),
        };
        Error::new(ErrorCode::BadOpening, cause).in_file(file)
    })?;
    found.and_then(|found| seen.lineup().find(&found)).map_err(|absence| {
        Error::new(ErrorCode::NotOnRoster, absent(&name, absence))
            .about(&name)
            .remedy("Do not send your opening. Ask the buyer for a roster that has your commitment.")
    })?;

    let mut sighting = seen.clone().seen_at(now).sent_to(&operator.to_string());
    let mut notices = Vec::new();
    if let Some(earlier) = earlier(&name)? {
        notices.extend(other_planes(earlier.lineup(), seen.lineup()));
        sighting = earlier.followed_by(sighting).map_err(|departure| {
            let cause = format!("the opening of {name} was sent for another roster: {departure}");
            Error::new(ErrorCode::RosterChanged, cause).about(&name).remedy(format!(
                "Do not send it again: {STAKE}. For another roster, commit again in a new folder."
            ))
        })?;
    }
    if sighting.before_round() == Some(false) && !name.is_buyer() {
        notices.extend(beacon::late_sighting(&seen.lineup().contract().terms, now));
    }
    if let Some(other) = sighting.operators().iter().find(|other| **other != operator.to_string()) {
        notices.push(Notice::warning(format!(
            "the opening of {name} was also encrypted to another operator's key, {other}. Neither knows what the \
             other has proved, and {STAKE}"
        )));
    }
    Ok(Dispatch { name, sighting, notices, operator: operator.clone() })
}

impl Dispatch {
    /// Writes the file for the operator, from the opening that was checked.
    pub fn encrypt(&self, opening: impl Read, out: impl Write) -> Result<()> {
        let purpose = Purpose::Sighting(self.sighting.clone().into());
        self.operator.encrypt(opening, &purpose, out).map_err(Error::of_stream)
    }
}

/// A warning, if a roster that has only lost providers draws other planes, as in formats 1 and 2.
fn other_planes(earlier: &Lineup, later: &Lineup) -> Option<Notice> {
    let names = earlier.roster().providers.iter().map(|provider| provider.party.name.clone());
    let removed = Vec::from_iter(names.filter(|name| later.roster().provider_index(name).is_none()));
    (earlier.first_hash() != later.first_hash()).then(|| {
        Notice::warning(format!(
            "since you last sent, the buyer has removed {}. That draws other planes, by which it may have chosen \
             whom to remove",
            names::list(&removed)
        ))
    })
}

/// Warnings of a roster that the buyer's own `zkv seal` would have refused or warned of.
pub(crate) fn doubts(lineup: &Lineup) -> Vec<Notice> {
    let clashes = names::check(lineup.roster().providers.iter().map(|provider| &provider.party.name)).err();
    let clashes = clashes.iter().flat_map(Error::problems).map(Notice::warning);
    clashes.chain(beacon::false_round(&lineup.contract().terms)).collect()
}

/// Whose opening this is, and its commitment if that is under these terms. The roots are worked out afresh, so it is
/// this very opening that the roster must commit to.
fn commitment(
    source: impl Source,
    contract: &Contract,
) -> Result<(PartyName, Result<Commitment, Absence>), Fault> {
    let mut reader = OpeningReader::new(source)?;
    let name = reader.party.name.clone();
    if reader.party.terms != contract.hash() {
        return reader.verify().map(|()| (name, Err(Absence::OtherTerms)));
    }
    Ok((name, Ok(commitment_of(reader, &contract.terms, drop)?)))
}

fn absent(name: &PartyName, absence: Absence) -> String {
    match absence {
        Absence::OtherTerms => format!("this market has other terms than {name} committed under"),
        Absence::Replaced => format!("this roster has another commitment under the name {name}"),
        Absence::Dropped => format!("{name} is not on this roster: the buyer has dropped it"),
        _ => format!("{name} is not on this roster"),
    }
}
