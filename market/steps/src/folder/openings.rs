//! The openings in the operator's folder, and the screen of them.

use std::fs::File;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rayon::prelude::*;
use zeroize::Zeroizing;
use zkv_core::keys::Seed;
use zkv_core::market::{Commitment, FormatError, Lineup, Opening, Statement};
use zkv_core::merkle::Crown;

use super::{Market, load_any, read, seal};
use crate::envelope::{OperatorKeys, is_encrypted};
use crate::openings::{Depth, Expected, Source};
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
    let openings = Openings::new(market, lineup, statement, key)?;
    openings.each(|expected, source| expected.whole(source, depth))
}

/// The files of a roster's openings, each of which can be read again and again.
pub(super) struct Openings {
    lineup: Lineup,
    statement: Option<Statement>,
    keys: Option<OperatorKeys>,
    /// In the roster's order.
    files: Vec<PartyFile>,
}

struct PartyFile {
    path: PathBuf,
    /// The bytes of a pipe, which can be read only once.
    held: OnceLock<Zeroizing<Vec<u8>>>,
}

impl Openings {
    /// Reads the operator's key, and no opening yet.
    pub fn new(
        market: &Market,
        lineup: &Lineup,
        statement: Option<&Statement>,
        key: Option<&Path>,
    ) -> Result<Self> {
        let keys = key.map(|path| OperatorKeys::read(&read(path)?)).transpose()?;
        let file =
            |commitment| PartyFile { path: path(market, commitment, keys.is_some()), held: OnceLock::new() };
        let files = lineup.roster().parties().map(file).collect();
        Ok(Self { lineup: lineup.clone(), statement: statement.cloned(), keys, files })
    }

    /// The file of the party with this place in the roster, and what is expected of it.
    pub fn open(&self, party: usize) -> Result<(Expected<'_>, Box<dyn Source + '_>)> {
        let PartyFile { path, held } = &self.files[party];
        let expected = Expected {
            file: path,
            commitment: self.lineup.roster().party(party),
            lineup: &self.lineup,
            statement: self.statement.as_ref(),
            keys: self.keys.as_ref(),
        };
        let unreadable = |error: zkv_files::Error| expected.refuse(format!("is unusable: {}", error.cause));
        if path.is_file() {
            let file =
                File::open(path).map_err(|error| unreadable(zkv_files::Error::unreadable(path, error)))?;
            return Ok((expected, Box::new(file)));
        }
        if !path.exists() {
            return Err(expected.refuse("is missing"));
        }
        let bytes = match held.get() {
            Some(bytes) => bytes,
            None => {
                zkv_files::read(path).map(|bytes| held.get_or_init(|| bytes.into())).map_err(unreadable)?
            }
        };
        Ok((expected, Box::new(Cursor::new(&bytes[..]))))
    }

    /// Once one opening has proved bad, all are held to their roots, so that the operator hears of every one.
    pub fn with_every_bad_one(&self, error: Error) -> Error {
        if !error.problems().iter().any(|problem| problem.code() == ErrorCode::BadOpening) {
            return error;
        }
        self.each(|expected, source| expected.check(source, drop)).err().unwrap_or(error)
    }

    /// Reads every party's file, several at a time. The error has the problem of every party that has one.
    pub fn each<T: Send>(
        &self,
        read: impl Fn(Expected, Box<dyn Source + '_>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let read_one = |party| self.open(party).and_then(|(expected, source)| read(expected, source));
        Error::all((0..self.files.len()).into_par_iter().map(read_one).collect::<Vec<_>>())
    }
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
