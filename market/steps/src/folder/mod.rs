//! The steps on a market's folder: each reads its files, calls the step over values, and writes the results.

mod check;
mod commit;
#[cfg(all(unix, feature = "cluster"))]
mod delegated;
mod keys;
mod market;
mod old_names;
mod openings;
mod prove;
mod results;
mod run;
mod seal;
mod send;
mod spent;
mod suspects;
mod tables;
mod terms;

use std::fs::File;
use std::path::Path;

use zkv_core::market::JsonFile;

pub use self::check::{CheckOptions, accept, check, check_voucher};
pub use self::commit::commit_with;
pub use self::keys::keygen;
pub use self::market::Market;
pub use self::old_names::{commit, commit_distinct, seal, seal_as, seal_without, send};
pub use self::openings::screen;
pub use self::prove::{ProveOptions, prove};
pub use self::seal::seal_with;
pub use self::send::{SendOptions, Sent, send_with};
pub use self::tables::{inspect, screen_tables, value};
pub use self::terms::{invitations, payoff_rule, terms};
use crate::Result;
use crate::input::Document;

/// The same steps with tables in memory or with progress, for zkv's own programs.
#[doc(hidden)]
pub mod internal {
    pub use super::check::{accept_input, check_input, ensure_paper_suits};
    pub use super::commit::commit_input;
    #[cfg(all(unix, feature = "cluster"))]
    pub use super::delegated::{Delegated, Delegation};
    pub use super::keys::{buyer_key, operator_key};
    pub use super::market::NewFile;
    pub use super::prove::{Case, prove_observed};
    pub use super::run::prepare;
    pub use super::seal::{beacon_value, seal_gathered};
    pub use super::spent::{Submission, default_state_dir, ensure_unproved};
    pub use super::suspects::{check_openings, find_copies};
    pub use super::tables::{inputs, inspect_input};
    pub use super::terms::{terms_of_input, terms_with_files};
    pub use super::{load, load_any, open, read};
}

/// Reads one of zkv's own files.
#[doc(hidden)]
pub fn read(path: &Path) -> Result<Document> {
    Ok(Document { name: path.to_owned(), bytes: zkv_files::read(path)?.into() })
}

/// Opens one that may be too long to [`read`].
#[doc(hidden)]
pub fn open(path: &Path) -> Result<File> {
    Ok(File::open(path).map_err(|error| zkv_files::Error::unreadable(path, error))?)
}

/// Reads and validates one of the public JSON files.
#[doc(hidden)]
pub fn load<T: JsonFile>(path: &Path) -> Result<T> {
    read(path)?.parse()
}

/// [`load`], of a file that need not be there.
#[doc(hidden)]
pub fn load_any<T: JsonFile>(path: &Path) -> Result<Option<T>> {
    path.symlink_metadata().is_ok().then(|| load(path)).transpose()
}
