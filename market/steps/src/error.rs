//! The one error type, its stable codes, and the exit status of each kind.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::path::Path;

use serde::Serialize;
use serde_json::{Value, json};
use zkv_core::market::PartyName;

use crate::Notice;

/// The result of a step.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a step did not finish.
///
/// Its text is for people: it names the file, the place, the cause and what to do, and may change in any
/// release. Programs go by its [code](Error::code) and [fields](Error::fields).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    code: ErrorCode,
    message: String,
    fields: BTreeMap<&'static str, String>,
    /// Each problem, if one pass found more than one.
    several: Vec<Error>,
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

/// What went wrong. JSON gives it in snake case, as `bad_table`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorCode {
    /// An option is missing, out of range, or at odds with another.
    WrongCall,
    /// A file is missing, or cannot be read.
    UnreadableFile,
    /// Nothing can be written at this path.
    BadPath,
    /// A file that must not be overwritten is in the way.
    FileExists,
    /// One of zkv's own files is damaged, of another kind, or from a later release.
    BadFile,
    /// A table cannot be read under the terms.
    BadTable,
    /// A name is taken, looks like another, or is nobody's.
    BadName,
    /// The terms do not invite this provider, or not with so many rows.
    NotInvited,
    /// A key is unusable, or is not the one that the terms name.
    BadKey,
    /// A commitment is missing, or does not fit the terms.
    BadCommitment,
    /// An opening is missing, or does not fit its commitment or the statement.
    BadOpening,
    /// The value is not the beacon's.
    BadBeaconValue,
    /// The roster is fixed, and can only lose providers.
    SealedAlready,
    /// A proof of these openings exists, or is being made, under another statement.
    ProvedAlready,
    /// Proving would take more memory than it may.
    NotEnoughMemory,
    /// The proof is false or damaged.
    InvalidProof,
    /// The proof, voucher or key is of another market or another party.
    OtherMarket,
    /// The roster lacks this party's commitment.
    NotOnRoster,
    /// The roster or the seal is not the one that this party agreed to.
    RosterChanged,
    /// The voucher is false or damaged.
    BadVoucher,
    /// The receipt is false or damaged.
    BadReceipt,
    /// The table is not the one that was committed.
    OtherTable,
    /// The hub cannot be reached, or stays too busy. The same command can be repeated.
    HubUnreachable,
    /// The hub would not do what it was asked.
    HubRefused,
    /// What the hub sent is false, or is no answer of a hub's.
    BadAnswer,
    /// The hub waits for the buyer to drop a provider, or to say that it should go on.
    MarketHeld,
    /// The market has no proof yet.
    NotProved,
    /// A file could not be written, as on a full disk.
    WriteFailed,
    /// Another command is at work in the folder.
    FolderBusy,
    /// The job could not be done, for a reason that has no code of its own.
    Failed,
}

impl ErrorCode {
    fn kind(self) -> ErrorKind {
        use ErrorCode::*;
        match self {
            WrongCall | UnreadableFile | BadPath | FileExists | BadFile | BadTable | BadName | NotInvited
            | BadKey | BadCommitment | BadOpening | BadBeaconValue | SealedAlready | ProvedAlready
            | NotEnoughMemory => ErrorKind::Input,
            InvalidProof | OtherMarket | NotOnRoster | RosterChanged | BadVoucher | BadReceipt
            | OtherTable | BadAnswer => ErrorKind::Rejected,
            HubUnreachable | HubRefused | MarketHeld | NotProved | WriteFailed | FolderBusy | Failed => {
                ErrorKind::Failed
            }
        }
    }
}

impl Error {
    /// What went wrong. Of several problems, it is the first one's.
    pub fn code(&self) -> ErrorCode {
        self.code
    }

    /// What is at fault, as far as that is known: the `file`, the `party`, and a table's `row` and `column`.
    pub fn fields(&self) -> &BTreeMap<&'static str, String> {
        &self.fields
    }

    /// Each problem that the step found in one pass. Most errors are their own one problem.
    pub fn problems(&self) -> &[Self] {
        if self.several.is_empty() { std::slice::from_ref(self) } else { &self.several }
    }

    /// What the step had noticed before it failed, which may be the cause.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.code.kind()
    }

    /// The status with which `zkv` exits on this error.
    pub fn exit_status(&self) -> u8 {
        match self.kind() {
            ErrorKind::Rejected | ErrorKind::Failed => 1,
            ErrorKind::Input => 2,
        }
    }
}

/// How zkv's own crates make and show errors.
#[doc(hidden)]
impl Error {
    pub fn new(code: ErrorCode, message: impl Display) -> Self {
        let message = message.to_string();
        Self { code, message, fields: BTreeMap::new(), several: Vec::new(), notices: Vec::new() }
    }

    pub fn failed(message: impl Display) -> Self {
        Self::new(ErrorCode::Failed, message)
    }

    pub fn input(message: impl Display) -> Self {
        Self::new(ErrorCode::WrongCall, message)
    }

    /// Puts the name of the file in front.
    pub fn in_file(self, path: &Path) -> Self {
        let lines = self.problems().iter().map(|problem| format!("{}: {}", path.display(), problem.message));
        let message = Vec::from_iter(lines).join("\n");
        let several = self.several.into_iter().map(|problem| problem.in_file(path)).collect();
        Self { message, several, ..self }.with("file", path.display())
    }

    /// Adds a sentence that says what to do.
    pub fn remedy(self, remedy: impl Display) -> Self {
        let mut error = self;
        if let Some(last) = error.several.pop() {
            error.several.push(last.remedy(remedy.to_string()));
        }
        error.message = format!("{}. {remedy}", error.message.trim_end_matches('.'));
        error
    }

    /// The same on one line, for an error that may quote a stranger's file.
    pub fn tamed(self) -> Self {
        Self { message: zkv_core::internal::text::harmless_line(&self.message), ..self }
    }

    /// What `--json` prints.
    pub fn to_json(&self) -> Value {
        let describe =
            |error: &Self| json!({ "error": error.message, "code": error.code, "fields": error.fields });
        let mut object = describe(self);
        object["problems"] = self.problems().iter().map(describe).collect();
        object
    }
}

#[doc(hidden)]
impl Error {
    pub fn about(self, party: &PartyName) -> Self {
        self.with("party", party)
    }

    fn with(mut self, field: &'static str, value: impl Display) -> Self {
        self.fields.insert(field, value.to_string());
        self
    }

    /// Keeps what the step had noticed before it failed.
    pub fn after(self, notices: &[Notice]) -> Self {
        Self { notices: [notices, &self.notices].concat(), ..self }
    }

    /// Every value, or else one error with all the problems, a line for each.
    pub fn all<T>(results: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
        let mut values = Vec::new();
        let mut several = Vec::new();
        let mut notices = Vec::new();
        for result in results {
            match result {
                Ok(value) => values.push(value),
                Err(mut error) => {
                    notices.append(&mut error.notices);
                    several.extend_from_slice(error.problems());
                }
            }
        }
        let Some(first) = several.first().cloned() else { return Ok(values) };
        let message = Vec::from_iter(several.iter().map(|problem| &*problem.message)).join("\n");
        several = if several.len() > 1 { several } else { Vec::new() };
        Err(Self { message, several, notices, ..first })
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
        let problem = |fault: zkv_tables::Error| {
            let mut problem = Self::new(ErrorCode::BadTable, &fault);
            problem.fields.extend(fault.row().map(|row| ("row", row.to_string())));
            problem.fields.extend(fault.column().map(|column| ("column", column.to_owned())));
            Err::<(), _>(problem)
        };
        let problems = Self::all(zkv_tables::internal::faults(&error).into_iter().map(problem));
        let warnings = zkv_tables::internal::warnings(&error).iter().cloned().map(Notice::of_table);
        let warnings = Vec::from_iter(warnings);
        problems.err().unwrap_or_else(|| Self::new(ErrorCode::BadTable, error)).after(&warnings)
    }
}

impl Error {
    /// The error of a reader or a writer that a step was given. One of a folder's files names itself.
    #[doc(hidden)]
    pub fn of_stream(error: std::io::Error) -> Self {
        #[cfg(feature = "folder")]
        let error = match error.downcast::<zkv_files::Error>() {
            Ok(error) => return error.into(),
            Err(error) => error,
        };
        Self::failed(format!("an opening cannot be read or written: {error}"))
    }

    /// Names the table that a reader's error is about. Its text does so already.
    pub(crate) fn of_table(error: zkv_tables::Error, table: &Path) -> Self {
        let mut error = Self::from(error).with("file", table.display());
        for problem in &mut error.several {
            problem.fields.insert("file", table.display().to_string());
        }
        error
    }
}

#[cfg(feature = "folder")]
impl From<zkv_files::Error> for Error {
    fn from(error: zkv_files::Error) -> Self {
        use zkv_files::Cause;
        let code = match error.cause {
            Cause::Unreadable(_) => ErrorCode::UnreadableFile,
            Cause::BadPath(_) => ErrorCode::BadPath,
            Cause::Unwritable(_) => ErrorCode::WriteFailed,
            Cause::Taken | Cause::NotAResult => ErrorCode::FileExists,
            Cause::Busy => ErrorCode::FolderBusy,
        };
        Self::new(code, &error).with("file", error.path.display())
    }
}

#[cfg(all(unix, feature = "cluster"))]
impl From<zkv_service::Error> for Error {
    fn from(error: zkv_service::Error) -> Self {
        match error {
            zkv_service::Error::Setup(message) => Self::input(message),
            zkv_service::Error::Failed(message) => Self::failed(message),
        }
    }
}
