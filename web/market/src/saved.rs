//! The file that the page saves and remembers: a zip of the folder that `zkv join` would have made, less the rows.

use std::collections::BTreeMap;
use std::io::{Cursor, Read, Write};
use std::path::{Path, PathBuf};

use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};
use zkv_core::market::{JsonFile, Sighting};
use zkv_steps::folder::Market;
use zkv_steps::{Error, ErrorCode, Result};

/// The file by which a provider's folder is known.
const LINK: &str = "private/link.txt";
const KEY: &str = "private/provider.key";
const ENTRIES: &str = "private/entries";
/// Room for any proof that a browser can verify.
const MOST_BYTES: u64 = 1 << 29;
/// No file is taken that would fill a folder past this, so that one which was saved can always be opened.
const FULL_BYTES: usize = 490_000_000;

/// A provider's files, by their paths within [`market`].
#[derive(Clone, Default)]
pub struct Folder(BTreeMap<PathBuf, Vec<u8>>);

/// Where each file lives in a [`Folder`].
pub fn market() -> Market {
    Market::at("")
}

fn has_rows(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "opening")
}

impl Folder {
    pub fn get(&self, path: &Path) -> Option<&[u8]> {
        self.0.get(path).map(Vec::as_slice)
    }

    /// An opening is let go, so that the file stays small and the browser is left with no rows.
    pub fn put(&mut self, path: &Path, bytes: &[u8]) -> Result<()> {
        if has_rows(path) {
            return Ok(());
        }
        let others: usize =
            self.0.iter().filter(|(other, _)| *other != path).map(|(_, held)| held.len()).sum();
        if bytes.len() > FULL_BYTES.saturating_sub(others) {
            return Err(Error::failed("this market's files are too large for a browser")
                .remedy("Unzip your key file, and give that folder to the zkv program."));
        }
        self.0.insert(path.into(), bytes.into());
        Ok(())
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.keys().map(PathBuf::as_path)
    }

    pub fn pack(&self) -> Result<Vec<u8>> {
        let pack = || -> ZipResult<_> {
            let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
            let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
            for (path, bytes) in &self.0 {
                zip.start_file_from_path(path, options.unix_permissions(0o600))?;
                zip.write_all(bytes)?;
            }
            Ok(zip.finish()?.into_inner())
        };
        pack().map_err(Error::failed)
    }

    /// Also reads a zip that somebody made of the program's folder, under any name.
    pub fn unpack(bytes: &[u8]) -> Result<Self> {
        let unpack = || -> ZipResult<_> {
            let mut zip = ZipArchive::new(Cursor::new(bytes))?;
            let mut files = BTreeMap::new();
            let mut left = MOST_BYTES;
            for index in 0..zip.len() {
                let file = zip.by_index(index)?;
                // Some of Windows' tools part folders with backslashes.
                let name = String::from_utf8_lossy(file.name_raw()).replace('\\', "/");
                if !name.ends_with('/') && !has_rows(name.as_ref()) {
                    let mut content = Vec::new();
                    left -= file.take(left).read_to_end(&mut content)? as u64;
                    files.insert(PathBuf::from(name), content);
                }
            }
            Ok((left > 0).then_some(files))
        };
        let files = unpack().ok().flatten().unwrap_or_default();
        let links = Vec::from_iter(files.keys().filter(|path| path.ends_with(LINK)));
        let Some(root) = links.first().filter(|_| links.len() == 1).and_then(|link| link.ancestors().nth(2))
        else {
            return Err(Error::new(ErrorCode::BadFile, "this is not a key file, or it is damaged")
                .remedy("Choose the .zip that was saved when you joined, or a .zip of the folder that the program made."));
        };
        let root = root.to_owned();
        let within = |(path, bytes): (PathBuf, _)| Some((path.strip_prefix(&root).ok()?.to_owned(), bytes));
        Ok(Self(files.into_iter().filter_map(within).collect()))
    }

    /// This copy of a folder, with whatever only the `remembered` one has, so that no key or sighting is lost.
    pub fn over(self, remembered: Self) -> Result<Self> {
        let refuse = |cause: &str, remedy: &str| Err(Error::new(ErrorCode::FileExists, cause).remedy(remedy));
        if remembered.get(KEY.as_ref()).is_some_and(|key| Some(key) != self.get(KEY.as_ref())) {
            return refuse(
                "this browser remembers other keys for this link",
                "Save those if you need them, have the browser forget them, and then choose this file again.",
            );
        }
        let is_missed = |path: &Path| path.starts_with(ENTRIES) && self.get(path) != remembered.get(path);
        if remembered.paths().any(is_missed) {
            return refuse("this file is older than what this browser remembers", "Go on without it.");
        }
        let mut files = self.0;
        for (path, bytes) in remembered.0 {
            match files.get_mut(&path) {
                None => drop(files.insert(path, bytes)),
                Some(given) if path.extension().is_some_and(|extension| extension == "sighting") => {
                    *given = both_sightings(given, &bytes)?;
                }
                Some(_) => {}
            }
        }
        Ok(Self(files))
    }
}

/// A sighting that admits only what both of these do, whichever came first.
fn both_sightings(one: &[u8], other: &[u8]) -> Result<Vec<u8>> {
    let read = |bytes| Sighting::from_json(bytes).map_err(|error| Error::new(ErrorCode::BadFile, error));
    let (one, other) = (read(one)?, read(other)?);
    let both = one.followed_by(other.clone()).or_else(|_| other.followed_by(one)).map_err(|departure| {
        let cause = format!("this file saw another list of providers than this browser did: {departure}");
        Error::new(ErrorCode::RosterChanged, cause).remedy("Accept no payout from it, and tell the buyer.")
    })?;
    Ok(both.to_json().into_bytes())
}
