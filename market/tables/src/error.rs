//! Why a file cannot be used, where, and what to do about it.

use std::{fmt, io};

use crate::place::{Aside, Place};
use crate::text::{printable, quoted};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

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
    /// Whether the cause goes without saying in a row that is no example.
    incidental: bool,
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

    pub(crate) fn no_rows() -> Self {
        Self::new("it has no rows of data", "check that this is the right file, and that it was saved")
    }

    pub(crate) fn not_a_number(text: &str) -> Self {
        let remedy = "correct it, or empty the cell to mark it as missing \
                      (the buyer can leave a column out of the terms with --ignore)";
        Self::new(format!("{} is not a number", quoted(text)), remedy)
    }

    /// A label that is empty, or has this `text` that stands for a missing value.
    pub(crate) fn no_label(text: &str) -> Self {
        let remedy =
            "fill it in or delete the row, or name another column with --label (no row is dropped for you)";
        let mut error = match text {
            "" => Self::new("the label is missing", remedy),
            _ => Self::new(
                format!("the label is missing, since {} stands for no value", quoted(text)),
                format!("if it is a class, the buyer lists every class with --classes; if not, {remedy}"),
            ),
        };
        error.0.incidental = true;
        error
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
        let Details { file, place, column, cause, remedy, incidental } = &*self.0;
        let (column, problem) = match place.aside {
            None => (column, format!("{cause}; {remedy}")),
            Some(aside) => {
                let kind = if aside == Aside::Totals { "totals" } else { "units" };
                let detail = if *incidental { String::new() } else { format!(" ({cause})") };
                let problem =
                    format!("this looks like a row of {kind}{detail}; delete it (no row is dropped for you)");
                (if *incidental { &None } else { column }, problem)
            }
        };
        let place = Some(place.to_string()).filter(|place| !place.is_empty());
        let column = column.as_ref().map(|name| format!("column {}", quoted(name)));
        let whereabouts: Vec<String> = [file.clone(), place, column].into_iter().flatten().collect();
        f.write_str(&printable(&format!("{}: {problem}", whereabouts.join(", "))))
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
