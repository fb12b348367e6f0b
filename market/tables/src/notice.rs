//! What a user should hear about a file that was read.

use std::collections::HashSet;
use std::fmt;

use crate::text::{listed, printable, quoted};

/// Past this many columns with one kind of warning, the rest are only named.
const DESCRIBED_COLUMNS: usize = 5;

/// Something that was decided or passed over. It displays as one line that names the file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    text: String,
    warning: bool,
}

impl Notice {
    /// Whether the values may be other than the user wants. Other notices only inform.
    pub fn is_warning(&self) -> bool {
        self.warning
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The notices about one file.
pub(crate) struct Notices {
    file: String,
    pub list: Vec<Notice>,
    /// The notes so far, which the other parts of one table need not repeat.
    noted: HashSet<String>,
    /// The visible sheets, if it is a workbook.
    pub sheets: Vec<String>,
}

impl Notices {
    pub fn new(file: &str) -> Self {
        Self { file: file.to_owned(), list: Vec::new(), noted: HashSet::new(), sheets: Vec::new() }
    }

    /// Goes on to another file of the same table.
    pub fn turn_to(&mut self, file: &str) {
        file.clone_into(&mut self.file);
    }

    pub fn note(&mut self, text: impl fmt::Display) {
        if self.noted.insert(text.to_string()) {
            self.push(text, false);
        }
    }

    pub fn warn(&mut self, text: impl fmt::Display) {
        self.push(text, true);
    }

    /// Warns of some columns, each with its name and what follows that. What all have in common is `others`.
    pub fn warn_of_columns<'a>(
        &mut self,
        columns: impl IntoIterator<Item = (&'a str, String)>,
        others: &str,
    ) {
        let mut columns = columns.into_iter();
        for (name, finding) in columns.by_ref().take(DESCRIBED_COLUMNS) {
            self.warn(format!("column {} {finding}", quoted(name)));
        }
        if let more @ [_, ..] = &Vec::from_iter(columns.map(|(name, _)| name))[..] {
            self.warn(format!("these columns too {others}: {}", listed(more)));
        }
    }

    fn push(&mut self, text: impl fmt::Display, warning: bool) {
        self.list.push(Notice { text: printable(&format!("{}: {text}", self.file)), warning });
    }
}
