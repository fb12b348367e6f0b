//! Errors and notices, in Python's words.

use std::collections::BTreeMap;
use std::fmt::Display;

use pyo3::prelude::*;
use serde_json::{Value, json};
use zkv_core::internal::text::harmless;
use zkv_steps::internal::with_keywords;
use zkv_steps::{ErrorKind, Notice};
use zkv_verify::internal::Failure as AuditFailure;

pyo3::create_exception!(
    zkv._native,
    Failure,
    pyo3::exceptions::PyException,
    "The kind of an error, its facts as JSON and the notices before it. The package raises its own type in its place."
);

/// Whether each is a warning, and its text.
pub type Notices = Vec<(bool, String)>;

pub fn notices(notices: &[Notice]) -> Notices {
    notices.iter().map(|notice| (notice.is_warning(), worded(notice))).collect()
}

/// A step's message with keywords for flags. Tracebacks and warnings go to a terminal.
pub fn worded(message: impl Display) -> String {
    harmless(&with_keywords(&message.to_string()))
}

/// Why a step did not finish.
pub struct Error {
    kind: ErrorKind,
    /// Its `text`, `code` and `fields`, and the same of each of its `problems` if there are several.
    facts: Value,
    notices: Notices,
}

impl Error {
    pub fn input(text: impl Display) -> Self {
        zkv_steps::Error::input(text).into()
    }

    pub fn failed(text: impl Display) -> Self {
        zkv_steps::Error::failed(text).into()
    }
}

impl From<zkv_steps::Error> for Error {
    fn from(error: zkv_steps::Error) -> Self {
        let describe = |error: &zkv_steps::Error| json!({ "text": worded(error), "code": error.code(), "fields": error.fields() });
        let mut facts = describe(&error);
        if let several @ [_, _, ..] = error.problems() {
            facts["problems"] = several.iter().map(describe).collect();
        }
        Self { kind: error.kind(), facts, notices: notices(error.notices()) }
    }
}

impl From<AuditFailure> for Error {
    fn from(failure: AuditFailure) -> Self {
        let (kind, code, path) = match &failure {
            AuditFailure::Unusable { path, code, .. } => (ErrorKind::Input, *code, Some(path)),
            AuditFailure::Rejected { path, refusal } => (ErrorKind::Rejected, refusal.code(), path.as_ref()),
        };
        let fields = BTreeMap::from_iter(path.map(|path| ("file", path.to_string_lossy())));
        let facts = json!({ "text": failure.to_string(), "code": code, "fields": fields });
        Self { kind, facts, notices: Vec::new() }
    }
}

impl From<Error> for PyErr {
    fn from(Error { kind, facts, notices }: Error) -> Self {
        Failure::new_err((format!("{kind:?}"), facts.to_string(), notices))
    }
}
