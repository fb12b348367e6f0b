//! Why a file cannot be used, where, and what to do about it.

use std::{fmt, io};

use crate::notice::{Notice, Notices};
use crate::place::{Aside, Place};
use crate::text::{printable, quoted};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// An unusable file. It displays as one line with the file, the place, the cause and the remedy.
/// If several cells are bad, the line goes on to the next few.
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
    /// The faults that were found after this one.
    further: Vec<Error>,
    /// Whether there are more faults than those.
    cut_short: bool,
    /// The warnings that came before it, and may explain it.
    warnings: Vec<Notice>,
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

    /// Of a build without the feature `zstd`.
    pub(crate) fn no_zstd() -> Self {
        let remedy = "use the zkv program, or save it with LZ4 or no compression";
        Self::new("it is compressed with Zstandard, which this build does not read", remedy)
    }

    pub(crate) fn no_rows() -> Self {
        Self::new("it has no rows of data", "check that this is the right file, and that it was saved")
    }

    pub(crate) fn changed() -> Self {
        Self::new("the file changed as it was read", "try again")
    }

    pub(crate) fn not_a_number(text: &str) -> Self {
        let remedy = "correct it, or mark it as missing: empty the cell, or list it with --missing \
                      (the buyer can leave a column out of the terms with --ignore)";
        Self::new(format!("{} is not a number", quoted(text)), remedy)
    }

    /// Of a cell that is used, and has a byte that is no text.
    pub(crate) fn stray_byte(text: &str) -> Self {
        let cause =
            format!("{} has a zero byte, or one that is not UTF-8 as the rest of the file is", quoted(text));
        Self::new(cause, "retype it, and save the file as UTF-8")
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

    /// Keeps the warnings so far, unless it has its own.
    pub(crate) fn after(mut self, notices: &Notices) -> Self {
        if self.0.warnings.is_empty() {
            self.0.warnings.extend(notices.list.iter().filter(|notice| notice.is_warning()).cloned());
        }
        self
    }

    pub(crate) fn warnings(&self) -> &[Notice] {
        &self.0.warnings
    }

    /// This fault and the further ones, each by itself.
    pub(crate) fn each(&self) -> Vec<Self> {
        let first = Details { further: Vec::new(), cut_short: false, ..(*self.0).clone() };
        [Self(Box::new(first))].into_iter().chain(self.0.further.iter().cloned()).collect()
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

impl Details {
    /// Words one fault. It leaves out the file and the remedy if they are those of the fault `before`.
    fn describe(&self, before: Option<&Self>) -> String {
        let Self { file, place, column, cause, remedy, incidental, .. } = self;
        let (column, problem) = match place.aside {
            None if before.is_some_and(|before| before.place.aside.is_none() && before.remedy == *remedy) => {
                (column, cause.clone())
            }
            None => (column, format!("{cause}; {remedy}")),
            Some(aside) => {
                let kind = if aside == Aside::Totals { "totals" } else { "units" };
                let detail = if *incidental { String::new() } else { format!(" ({cause})") };
                let problem =
                    format!("this looks like a row of {kind}{detail}; delete it (no row is dropped for you)");
                (if *incidental { &None } else { column }, problem)
            }
        };
        let file = file.clone().filter(|_| before.is_none_or(|before| before.file != *file));
        let place = Some(place.to_string()).filter(|place| !place.is_empty());
        let column = column.as_ref().map(|name| format!("column {}", quoted(name)));
        let whereabouts: Vec<String> = [file, place, column].into_iter().flatten().collect();
        if whereabouts.is_empty() { problem } else { format!("{}: {problem}", whereabouts.join(", ")) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = self.0.describe(None);
        let mut before = self;
        for fault in &self.0.further {
            text += &format!(". Also {}", fault.0.describe(Some(&before.0)));
            before = fault;
        }
        if self.0.cut_short {
            text += ". There are more faults after these";
        }
        f.write_str(&printable(&text))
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

/// The bad cells of a table so far.
#[derive(Default)]
pub(crate) struct Faults(Vec<Error>);

impl Faults {
    /// Enough to show whether a fault is a slip or the whole column's, and few enough to read.
    const REPORTED: usize = 5;

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Notes a bad cell. Gives it back once enough are noted, to end the pass.
    pub fn add(&mut self, fault: Error) -> Result<()> {
        let Details { file, place, column, .. } = &*fault.0;
        // A row of totals or of units is one fault, however many cells it has.
        let is_known = |known: &Error| {
            known.0.file == *file
                && known.0.place == *place
                && (place.aside.is_some() || known.0.column == *column)
        };
        if self.0.iter().any(is_known) {
            return Ok(());
        }
        if self.0.len() == Self::REPORTED {
            return Err(fault);
        }
        self.0.push(fault);
        Ok(())
    }

    /// The outcome of a pass that `ended` so: an error if any cell was bad.
    pub fn conclude<T>(mut self, ended: Result<T>) -> Result<T> {
        if self.0.is_empty() {
            return ended;
        }
        let cut_short = ended.is_err_and(|last| self.add(last).is_err());
        let mut first = self.0.remove(0);
        first.0.further = self.0;
        first.0.cut_short = cut_short;
        Err(first)
    }
}
