//! Laying a sealed market out as `zkv prove` takes it, and finding what must hold it.

use std::fs::File;
use std::io::{BufReader, BufWriter};

use zkv_core::keys::MarketId;
use zkv_core::market::{Commitment, Committer, JsonFile, PartyName, Statement};
use zkv_files::Lock;
use zkv_hub_api::{Problem, ProblemKind, Seal};
use zkv_quality::Finding;
use zkv_steps::folder::internal::{check_openings, find_copies};
use zkv_steps::internal::hub::UploadKeys;
use zkv_steps::{Error, ErrorCode, Result};

use crate::folder::remove_file;
use crate::hub::Hub;
use crate::market::uploads::sweep;

/// Writes the statement, and unlocks the roster's uploads. Those that cannot be unlocked are left missing.
pub fn lay_out(hub: &Hub, id: MarketId, seal: &Seal, statement: &Statement) -> Result<()> {
    let market = hub.folder.market(id);
    let _lock = Lock::alone(market.root())?;
    hub.folder.write(&market.terms(), statement.contract().to_json().as_bytes())?;
    hub.folder.write(&market.statement(), statement.to_json().as_bytes())?;
    for name in statement.dropped() {
        remove_file(&market.encrypted_opening(name))?;
    }
    sweep(hub, id);
    let keys = seal.release.open(statement.lineup(), &hub.keys)?;
    for provider in &statement.roster().providers {
        zkv_system::stop::checkpoint();
        match unlock(hub, id, &provider.party.name, &keys) {
            Err(error) if error.code() == ErrorCode::BadOpening => {}
            unlocked => unlocked?,
        }
    }
    Ok(())
}

/// Puts a provider's opening, still encrypted to the operator, in the place of its upload.
fn unlock(hub: &Hub, id: MarketId, name: &PartyName, keys: &UploadKeys) -> Result<()> {
    let seat = hub.store.read(|records| records.seat(id, name))?;
    let hash = seat.upload.ok_or_else(|| Error::failed(format!("the store has no upload of {name}")))?;
    let upload = hub.folder.upload(id, name, &hash);
    let opening = hub.folder.market(id).encrypted_opening(name);
    if !opening.exists() {
        let locked = File::open(&upload).map_err(|error| zkv_files::Error::unreadable(&upload, error))?;
        let draft = hub.folder.draft()?;
        keys.unlock(name, BufReader::new(locked), BufWriter::new(draft.file()))?;
        draft.finish()?.place(&opening)?;
    }
    Ok(remove_file(&upload)?)
}

/// What holds the market: its bad openings, or else its suspects unless the buyer has said to go on.
pub fn problems(hub: &Hub, id: MarketId, seal: &Seal, statement: &Statement) -> Result<Vec<Problem>> {
    let (market, key) = (hub.folder.market(id), hub.folder.operator_key());
    let findings = match seal.go_on {
        true => check_openings(&market, statement, &key).map(|()| Vec::new()),
        false => find_copies(&market, statement, &key),
    };
    match findings {
        Ok(findings) => Ok(statement.roster().providers.iter().zip(&findings).filter_map(suspect).collect()),
        Err(error) => bad_openings(&error).ok_or(error),
    }
}

/// The parties that an error blames, if it blames nothing else. Its own text names the hub's files.
pub fn bad_openings(error: &Error) -> Option<Vec<Problem>> {
    let blame = |problem: &Error| {
        let name: PartyName = problem.fields().get("party")?.parse().ok()?;
        let text = match problem.code() {
            ErrorCode::BadOpening => {
                format!("the opening of {name} is damaged, or does not match its commitment")
            }
            ErrorCode::RosterChanged => format!("the opening of {name} was sent for another roster"),
            _ => return None,
        };
        Some(Problem::new(name, ProblemKind::BadOpening, text))
    };
    error.problems().iter().map(blame).collect()
}

/// It gives no share: how that moved with each drop would tell the buyer the providers' totals before it chose.
fn suspect((provider, finding): (&Commitment, &Finding)) -> Option<Problem> {
    let Committer { name, rows, .. } = &provider.party;
    let whose = match (finding.repeats_itself, finding.has_buyers_rows) {
        (false, false) => return None,
        (true, false) => "its own",
        (false, true) => "the buyer's",
        (true, true) => "its own or the buyer's",
    };
    let text = format!(
        "{} of the {rows} rows of {name} copy {whose}, far more than chance explains",
        finding.copies.len()
    );
    Some(Problem::new(name.clone(), ProblemKind::Suspect, text))
}
