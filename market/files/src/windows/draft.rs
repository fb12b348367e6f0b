//! A file is written under a passing name, and then given its own.
//!
//! On a local drive it is marked for deletion until then, so even a kill leaves nothing behind.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, Prefix};
use std::thread;
use std::time::Duration;

use tempfile::{NamedTempFile, TempPath};
use windows_sys::Win32::Foundation::{ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION};

use super::{calls, literal, prefix, resolved};
use crate::{Access, draft_names, folder_of};

/// A virus scanner or an indexer opens each new file for a moment, in which it cannot be renamed or replaced.
const RETRIES: u32 = 40;
const PAUSE: Duration = Duration::from_millis(50);

/// A whole file that does not have its name yet. Dropping it removes it.
pub struct Draft {
    file: NamedTempFile,
    is_marked: bool,
}

impl Draft {
    pub fn write(path: &Path, access: Access, bytes: &[u8]) -> io::Result<Self> {
        let draft = Self::open(folder_of(&literal(path)?), access)?;
        draft.file().write_all(bytes).map(|()| draft)
    }

    pub fn open(folder: &Path, access: Access) -> io::Result<Self> {
        let folder = resolved(folder);
        let file = draft_names().make_in(&folder, |name| calls::create_file(name, access))?;
        // A file server may not let a marked file be written.
        let is_local = matches!(prefix(&folder), Some(Prefix::VerbatimDisk(_)));
        let is_marked = is_local && calls::delete_on_close(file.as_file(), true).is_ok();
        Ok(Self { file, is_marked })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    pub fn create(self, path: &Path) -> io::Result<()> {
        self.name(path, calls::rename_if_free)
    }

    pub fn replace(self, path: &Path) -> io::Result<()> {
        self.name(path, |draft, path| fs::rename(draft, path))
    }

    fn name(self, path: &Path, rename: fn(&Path, &Path) -> io::Result<()>) -> io::Result<()> {
        let path = literal(path)?;
        let mut draft = self.close()?;
        let mut retries = 0..RETRIES;
        while let Err(error) = rename(&draft, &path) {
            if !is_in_use(&error) || path.is_dir() {
                return Err(error);
            }
            if retries.next().is_none() {
                let reason = "another program has it open, or it is read-only";
                return Err(io::Error::new(io::ErrorKind::ResourceBusy, reason));
            }
            thread::sleep(PAUSE);
        }
        draft.disable_cleanup(true);
        Ok(())
    }

    fn close(self) -> io::Result<TempPath> {
        if self.is_marked {
            calls::delete_on_close(self.file(), false)?;
        }
        Ok(self.file.into_temp_path())
    }

    /// Does only what the system does for a process that is killed.
    #[cfg(test)]
    pub fn abandon(mut self) {
        self.file.disable_cleanup(true);
    }
}

fn is_in_use(error: &io::Error) -> bool {
    matches!(
        error.raw_os_error().map(i32::cast_unsigned),
        Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION)
    )
}
