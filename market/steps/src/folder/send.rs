//! The files that a party sends its opening by, and the record that it keeps.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use zkv_core::market::{JsonFile, Lineup, PartyName, Pledge, Roster, Statement};
use zkv_files::{Access, Lock, Pending};

use super::{Market, load, load_any, open, read};
use crate::seal::SealedRoster;
use crate::{Error, ErrorCode, Notice, OperatorPublicKey, Result, beacon, send};

/// What a party sends its opening for, and to whom.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SendOptions {
    /// The buyer's statement, or the pledge or the roster that waits for a beacon. By default it is the one in
    /// the party's own folder.
    pub roster: Option<PathBuf>,
    /// The operator's public key. If the terms name one, it is not needed, and no other is taken.
    pub operator: Option<OperatorPublicKey>,
}

/// What sending did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sent {
    /// The roster that has the party's commitment.
    pub roster: Roster,
    /// The same with all the terms, and with those who were dropped.
    pub lineup: Lineup,
    /// The statement, if that is what was given.
    pub statement: Option<Statement>,
    /// The key to which the openings are encrypted.
    pub operator: OperatorPublicKey,
    /// The encrypted openings: one for each that the folder holds.
    pub files: Vec<PathBuf>,
    /// What the party should make sure of before it sends them.
    pub notices: Vec<Notice>,
}

/// Encrypts the openings in `market` to the operator, if their commitments are on the roster. An operator who
/// has rows before that is fixed can put them on it under another name.
///
/// It keeps a [sighting](Market::sighting) of the roster, to which the proof is held later. From then on it
/// refuses any other roster, unless that only has fewer providers.
pub fn send_with(market: &Market, options: &SendOptions) -> Result<Sent> {
    let _lock = Lock::alone(market.root())?;
    let path = options.roster.clone().unwrap_or_else(|| own_roster(market));
    let shown = shown(&path).map_err(|error| {
        error.remedy("Send no opening until the buyer has run zkv seal, and give --roster its statement, pledge or roster.")
    })?;
    let sighting = shown.sighting();
    let statement = shown.statement().cloned();
    if let Some(breach) = statement.as_ref().and_then(beacon::breach) {
        return Err(Error::new(ErrorCode::RosterChanged, breach)
            .in_file(&path)
            .remedy("Do not send your opening. Ask the buyer why."));
    }
    let lineup = sighting.lineup().clone();
    let operator = send::operator(lineup.contract(), options.operator.as_ref())?;

    let openings = zkv_files::list(&market.private(), "opening").unwrap_or_default();
    if openings.is_empty() {
        return Err(Error::input("there is no opening here")
            .in_file(&market.private())
            .remedy("Name the folder that zkv terms or zkv commit made."));
    }
    let earlier = |name: &PartyName| {
        let sighting = load_any(&market.sighting(name));
        sighting.map_err(|error| error.remedy("Put back the file that your zkv send wrote."))
    };
    let dispatch = |file: &PathBuf| {
        let sent = send::send(file, open(file)?, &sighting, earlier, &operator, SystemTime::now());
        sent.map_err(|error| if error.fields().contains_key("file") { error } else { error.in_file(&path) })
    };
    let dispatches = Error::all(openings.iter().map(dispatch))?;

    let mut notices = send::doubts(&lineup);
    if matches!(shown, SealedRoster::Roster(_)) && !market.buyer_key().exists() {
        let better = match lineup.contract().terms.round() {
            Some(_) => ". Ask for pledge.json, which is signed, and under which no drop draws other planes",
            None => "",
        };
        notices.push(Notice::warning(format!(
            "a roster is not signed, so the operator could have made this one. Send nothing unless its hash is \
             the one that the buyer published{better}"
        )));
    }
    market.create()?;
    let mut files = Vec::new();
    for (opening, dispatch) in openings.iter().zip(dispatches) {
        // The record comes first, so that no opening leaves without one.
        let file = market.encrypted_opening(&dispatch.name);
        zkv_files::replace(
            &market.sighting(&dispatch.name),
            Access::Public,
            dispatch.sighting.to_json().as_bytes(),
        )?;
        let mut encrypted = Pending::new(&file, Access::Private)?;
        dispatch.encrypt(open(opening)?, &mut encrypted)?;
        encrypted.replace()?;
        files.push(file);
        notices.extend(dispatch.notices);
    }
    notices.dedup();
    Ok(Sent { roster: lineup.roster().clone(), lineup, statement, operator, files, notices })
}

/// The file in the market's own folder that says most about its roster.
fn own_roster(market: &Market) -> PathBuf {
    let paths = [market.statement(), market.roster(), market.pledge()];
    paths.into_iter().find(|path| path.exists()).unwrap_or_else(|| market.statement())
}

/// What the buyer has shown a party. A roster counts as its pledge, if that lies beside it.
fn shown(path: &Path) -> Result<SealedRoster> {
    let file = read(path)?;
    let lineup = match SealedRoster::from_json(&file.bytes) {
        Ok(SealedRoster::Roster(lineup)) => lineup,
        signed => return signed.map_err(|error| file.error(ErrorCode::BadFile, error)),
    };
    // Only with a beacon does a roster stand by itself.
    if lineup.contract().terms.beacon.is_none() {
        return Err(
            Error::input("these terms name no beacon, so only the statement fixes the roster").in_file(path)
        );
    }
    Ok(match load::<Pledge>(&path.with_file_name("pledge.json")) {
        Ok(pledge) if *pledge.lineup() == lineup => SealedRoster::Pledge(pledge),
        _ => SealedRoster::Roster(lineup),
    })
}
