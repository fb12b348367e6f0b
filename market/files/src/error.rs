//! Why a file could not be read or written, and what to do about it.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of reading or writing.
pub type Result<T> = std::result::Result<T, Error>;

/// A file that could not be read or written.
#[derive(Debug)]
pub struct Error {
    /// The file or folder.
    pub path: PathBuf,
    /// What went wrong with it.
    pub cause: Cause,
}

/// What went wrong with a file.
#[derive(Debug)]
pub enum Cause {
    /// It cannot be read.
    Unreadable(io::Error),
    /// Nothing could be written at this path, however much room there were.
    BadPath(io::Error),
    /// Writing failed, as on a full disk.
    Unwritable(io::Error),
    /// A file that cannot be made again has this name.
    Taken,
    /// A file that is not an earlier result has this name.
    NotAResult,
    /// Another command has the folder's lock.
    Busy,
}

impl Error {
    pub(crate) fn new(path: &Path, cause: Cause) -> Self {
        Self { path: path.into(), cause }
    }

    /// The error for a file that cannot be read.
    pub fn unreadable(path: &Path, error: io::Error) -> Self {
        Self::new(path, Cause::Unreadable(error))
    }

    /// The error for a file that cannot be written.
    pub fn unwritable(path: &Path, error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            AlreadyExists | InvalidFilename | IsADirectory | NotADirectory | NotFound | PermissionDenied
            | ReadOnlyFilesystem => Self::new(path, Cause::BadPath(error)),
            _ => Self::new(path, Cause::Unwritable(error)),
        }
    }

    pub(crate) fn taken(path: &Path) -> Self {
        Self::new(path, Cause::Taken)
    }

    /// The error for a file that could not be given a new name.
    pub(crate) fn uncreated(path: &Path, error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::AlreadyExists {
            Self::taken(path)
        } else {
            Self::unwritable(path, error)
        }
    }

    /// Whether the call was wrong, as with a bad path. If not, the job failed, as on a full disk.
    pub fn is_wrong_call(&self) -> bool {
        !matches!(self.cause, Cause::Unwritable(_) | Cause::Busy)
    }
}

impl Cause {
    /// A sentence that says what to do, where there is anything to say.
    pub fn remedy(&self) -> Option<&'static str> {
        use io::ErrorKind::{FileTooLarge, InvalidFilename, QuotaExceeded, ResourceBusy, StorageFull};
        match self {
            Self::Unreadable(_) => None,
            Self::BadPath(error) if error.kind() == InvalidFilename => Some("Choose another name."),
            Self::BadPath(_) => Some("Choose a folder that you can write to."),
            Self::Unwritable(error) if error.kind() == ResourceBusy => {
                Some("Close it, and run the command again.")
            }
            Self::Unwritable(error) => matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge)
                .then_some("Free some space, and run the command again."),
            Self::Taken => Some("Use another folder, or move the old files away if you are done with them."),
            Self::NotAResult => Some("Choose another name."),
            Self::Busy => Some("Wait for it to end, and run this one again."),
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable(error) => write!(f, "cannot read it: {error}"),
            Self::BadPath(error) | Self::Unwritable(error) => write!(f, "cannot write it: {error}"),
            Self::Taken => f.write_str("it exists already, and zkv never overwrites it"),
            Self::NotAResult => f.write_str("it exists, and is not an earlier result"),
            Self::Busy => f.write_str("another zkv command is at work in this folder"),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path.display(), self.cause)?;
        self.cause.remedy().map_or(Ok(()), |remedy| write!(f, ". {remedy}"))
    }
}

impl std::error::Error for Error {}
