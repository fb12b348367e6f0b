//! The buyer fixes the roster and signs it.

mod gather;
mod roster;

use std::time::SystemTime;

use zkv_core::market::{BuyerKey, Format, Lineup, PartyName, Pledge, Roster, Statement};

pub use self::gather::gather;
pub use self::roster::SealedRoster;
use crate::{Error, ErrorCode, Notice, Result, beacon, names, random};

const OTHER_PLANES: &str = "this is not the roster that you published, and it gives other planes. Publish it \
     beside that one, with your reason: once the beacon's value is known, a drop is a choice among seeds";

/// How a buyer seals.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SealOptions {
    /// The proof's format. By default it is the newest. A market that is sealed again keeps its own.
    pub format: Option<Format>,
    /// The value that the beacon gave after the roster was published.
    pub beacon: Option<Vec<u8>>,
    /// The providers to leave out. A text that names nobody is split at its commas.
    ///
    /// A market that is sealed already, but has no proof, is sealed again without them. Nothing else changes:
    /// the operator has seen rows, so no commitment may be added or replaced.
    pub without: Vec<String>,
    /// Check everything and give the roster, but sign and write nothing.
    pub dry_run: bool,
}

/// What sealing did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sealed {
    /// The terms and the commitments that will be proved, with the providers in order of name.
    pub roster: Roster,
    /// The same with all the terms, and with those who were dropped after the roster was fixed.
    pub lineup: Lineup,
    /// The format of the proof.
    pub format: Format,
    /// Where the terms name a drand round, the buyer's signature to which anyone may add that round's value.
    pub pledge: Option<Pledge>,
    /// The signed statement. It is `None` while the roster waits for its beacon's value, and in a dry run.
    pub statement: Option<Statement>,
    /// Commitments that were not used, invited providers who are absent, or a roster that came after its beacon.
    pub notices: Vec<Notice>,
}

impl Sealed {
    /// A roster of the newest format, with nothing signed.
    #[doc(hidden)]
    pub fn of(lineup: Lineup) -> Self {
        let roster = lineup.roster().clone();
        Self { roster, lineup, format: Format::NEWEST, pledge: None, statement: None, notices: Vec::new() }
    }
}

/// How far a market has come.
pub enum Stage {
    /// The commitments are [gathered](gather), less those of `without`, and nobody has been shown the roster.
    Open(Lineup),
    /// The roster is published, and waits for its beacon's value.
    Fixed(Lineup),
    /// The statement is signed.
    Sealed(Statement),
}

impl Stage {
    pub(crate) fn lineup(&self) -> &Lineup {
        match self {
            Self::Open(lineup) | Self::Fixed(lineup) => lineup,
            Self::Sealed(statement) => statement.lineup(),
        }
    }
}

/// Takes a market to its next stage, or drops providers from it.
pub fn seal(stage: &Stage, options: &SealOptions, key: &BuyerKey, now: SystemTime) -> Result<Sealed> {
    let format = match stage {
        Stage::Sealed(statement) => statement.format(),
        _ => options.format.unwrap_or(Format::NEWEST),
    };
    let contract = stage.lineup().contract();
    if !contract.allows(format) {
        return Err(Error::input(format!(
            "these terms need format 3, and format {} cannot hold them",
            format.version()
        ))
        .remedy("Leave out --format."));
    }
    let entropy = entropy(stage, options.beacon.as_deref())?;

    let mut notices = Vec::new();
    if options.format.is_some_and(|asked| asked < format) {
        notices.push(Notice::warning(format!(
            "a sealed market keeps its format, which is {}",
            format.version()
        )));
    }
    let mut lineup = stage.lineup().clone();
    if let Stage::Open(_) = stage {
        notices.extend(beacon::late_roster(&contract.terms, now));
        notices.extend(absent_invitees(&lineup));
    } else {
        lineup = drop_providers(&lineup, &options.without)?;
    }
    if format < Format::Three && !lineup.dropped().is_empty() {
        lineup = lineup.roster().clone().into();
        notices.extend(contract.terms.beacon.is_some().then(|| Notice::warning(OTHER_PLANES)));
    }

    let roster = lineup.roster().clone();
    if options.dry_run {
        return Ok(Sealed { roster, lineup, format, pledge: None, statement: None, notices });
    }
    let may_pledge = format >= Format::Three && contract.terms.round().is_some();
    let pledge = may_pledge.then(|| lineup.pledge(key)).transpose().map_err(Error::input)?;
    let statement =
        entropy.map(|entropy| lineup.seal(format, entropy, key)).transpose().map_err(Error::input)?;
    Ok(Sealed { roster, lineup, format, pledge, statement, notices })
}

/// Adds its round's value to a pledge. It takes no key, so a buyer who dislikes the planes cannot hold it back.
pub(crate) fn complete(pledge: Pledge, value: &[u8]) -> Result<Sealed> {
    let lineup = pledge.lineup().clone();
    beacon::check_value(lineup.contract().terms.beacon.as_deref().unwrap_or_default(), value)?;
    let statement = pledge.complete(value.to_vec()).map_err(Error::input)?;
    Ok(Sealed {
        roster: lineup.roster().clone(),
        lineup,
        format: statement.format(),
        pledge: Some(pledge),
        statement: Some(statement),
        notices: Vec::new(),
    })
}

/// The randomness to sign, or `None` while the beacon has yet to speak.
fn entropy(stage: &Stage, given: Option<&[u8]>) -> Result<Option<Vec<u8>>> {
    match (stage, &stage.lineup().contract().terms.beacon, given) {
        (Stage::Sealed(statement), _, Some(value)) if value != statement.entropy() => {
            Err(Error::new(ErrorCode::BadBeaconValue, "this market was sealed with another value")
                .remedy("Leave out --beacon."))
        }
        (Stage::Sealed(statement), ..) => Ok(Some(statement.entropy().to_vec())),
        (_, None, None) => Ok(Some(random::bytes::<32>()?.to_vec())),
        (_, Some(_), None) => Ok(None),
        (_, None, Some(_)) => Err(Error::input("these terms name no beacon")
            .remedy("Leave out --beacon, or start again with zkv terms --beacon-name.")),
        (Stage::Open(_), Some(_), Some(_)) => {
            Err(Error::input("the roster must be fixed and published before the beacon's value exists")
                .remedy("Run zkv seal without --beacon first."))
        }
        (Stage::Fixed(_), Some(name), Some(value)) => {
            beacon::check_value(name, value).map(|()| Some(value.to_vec()))
        }
    }
}

fn drop_providers(lineup: &Lineup, without: &[String]) -> Result<Lineup> {
    let providers = &lineup.roster().providers;
    let names = named(without, &Vec::from_iter(providers.iter().map(|provider| &provider.party.name)));
    let names = names.map_err(|error| match lineup.dropped() {
        [] => error,
        dropped => error.remedy(format!("Dropped already: {}.", names::list(dropped))),
    })?;
    if providers.iter().all(|provider| names.contains(&provider.party.name)) {
        return Err(Error::input("no provider would be left").remedy("Start a new market."));
    }
    lineup.without(&names).map_err(Error::input)
}

/// The providers that these texts name. A text is one name if it can be, and else a list with commas between.
pub fn named(texts: &[String], providers: &[&PartyName]) -> Result<Vec<PartyName>> {
    let find = |text: &str| {
        let found = providers.iter().find(|name| name.as_str() == text.trim());
        found.map(|&name| name.clone()).ok_or_else(|| {
            Error::new(ErrorCode::BadName, format!("{} is not a provider on the roster", text.trim()))
                .remedy("Check --without.")
        })
    };
    let of_text = |text: &String| match find(text) {
        Ok(name) => vec![Ok(name)],
        Err(whole) if text.split(',').all(|part| find(part).is_err()) => vec![Err(whole)],
        Err(_) => text.split(',').map(find).collect(),
    };
    Error::all(texts.iter().flat_map(of_text))
}

pub(crate) fn absent_invitees(lineup: &Lineup) -> Vec<Notice> {
    let invited = lineup.contract().clauses.iter().flat_map(|clauses| clauses.invited.iter().flatten());
    let absent = invited.filter(|invitation| lineup.first().provider_index(&invitation.name).is_none());
    let warn = |name: &PartyName| Notice::warning(format!("{name} is invited, but is not on the roster"));
    absent.map(|invitation| warn(&invitation.name)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_is_split_only_if_the_whole_names_nobody() {
        let providers = ["Acme", "Acme, Inc", "Inc", "north"].map(|name| name.parse::<PartyName>().unwrap());
        let found = |text: &str| {
            let names = named(&[text.into()], &providers.each_ref()).map_err(|error| error.to_string())?;
            Ok::<_, String>(Vec::from_iter(names.iter().map(PartyName::to_string)))
        };
        assert_eq!(found("Acme, Inc").unwrap(), ["Acme, Inc"]);
        assert_eq!(found("Acme, north").unwrap(), ["Acme", "north"]);
        assert!(found("north,south").unwrap_err().starts_with("south is not"));
        assert!(found("Apex, Ltd").unwrap_err().starts_with("Apex, Ltd is not"));
    }
}
