//! A file is written out of sight and then given its name.
//!
//! On Linux it has no name at all until then, so even a kill leaves nothing behind.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use crate::{Access, draft_names, folder_of};

/// A whole file that does not have its name yet. Dropping it removes it.
pub enum Draft {
    #[cfg(target_os = "linux")]
    Nameless(File),
    Hidden(tempfile::NamedTempFile),
}

impl Draft {
    pub fn write(path: &Path, access: Access, bytes: &[u8]) -> io::Result<Self> {
        let draft = Self::open(folder_of(path), access)?;
        draft.file().write_all(bytes).map(|()| draft)
    }

    pub fn open(folder: &Path, access: Access) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        if let Some(file) = nameless::open(folder, access.mode(0o666)) {
            return Ok(Self::Nameless(file));
        }
        let mut builder = draft_names();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(access.mode(0o666)));
        builder.tempfile_in(folder).map(Self::Hidden)
    }

    pub fn file(&self) -> &File {
        match self {
            #[cfg(target_os = "linux")]
            Self::Nameless(file) => file,
            Self::Hidden(file) => file.as_file(),
        }
    }

    pub fn create(self, path: &Path) -> io::Result<()> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Nameless(file) => nameless::link(&file, path),
            Self::Hidden(file) => Ok(file.persist_noclobber(path).map(drop)?),
        }
    }

    pub fn replace(self, path: &Path) -> io::Result<()> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Nameless(file) => match nameless::link(&file, path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(draft_names()
                    .make_in(folder_of(path), |name| nameless::link(&file, name))?
                    .persist(path)?),
                linked => linked,
            },
            Self::Hidden(file) => Ok(file.persist(path).map(drop)?),
        }
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    /// None where the file system has no such files, or there is no /proc through which to name one.
    pub fn open(folder: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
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
