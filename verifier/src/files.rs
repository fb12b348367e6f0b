//! The auditor's checks, over files.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::fs;
use std::path::{Path, PathBuf};

use zkv_core::internal::text::harmless_line;
use zkv_core::keys::Fingerprint;
use zkv_core::market::{FormatError, Sighting};
use zkv_core::{MAX_PROOF_BYTES, limits};
use zkv_files::Cause;

use crate::audit::{Audit, VOUCHER_BYTES};
use crate::refusal::Refusal;

/// Far more than the roster of any market takes.
const ROSTER_BYTES: usize = 1 << 28;

/// Where a proof is.
#[derive(Clone, Copy)]
pub enum Proof<'a> {
    /// In a file.
    File(&'a Path),
    /// In memory.
    Bytes(&'a [u8]),
}

/// A proof, and all that it is to be held to.
pub struct Request<'a> {
    /// The proof.
    pub proof: Proof<'a>,
    /// The only fingerprint to accept.
    pub fingerprint: Option<Fingerprint>,
    /// A sighting, statement, pledge or roster, from which providers may only have been removed.
    pub roster: Option<&'a Path>,
    /// Vouchers, and folders of them.
    pub vouchers: &'a [PathBuf],
    /// Whether the vouchers must account for the whole pool.
    pub complete: bool,
}

/// Why there is no valid result.
#[derive(Debug)]
pub enum Failure {
    /// A file cannot be used, so there is no verdict.
    Unusable {
        /// The file or folder.
        path: PathBuf,
        /// A name for programs, as [`Refusal::code`] gives.
        code: &'static str,
        /// What is wrong with it.
        cause: String,
    },
    /// A check failed.
    Rejected {
        /// The file that it is about, if there is one.
        path: Option<PathBuf>,
        /// The check.
        refusal: Refusal,
    },
}

impl Request<'_> {
    /// Reads every file, and then makes every check.
    pub fn check(&self) -> Result<Audit, Failure> {
        let (proof_path, proof) = match self.proof {
            Proof::File(path) => (Some(path), Cow::Owned(read(path, MAX_PROOF_BYTES)?)),
            Proof::Bytes(bytes) => (None, Cow::Borrowed(bytes)),
        };
        let sighting = self.roster.map(read_sighting).transpose()?;
        let vouchers = read_vouchers(self.vouchers)?;

        let mut audit = Audit::of(&proof).map_err(rejected(proof_path))?;
        if let Some(fingerprint) = self.fingerprint {
            audit.require_fingerprint(fingerprint).map_err(rejected(proof_path))?;
        }
        if let Some(sighting) = &sighting {
            audit.require_roster(sighting).map_err(rejected(self.roster))?;
        }
        for (path, bytes) in &vouchers {
            audit.add_voucher(bytes).map_err(rejected(Some(path)))?;
        }
        if self.complete {
            audit.require_whole_pool().map_err(rejected(None))?;
        }
        Ok(audit)
    }
}

fn rejected(path: Option<&Path>) -> impl FnOnce(Refusal) -> Failure {
    move |refusal| Failure::Rejected { path: path.map(Path::to_owned), refusal }
}

impl Failure {
    fn unusable(code: &'static str, path: &Path, cause: impl Display) -> Self {
        Self::Unusable { path: path.into(), code, cause: cause.to_string() }
    }
}

impl From<zkv_files::Error> for Failure {
    fn from(zkv_files::Error { path, cause }: zkv_files::Error) -> Self {
        let code = if matches!(cause, Cause::Unreadable(_)) { "unreadable_file" } else { "write_failed" };
        match cause.remedy() {
            Some(remedy) => Self::unusable(code, &path, format!("{cause}. {remedy}")),
            None => Self::unusable(code, &path, cause),
        }
    }
}

/// One line that is safe on a terminal: the file, the cause and what to do.
impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, cause) = match self {
            Self::Unusable { path, cause, .. } => (Some(path), cause.clone()),
            Self::Rejected { path, refusal } => (path.as_ref(), format!("{refusal}. {}", refusal.remedy())),
        };
        let place = path.map(|path| format!("{}: ", path.display())).unwrap_or_default();
        f.write_str(&harmless_line(&(place + &cause)))
    }
}

/// Reads just enough of a file of more than `most` bytes for it to be refused.
fn read(path: &Path, most: usize) -> Result<Vec<u8>, Failure> {
    Ok(zkv_files::read_at_most(path, most as u64 + 1)?)
}

fn read_sighting(path: &Path) -> Result<Sighting, Failure> {
    let parse = |bytes: &[u8]| -> Result<Sighting, FormatError> {
        limits::check("the length in bytes of a roster", bytes.len(), 0..=ROSTER_BYTES)?;
        Sighting::from_any_json(bytes)
    };
    parse(&read(path, ROSTER_BYTES)?).map_err(|cause| Failure::unusable("bad_file", path, cause))
}

/// Each of these files, and the vouchers in each of these folders, with their bytes.
fn read_vouchers(paths: &[PathBuf]) -> Result<Vec<(PathBuf, Vec<u8>)>, Failure> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            files.extend(list_vouchers(path)?);
        } else {
            files.push(path.clone());
        }
    }
    files.into_iter().map(|path| read(&path, VOUCHER_BYTES).map(|bytes| (path, bytes))).collect()
}

fn list_vouchers(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| zkv_files::Error::unreadable(folder, error))?;
    let is_hidden =
        |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    paths.retain(|path| {
        path.extension().is_some_and(|end| end.eq_ignore_ascii_case("voucher")) && !is_hidden(path)
    });
    paths.sort();
    if paths.is_empty() {
        Err(Failure::unusable("unreadable_file", folder, "it holds no NAME.voucher"))
    } else {
        Ok(paths)
    }
}
