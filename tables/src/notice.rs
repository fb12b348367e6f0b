//! What a user should hear about a file that was read, and how a file's own text is shown.

use std::fmt;

use crate::error::Place;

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
}

impl Notices {
    pub fn new(file: &str) -> Self {
        Self { file: file.to_owned(), list: Vec::new() }
    }

    pub fn note(&mut self, text: impl fmt::Display) {
        self.push(text, false);
    }

    pub fn warn(&mut self, text: impl fmt::Display) {
        self.push(text, true);
    }

    fn push(&mut self, text: impl fmt::Display, warning: bool) {
        self.list.push(Notice { text: printable(&format!("{}: {text}", self.file)), warning });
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

/// Escapes whatever could steer a terminal or reorder its text.
pub(crate) fn printable(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            out.extend(c.escape_default());
        } else {
            out.push(c);
        }
    }
    out
}

/// A file's text in quotes, cut short if it is long.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few items, and the number of the others.
pub(crate) fn some_of(items: impl IntoIterator<Item = String>) -> String {
    up_to(8, items)
}

/// The first `most` items, and the number of the others.
pub(crate) fn up_to(most: usize, items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(most).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        others => format!("{shown} and {others} more"),
    }
}

/// The first few texts in quotes, and the number of the others.
pub(crate) fn listed(texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    some_of(texts.into_iter().map(|text| quoted(text.as_ref())))
}

/// `1 row` or `2 rows`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
