//! Why something was not done: the caller's fault, which it is told, or the hub's, which the log is told.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::io;

use axum::http::StatusCode;
use zkv_hub_api::{Refusal, code};
use zkv_steps::{ErrorCode, ErrorKind};

pub type Result<T, E = Fault> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Fault {
    /// The call is wrong, or comes at the wrong time.
    Refused(StatusCode, Box<Refusal>),
    /// The disk is full.
    DiskFull(String),
    /// Anything else. The text may name the hub's files, so no caller sees it.
    Internal(String),
}

impl Fault {
    pub fn refused(status: StatusCode, code: &str, text: impl Display) -> Self {
        Self::Refused(status, refusal(code, text).into())
    }

    pub fn not_found(text: impl Display) -> Self {
        Self::refused(StatusCode::NOT_FOUND, code::NOT_FOUND, text)
    }

    /// One answer for a market that is another buyer's and for one that does not exist.
    pub fn no_market() -> Self {
        Self::not_found("this hub has no such market")
    }

    pub fn conflict(code: &str, text: impl Display) -> Self {
        Self::refused(StatusCode::CONFLICT, code, text)
    }

    /// A value that can be read, but breaks a rule.
    pub fn invalid(code: ErrorCode, text: impl Display) -> Self {
        Self::of_step(zkv_steps::Error::new(code, text))
    }

    /// A step's refusal of what the caller sent.
    pub fn of_step(error: zkv_steps::Error) -> Self {
        if error.kind() == ErrorKind::Failed {
            return Self::Internal(error.to_string());
        }
        let mut refusal = refusal(error.to_json()["code"].as_str().unwrap_or(code::FAILED), &error);
        refusal.fields.extend(error.fields().iter().map(|(name, value)| (name.to_string(), value.clone())));
        Self::Refused(StatusCode::UNPROCESSABLE_ENTITY, refusal.into())
    }

    /// What the caller is told.
    pub fn into_answer(self) -> (StatusCode, Refusal) {
        match self {
            Self::Refused(status, refusal) => (status, *refusal),
            Self::DiskFull(_) => (
                StatusCode::INSUFFICIENT_STORAGE,
                refusal(code::DISK_FULL, "the hub's disk is full. Tell its operator, and try again later"),
            ),
            Self::Internal(_) => (
                StatusCode::INTERNAL_SERVER_ERROR,
                refusal(code::FAILED, "the hub has failed. Tell its operator, whose log says why"),
            ),
        }
    }
}

pub fn refusal(code: &str, text: impl Display) -> Refusal {
    Refusal { error: text.to_string(), code: code.into(), fields: BTreeMap::new(), names: Vec::new() }
}

fn is_full(error: &io::Error) -> bool {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge)
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(_, refusal) => f.write_str(&refusal.error),
            Self::DiskFull(text) | Self::Internal(text) => f.write_str(text),
        }
    }
}

impl From<zkv_files::Error> for Fault {
    fn from(error: zkv_files::Error) -> Self {
        match &error.cause {
            zkv_files::Cause::Unwritable(cause) if is_full(cause) => Self::DiskFull(error.to_string()),
            _ => Self::Internal(error.to_string()),
        }
    }
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        let text = format!("the hub's store: {error}");
        match error.sqlite_error_code() {
            Some(rusqlite::ErrorCode::DiskFull) => Self::DiskFull(text),
            _ => Self::Internal(text),
        }
    }
}

impl From<Fault> for zkv_steps::Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Refused(..) => Self::input(fault),
            Fault::DiskFull(_) => Self::new(ErrorCode::WriteFailed, fault),
            Fault::Internal(_) => Self::failed(fault),
        }
    }
}
