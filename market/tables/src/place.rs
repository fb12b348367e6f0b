//! Places in a file.

use std::fmt;

/// A place in a file. Both numbers count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    /// Among the rows of data, as in a list of scores.
    pub row: Option<usize>,
    /// As an editor or a spreadsheet numbers it.
    pub line: Option<usize>,
    /// What the row there looks like, if not like data. An error in such a row says so.
    pub aside: Option<Aside>,
}

/// A row that people keep in a table, but that is no example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aside {
    Totals,
    Units,
}

impl Place {
    pub fn line(line: usize) -> Self {
        Self { line: Some(line), ..Self::default() }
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

/// How often something happened, and where it first did.
#[derive(Clone, Default)]
pub(crate) struct Tally {
    pub count: usize,
    pub first: Place,
    pub example: String,
}

impl Tally {
    pub fn add<T: Into<String>>(&mut self, place: Place, example: impl FnOnce() -> T) {
        if self.count == 0 {
            (self.first, self.example) = (place, example().into());
        }
        self.count += 1;
    }

    pub fn any(&self) -> Option<&Self> {
        (self.count > 0).then_some(self)
    }
}
