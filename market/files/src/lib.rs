//! Files that appear whole or not at all. The programs share this crate, and none of it is offered to users.

#![doc(hidden)]

mod error;
mod lock;
mod pending;
mod results;
#[cfg(not(windows))]
mod unix;
#[cfg(windows)]
mod windows;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub use self::error::{Cause, Error, Result};
pub use self::lock::Lock;
pub use self::pending::Pending;
pub use self::results::{REPORT_MARK, save};
use self::system::Draft;
#[cfg(not(windows))]
use self::unix as system;
#[cfg(windows)]
use self::windows as system;

/// Drafts that are open at one time: far below the usual limit of 256 or 1,024 descriptors.
const OPEN_DRAFTS: usize = 64;

/// What is read from a pipe or a device, which may never end.
const STREAM_BYTES: u64 = 1 << 30;

/// Who may read a file, or list a folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Whoever the umask allows, or on Windows the folder.
    Public,
    /// The owner alone.
    Private,
}

/// Reads a whole file.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    read_at_most(path, if path.is_file() { u64::MAX } else { STREAM_BYTES })
}

/// Reads the start of a file.
pub fn read_at_most(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let read = || {
        let (file, mut bytes) = (File::open(path)?, Vec::new());
        bytes.try_reserve_exact(file.metadata()?.len().min(limit) as usize)?;
        file.take(limit).read_to_end(&mut bytes).map(|_| bytes)
    };
    read().map_err(|error| Error::unreadable(path, error))
}

/// The files in a folder that have this extension, in order of name. Hidden ones are passed over.
pub fn list(folder: &Path, extension: &str) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = PathBuf::from(entry?.file_name());
        if name.extension().is_some_and(|found| found == extension)
            && !name.to_string_lossy().starts_with('.')
        {
            paths.push(folder.join(name));
        }
    }
    paths.sort_unstable();
    Ok(paths)
}

/// Makes a folder if it is missing. Missing parents are made public.
pub fn create_folder(path: &Path, access: Access) -> Result<()> {
    fs::create_dir_all(folder_of(path))
        .and_then(|()| system::create_folder(path, access))
        .map_err(|error| Error::unwritable(path, error))
}

/// Writes a file that can be made again, in place of any that has its name. It does not wait for the disk.
pub fn replace(path: &Path, access: Access, bytes: &[u8]) -> Result<()> {
    Draft::write(path, access, bytes)
        .and_then(|draft| draft.replace(path))
        .map_err(|e| Error::unwritable(path, e))
}

/// Writes files that cannot be made again: all of them or none, on the disk, and never over another file.
pub fn create_all(files: &[(PathBuf, Access, &[u8])]) -> Result<()> {
    let mut made = Vec::new();
    if let Err(error) = files.chunks(OPEN_DRAFTS).try_for_each(|some| create_some(some, &mut made)) {
        // The error that is worth reporting is the first one.
        made.into_iter().for_each(|path| drop(fs::remove_file(path)));
        return Err(error);
    }
    let mut folders: Vec<&Path> = files.iter().map(|(path, ..)| folder_of(path)).collect();
    folders.sort_unstable();
    folders.dedup();
    folders.into_iter().for_each(sync_folder);
    Ok(())
}

/// Some systems cannot open or sync a folder, and its files are whole either way.
fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

fn create_some<'a>(files: &'a [(PathBuf, Access, &[u8])], made: &mut Vec<&'a Path>) -> Result<()> {
    let mut drafts = Vec::new();
    for (path, access, bytes) in files {
        drafts.push((
            path,
            Draft::write(path, *access, bytes).map_err(|error| Error::unwritable(path, error))?,
        ));
    }
    for (path, draft) in &drafts {
        draft.file().sync_all().map_err(|error| Error::unwritable(path, error))?;
    }
    for (path, draft) in drafts {
        draft.create(path).map_err(|error| Error::uncreated(path, error))?;
        made.push(path);
    }
    Ok(())
}

/// Refuses early what [`create_all`] would refuse after the work is done.
pub fn ensure_absent(paths: impl IntoIterator<Item = PathBuf>) -> Result<()> {
    paths
        .into_iter()
        .find(|path| path.symlink_metadata().is_ok())
        .map_or(Ok(()), |path| Err(Error::taken(&path)))
}

fn draft_names() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".zkv-draft-");
    builder
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_taken_name_undoes_the_whole_set() {
        let folder = tempfile::tempdir().unwrap();
        let (first, second) = (folder.path().join("first"), folder.path().join("second"));
        replace(&second, Access::Private, b"older").unwrap();
        replace(&second, Access::Private, b"old").unwrap();
        let error = create_all(&[(first, Access::Public, b"1"), (second.clone(), Access::Private, b"2")]);
        assert!(matches!(error, Err(Error { cause: Cause::Taken, path }) if path == second));
        assert_eq!(read(&second).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
