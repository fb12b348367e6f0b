//! Why a file cannot be used, where, and what to do about it.

use std::{fmt, io};

use crate::notice::{printable, quoted};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// A place in a file. Both numbers count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    /// Among the rows of data, as in a list of scores.
    pub row: Option<usize>,
    /// As an editor or a spreadsheet numbers it.
    pub line: Option<usize>,
}

impl Place {
    pub fn line(line: usize) -> Self {
        Self { row: None, line: Some(line) }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.row, self.line) {
            (Some(row), Some(line)) if row != line => write!(f, "row {row} (line {line})"),
            (Some(row), _) => write!(f, "row {row}"),
            (None, Some(line)) => write!(f, "line {line}"),
            (None, None) => Ok(()),
        }
    }
}

/// An unusable file. It displays as one line with the file, the place, the cause and the remedy.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, Default)]
struct Details {
    file: Option<String>,
    place: Place,
    column: Option<String>,
    cause: String,
    remedy: String,
}

impl Error {
    pub(crate) fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self(Box::new(Details { cause: cause.into(), remedy: remedy.into(), ..Details::default() }))
    }

    /// A file that breaks the rules of its own format.
    pub(crate) fn damaged(format: &str, cause: impl fmt::Display) -> Self {
        let cause: String = cause.to_string().chars().take(200).collect();
        Self::new(format!("this {format} is damaged ({cause})"), "copy or export it again")
    }

    pub(crate) fn at(mut self, place: Place) -> Self {
        self.0.place = place;
        self
    }

    pub(crate) fn in_column(mut self, column: &str) -> Self {
        self.0.column = Some(column.to_owned());
        self
    }

    /// Names the file, unless one is named already.
    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    /// The row of data at fault, from 1.
    pub fn row(&self) -> Option<usize> {
        self.0.place.row
    }

    /// The column at fault.
    pub fn column(&self) -> Option<&str> {
        self.0.column.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, place, column, cause, remedy } = &*self.0;
        let place = Some(place.to_string()).filter(|place| !place.is_empty());
        let column = column.as_ref().map(|name| format!("column {}", quoted(name)));
        let whereabouts: Vec<String> = [file.clone(), place, column].into_iter().flatten().collect();
        f.write_str(&printable(&format!("{}: {cause}; {remedy}", whereabouts.join(", "))))
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        // Our own readers pass their errors through `io::Read`.
        error.downcast().unwrap_or_else(|error| match error.kind() {
            UnexpectedEof => Self::damaged("file", "it ends too soon"),
            InvalidData | InvalidInput => Self::damaged("file", error),
            _ => Self::new(format!("cannot be read: {error}"), "check the path and its permissions"),
        })
    }
}
