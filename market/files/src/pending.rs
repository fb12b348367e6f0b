//! A file that is too long to be made in memory.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::system::Draft;
use crate::{Access, Error, Result, create_all};

/// A file that is written, and may be read back, before it has its name. Dropping it removes it.
///
/// Each [`io::Error`] that it gives holds an [`Error`] with that name.
pub struct Pending {
    draft: Draft,
    path: PathBuf,
}

impl Pending {
    /// An empty one. Its folder need not exist until it is named, so a step that fails leaves none behind.
    pub fn new(path: &Path, access: Access) -> Result<Self> {
        let nearest = path.ancestors().skip(1).find(|folder| folder.exists()).unwrap_or(Path::new("."));
        let draft = Draft::open(nearest, access).map_err(|error| Error::unwritable(path, error))?;
        Ok(Self { draft, path: path.into() })
    }

    /// The name that it is to get.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The open file.
    pub fn file(&self) -> &File {
        self.draft.file()
    }

    /// Cuts it to this length.
    pub fn truncate(&self, length: u64) -> io::Result<()> {
        self.named(self.file().set_len(length))
    }

    /// Names it, and then writes the `others`: all of them or none, as [`create_all`] does.
    pub fn create_with(self, others: &[(PathBuf, Access, &[u8])]) -> Result<()> {
        let Self { draft, path } = self;
        draft.file().sync_all().map_err(|error| Error::unwritable(&path, error))?;
        draft.create(&path).map_err(|error| Error::uncreated(&path, error))?;
        crate::sync_folder(crate::folder_of(&path));
        // The error that is worth reporting is the first one.
        create_all(others).inspect_err(|_| drop(fs::remove_file(&path)))
    }

    /// Names it, in place of any file that has its name. It does not wait for the disk.
    pub fn replace(self) -> Result<()> {
        self.draft.replace(&self.path).map_err(|error| Error::unwritable(&self.path, error))
    }

    fn named<T>(&self, result: io::Result<T>) -> io::Result<T> {
        result.map_err(|error| io::Error::new(error.kind(), Error::unwritable(&self.path, error)))
    }
}

impl Read for Pending {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.named(self.file().read(buffer))
    }
}

impl Write for Pending {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.named(self.file().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Pending {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.named(self.file().seek(position))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cause;

    #[test]
    fn it_is_named_with_all_of_its_set_or_not_at_all() {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("later");
        let [long, short, third] = ["long", "short", "third"].map(|name| folder.join(name));
        let [mut first, second] = [&long, &third].map(|path| Pending::new(path, Access::Private).unwrap());
        first.write_all(b"rows").unwrap();
        assert!(!folder.exists());

        fs::create_dir(&folder).unwrap();
        let others = [(short, Access::Public, &b"root"[..])];
        first.create_with(&others).unwrap();
        assert!(matches!(second.create_with(&others), Err(Error { cause: Cause::Taken, .. })));
        assert_eq!(fs::read(&long).unwrap(), b"rows");
        assert_eq!([root.path(), &folder].map(|path| fs::read_dir(path).unwrap().count()), [1, 2]);
    }
}
