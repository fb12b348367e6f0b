//! Files that appear whole or not at all.
//!
//! A file is written out of sight and then given its name. On Linux it has no name at all until then,
//! so even a kill leaves nothing behind.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Drafts that are open at one time: far below the usual limit of 256 or 1,024 descriptors.
const OPEN_DRAFTS: usize = 64;

/// What is read from a pipe or a device, which may never end.
const STREAM_BYTES: u64 = 1 << 30;

/// Who may read a file, or list a folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Whoever the umask allows.
    Public,
    /// The owner alone.
    Private,
}

impl Access {
    #[cfg(unix)]
    fn mode(self, widest: u32) -> u32 {
        if self == Self::Private { widest & 0o700 } else { widest }
    }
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
    read().map_err(|error| unreadable(path, error))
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

/// The error for a file that cannot be read.
pub fn unreadable(path: &Path, error: io::Error) -> Error {
    Error::input(format!("cannot read it: {error}")).in_file(path)
}

/// The error for a file that cannot be written. A bad path is a wrong call; a full disk is a failed job.
pub fn unwritable(path: &Path, error: io::Error) -> Error {
    use io::ErrorKind::*;
    let message = format!("cannot write it: {error}");
    match error.kind() {
        AlreadyExists | InvalidFilename | IsADirectory | NotADirectory | NotFound | PermissionDenied
        | ReadOnlyFilesystem => Error::input(message).remedy("Choose a folder that you can write to."),
        StorageFull | QuotaExceeded | FileTooLarge => {
            Error::failed(message).remedy("Free some space, and run the command again.")
        }
        _ => Error::failed(message),
    }
    .in_file(path)
}

/// Makes a folder if it is missing. Missing parents are made public.
pub fn create_folder(path: &Path, access: Access) -> Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, access.mode(0o777));
    fs::create_dir_all(folder_of(path))
        .and_then(|()| builder.recursive(true).create(path))
        .map_err(|error| unwritable(path, error))
}

/// Writes a file that can be made again, in place of any that has its name. It does not wait for the disk.
pub fn replace(path: &Path, access: Access, bytes: &[u8]) -> Result<()> {
    Draft::write(path, access, bytes).and_then(|draft| draft.replace(path)).map_err(|e| unwritable(path, e))
}

/// Writes a private result. It replaces only an earlier file of the same sort, so that a slip cannot cost a table or a secret.
pub fn save(path: &Path, text: &str) -> Result<()> {
    let start =
        text.as_bytes()[..text.len().min(SAME_SORT_BYTES)].split_inclusive(|&byte| byte == b':').next();
    let start = start.unwrap_or_default();
    if path.exists() && !(path.is_file() && read_at_most(path, start.len() as u64)? == start) {
        return Err(Error::input("it exists, and is not an earlier result")
            .in_file(path)
            .remedy("Choose another name."));
    }
    replace(path, Access::Private, text.as_bytes())
}

/// Enough for a CSV header, the first key of some JSON, or `<!doctype html>`.
const SAME_SORT_BYTES: usize = 15;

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
    for folder in folders {
        // Some systems cannot open or sync a folder, and the files are whole either way.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
    }
    Ok(())
}

fn create_some<'a>(files: &'a [(PathBuf, Access, &[u8])], made: &mut Vec<&'a Path>) -> Result<()> {
    let mut drafts = Vec::new();
    for (path, access, bytes) in files {
        drafts.push((path, Draft::write(path, *access, bytes).map_err(|error| unwritable(path, error))?));
    }
    for (path, draft) in &drafts {
        draft.file().sync_all().map_err(|error| unwritable(path, error))?;
    }
    for (path, draft) in drafts {
        draft.create(path).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => already_there(path),
            _ => unwritable(path, error),
        })?;
        made.push(path);
    }
    Ok(())
}

/// Refuses early what [`create_all`] would refuse after the work is done.
pub fn ensure_absent(paths: impl IntoIterator<Item = PathBuf>) -> Result<()> {
    paths
        .into_iter()
        .find(|path| path.symlink_metadata().is_ok())
        .map_or(Ok(()), |path| Err(already_there(&path)))
}

fn already_there(path: &Path) -> Error {
    Error::input("it exists already, and zkv never overwrites it")
        .in_file(path)
        .remedy("Use another folder, or move the old files away if you are done with them.")
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A whole file that does not have its name yet. Dropping it removes it.
enum Draft {
    #[cfg(target_os = "linux")]
    Nameless(File),
    Hidden(tempfile::NamedTempFile),
}

impl Draft {
    fn write(path: &Path, access: Access, bytes: &[u8]) -> io::Result<Self> {
        let draft = Self::open(folder_of(path), access)?;
        draft.file().write_all(bytes).map(|()| draft)
    }

    fn open(folder: &Path, access: Access) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        if let Some(file) = nameless::open(folder, access.mode(0o666)) {
            return Ok(Self::Nameless(file));
        }
        let mut builder = hidden();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(access.mode(0o666)));
        builder.tempfile_in(folder).map(Self::Hidden)
    }

    fn file(&self) -> &File {
        match self {
            #[cfg(target_os = "linux")]
            Self::Nameless(file) => file,
            Self::Hidden(file) => file.as_file(),
        }
    }

    fn create(self, path: &Path) -> io::Result<()> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Nameless(file) => nameless::link(&file, path),
            Self::Hidden(file) => Ok(file.persist_noclobber(path).map(drop)?),
        }
    }

    fn replace(self, path: &Path) -> io::Result<()> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Nameless(file) => match nameless::link(&file, path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(hidden()
                    .make_in(folder_of(path), |name| nameless::link(&file, name))?
                    .persist(path)?),
                linked => linked,
            },
            Self::Hidden(file) => Ok(file.persist(path).map(drop)?),
        }
    }
}

fn hidden() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".zkv-draft-");
    builder
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    /// None where the file system has no such files, or there is no /proc through which to name one.
    pub fn open(folder: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = rustix::fs::open(folder, flags, Mode::from_raw_mode(mode)).ok()?.into();
        Path::new(&handle(&file)).is_symlink().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> std::io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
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
        assert_eq!(error, Err(already_there(&second)));
        assert_eq!(read(&second).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
