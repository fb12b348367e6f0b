//! The one error type, and the exit status of each kind.

use std::fmt::{self, Display};
use std::path::Path;

use crate::Notice;

/// The result of a step.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a step did not finish. Its text names the file, the place, the cause and what to do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    notices: Vec<Notice>,
}

/// What sort of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A proof or a receipt is false or damaged.
    Rejected,
    /// The call was right, but the job could not be done: a full disk, say, or a lost cluster.
    Failed,
    /// The call is wrong, or its input cannot be used.
    Input,
}

impl Error {
    fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string(), notices: Vec::new() }
    }

    pub(crate) fn rejected(message: impl Display) -> Self {
        Self::new(ErrorKind::Rejected, message)
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self::new(ErrorKind::Failed, message)
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// Puts the name of the file in front.
    pub(crate) fn in_file(self, path: &Path) -> Self {
        Self { message: format!("{}: {}", path.display(), self.message), ..self }
    }

    /// Adds a sentence that says what to do.
    pub(crate) fn remedy(self, remedy: impl Display) -> Self {
        Self { message: format!("{}. {remedy}", self.message.trim_end_matches('.')), ..self }
    }

    /// Keeps what the step had noticed before it failed.
    pub(crate) fn after(self, notices: &[Notice]) -> Self {
        Self { notices: [notices, &self.notices].concat(), ..self }
    }

    /// What the step had noticed before it failed, which may be the cause.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The status with which `zkv` exits on this error.
    pub fn exit_status(&self) -> u8 {
        match self.kind {
            ErrorKind::Rejected | ErrorKind::Failed => 1,
            ErrorKind::Input => 2,
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<zkv_tables::Error> for Error {
    fn from(error: zkv_tables::Error) -> Self {
        Self::input(error)
    }
}
