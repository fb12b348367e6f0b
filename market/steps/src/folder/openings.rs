//! The openings in the operator's folder, and the screen of them.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use zkv_core::keys::Seed;
use zkv_core::market::{Commitment, FormatError, Lineup, Opening, Statement};
use zkv_core::merkle::Crown;

use super::{Market, load_any, read, seal};
use crate::envelope::{OperatorKeys, is_encrypted};
use crate::input::Document;
use crate::openings::{Depth, ask_again, open};
use crate::{Error, ErrorCode, Notice, Result, Screened};

/// Enough of a file to tell an opening, plain or encrypted, from anything else.
const START_BYTES: u64 = 64;

/// The operator's step before [`prove`](super::prove()): holds the market's openings to their commitments, and
/// looks for copied rows in them.
///
/// `key` is the file of the operator's secret key, for encrypted openings. Nothing is written. Once the market
/// is sealed, the shares are those that its proof would show.
pub fn screen(market: &Market, key: Option<&Path>) -> Result<Screened> {
    let statement = load_any::<Statement>(&market.statement())?;
    let (lineup, seed, notices) = match &statement {
        Some(statement) => (statement.lineup().clone(), statement.seed(), Vec::new()),
        None => {
            let lineup = seal::unsealed_lineup(market).map_err(|error| {
                error.remedy("Name a market's folder, with the statement that the buyer sealed.")
            })?;
            let seed = Seed(lineup.first_hash().0);
            (
                lineup,
                seed,
                vec![Notice::note("this market is not sealed, so its shares will differ a little")],
            )
        }
    };
    let parties = load(market, &lineup, statement.as_ref(), key, Depth::Roots)?;
    let openings = Vec::from_iter(parties.into_iter().map(|(opening, _)| opening));
    Ok(Screened { providers: crate::screen::screen(lineup.contract(), &openings, seed)?, notices })
}

/// Each party's opening and crowns, in the roster's order. The error has the problem of every party that has
/// none to use.
pub(super) fn load(
    market: &Market,
    lineup: &Lineup,
    statement: Option<&Statement>,
    key: Option<&Path>,
    depth: Depth,
) -> Result<Vec<(Opening, Vec<Crown>)>> {
    let keys = key.map(|path| OperatorKeys::read(&read(path)?)).transpose()?;
    let load_one = |commitment: &&Commitment| {
        let file = find(market, commitment, keys.is_some())?;
        open(&file, commitment, lineup, statement, keys.as_ref(), depth)
    };
    Error::all(Vec::from_iter(lineup.roster().parties()).par_iter().map(load_one).collect::<Vec<_>>())
}

/// The encrypted file, unless only the plain one can be read.
fn path(market: &Market, commitment: &Commitment, has_key: bool) -> PathBuf {
    let plain = market.opening(&commitment.party.name);
    let encrypted = market.encrypted_opening(&commitment.party.name);
    if plain.exists() && !(has_key && encrypted.exists()) { plain } else { encrypted }
}

/// The bytes of a party's file that would be read. A file that is missing or of another kind has none.
pub(super) fn length(market: &Market, commitment: &Commitment, has_key: bool) -> u64 {
    let path = path(market, commitment, has_key);
    let is_read = path.is_file()
        && zkv_files::read_at_most(&path, START_BYTES).is_ok_and(|start| wrong_kind(&start).is_none());
    path.metadata().ok().filter(|_| is_read).map_or(0, |metadata| metadata.len())
}

/// What is wrong with a file that starts like this, if it is no opening.
fn wrong_kind(start: &[u8]) -> Option<FormatError> {
    let error = Opening::from_bytes(start).err()?;
    (matches!(error, FormatError::WrongKind { .. }) && !is_encrypted(start)).then_some(error)
}

fn find(market: &Market, commitment: &Commitment, has_key: bool) -> Result<Document> {
    let name = &commitment.party.name;
    let path = path(market, commitment, has_key);
    let refuse = |problem: String| {
        let error = Error::new(ErrorCode::BadOpening, format!("the opening of {name} {problem}"));
        ask_again(error.in_file(&path).about(name), commitment)
    };
    if !path.exists() {
        return Err(refuse("is missing".into()));
    }
    let unreadable = |error: zkv_files::Error| refuse(format!("is unusable: {}", error.cause));
    // A huge file of another kind is refused unread. A pipe can be read only once.
    if path.is_file() {
        let start = zkv_files::read_at_most(&path, START_BYTES).map_err(unreadable)?;
        if let Some(error) = wrong_kind(&start) {
            return Err(refuse(format!("is unusable: {error}")));
        }
    }
    let bytes = zkv_files::read(&path).map_err(unreadable)?;
    Ok(Document { name: path, bytes: bytes.into() })
}
