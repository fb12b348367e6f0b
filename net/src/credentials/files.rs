//! Credentials' files: read as editors and mail leave them, and written whole.

use std::fs::{self, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use rustls::pki_types::pem::PemObject;
use zeroize::Zeroizing;
use zkv_core::market::utf8;

use super::CredentialsError;

pub const AUTHORITY: &str = "ca.pem";
pub const CERTIFICATE: &str = "cert.pem";
pub const KEY: &str = "key.pem";
pub const REVOKED: &str = "revoked.pem";
/// Room for a hundred thousand revoked certificates.
const MOST_BYTES: u64 = 16 << 20;

pub fn read(path: &Path) -> io::Result<Zeroizing<Vec<u8>>> {
    let (file, mut bytes) = (fs::File::open(path)?, Zeroizing::new(Vec::with_capacity(1 << 12)));
    file.take(MOST_BYTES).read_to_end(&mut bytes).map(|_| bytes)
}

/// Every object of one kind in a PEM text, if there are some and all are whole.
pub fn objects<T: PemObject>(bytes: &[u8]) -> Option<Vec<T>> {
    let text = Zeroizing::new(String::from_utf8_lossy(&utf8(bytes)).into_owned());
    // Files that were joined may each bring a byte-order mark, and lack a last line end.
    let lines = text.split(['\r', '\n', '\u{feff}']).map(str::trim).filter(|line| !line.is_empty());
    let text = Zeroizing::new(Vec::from_iter(lines).join("\n").replace("----------", "-----\n-----"));
    T::pem_slice_iter(text.as_bytes()).collect::<Result<Vec<_>, _>>().ok().filter(|all| !all.is_empty())
}

/// The objects in a PEM file. There is at least one.
pub fn load<T: PemObject>(path: &Path, remedy: &str) -> Result<Vec<T>, CredentialsError> {
    let bytes = read(path).map_err(|error| CredentialsError::new(path, format!("{error}. {remedy}")))?;
    objects(&bytes)
        .ok_or_else(|| CredentialsError::new(path, format!("it is damaged, or of another kind. {remedy}")))
}

/// Writes files in place of any of their names. None is replaced until all are on the disk.
pub fn replace(folder: &Path, texts: &[(&str, Zeroizing<String>)]) -> io::Result<()> {
    let (owner, mut drafts) = (folder.metadata()?, Vec::new());
    for (name, text) in texts {
        let mode = if *name == REVOKED { 0o644 } else { 0o600 };
        let mut draft =
            tempfile::Builder::new().permissions(Permissions::from_mode(mode)).tempfile_in(folder)?;
        // A service's folder may belong to its own user, who must still be able to read it. Only root can see to that.
        let _ = std::os::unix::fs::fchown(draft.as_file(), Some(owner.uid()), Some(owner.gid()));
        draft.write_all(text.as_bytes()).and_then(|()| draft.as_file().sync_all())?;
        drafts.push((draft, folder.join(name)));
    }
    for (draft, path) in drafts {
        draft.persist(path)?;
    }
    fs::File::open(folder)?.sync_all()
}

/// A private folder that is not in its place yet. Dropping it removes it.
pub fn aside(parent: &Path) -> io::Result<tempfile::TempDir> {
    fs::create_dir_all(parent)?;
    tempfile::Builder::new().permissions(Permissions::from_mode(0o700)).tempdir_in(parent)
}
