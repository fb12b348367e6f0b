//! What a reader knows of a table before it sees the file.

use std::collections::{HashMap, HashSet};

use zkv_core::market::Schema;

use crate::cell::{Cell, key};
use crate::names;
use crate::options::{Options, ReadOptions};
use crate::rules::{Rule, Rules};
use crate::text::squeeze;

/// The row groups and batches of most files take less, and so are read with no further copy.
const ROOM: u64 = 96 << 20;

/// Whether the terms come from a file that had no header.
pub(crate) fn is_positional(schema: &Schema) -> bool {
    schema.order == names::numbers(schema.order.len())
}

/// The list that a column is an entry of: `v` of `v[2]`.
fn list_of(name: &str) -> Option<&str> {
    let (stem, entry) = name.strip_suffix(']')?.rsplit_once('[')?;
    entry.parse::<usize>().is_ok().then_some(stem)
}

/// Words that the terms, or the buyer's options, lead a reader to expect.
#[derive(Default)]
pub(crate) struct Expected {
    /// Columns' names, squeezed.
    names: HashSet<String>,
    /// How many of them make a line the header.
    quorum: usize,
    /// The keys of classes and categories that are not numbers.
    pub(super) values: HashSet<String>,
    /// Whether the terms' columns have no names, so that none could expose a row taken for a header.
    pub(super) positional: bool,
    /// Some names and values that are not ASCII, by which a code page can be recognised.
    pub(super) accented: Vec<String>,
    pub(super) sheet: Option<String>,
    pub(super) rules: Rules,
    room: Option<u64>,
    /// The length of each list that a file may write as text in one column, by its squeezed name.
    pub(super) lists: HashMap<String, usize>,
    /// Whether this is a list of names or the like, in which nothing tells a header or a title from an entry.
    pub(super) is_list: bool,
}

impl Expected {
    pub fn of_terms(schema: &Schema, options: &ReadOptions) -> Self {
        let positional = is_positional(schema);
        let names = schema.measured().iter().map(|feature| &feature.column).chain([&schema.label]);
        let categories = schema.features.iter().filter_map(|feature| feature.category.as_ref());
        let mut expected = Self::new(names.filter(|_| !positional), schema.classes.iter().chain(categories));
        // All-number names, such as years, make a header only if every one is there.
        let worded = expected.names.iter().any(|name| Cell::text(name).is_word());
        expected.quorum = if worded { expected.names.len() / 2 + 1 } else { expected.names.len() };
        // Only a list that gives a feature is looked for.
        let stems = schema.measured().iter().filter_map(|feature| list_of(&feature.column));
        let mut lists = HashMap::<&str, usize>::from_iter(stems.map(|stem| (stem, 0)));
        for stem in schema.order.iter().filter_map(|name| list_of(name)) {
            lists.entry(stem).and_modify(|length| *length += 1);
        }
        expected.add_lists(lists.into_iter().filter(|&(_, length)| length > 0));
        Self {
            positional,
            sheet: options.sheet.clone(),
            rules: options.rules(),
            room: options.room,
            ..expected
        }
    }

    pub fn of_options(options: &Options) -> Self {
        let names = options.label.iter().chain(&options.id).chain(&options.ignore);
        let names = names.filter(|name| name.contains(char::is_alphabetic));
        let expected = Self::new(names, options.classes.iter());
        Self { quorum: expected.names.len(), sheet: options.sheet.clone(), ..expected }
    }

    /// Takes lists' names and lengths. Of two that squeeze to one name, the longer counts.
    pub fn add_lists<'a>(&mut self, lists: impl Iterator<Item = (&'a str, usize)>) {
        for (name, length) in lists {
            let longest = self.lists.entry(squeeze(name)).or_default();
            *longest = length.max(*longest);
        }
    }

    pub fn of_list() -> Self {
        Self { is_list: true, ..Self::default() }
    }

    fn new<'a>(
        names: impl Iterator<Item = &'a String> + Clone,
        values: impl Iterator<Item = &'a String> + Clone,
    ) -> Self {
        let accented = names.clone().chain(values.clone()).filter(|word| !word.is_ascii());
        Self {
            accented: accented.take(256).cloned().collect(),
            names: names.map(|name| squeeze(name)).collect(),
            values: values.filter(|value| Cell::text(value).is_word()).map(|value| key(value)).collect(),
            ..Self::default()
        }
    }

    /// See [`ReadOptions::room`].
    pub(super) fn room(&self) -> u64 {
        self.room.unwrap_or(ROOM)
    }

    /// Whether a column with no name keeps none, as in b10c3cc and under the terms that it drew.
    pub(super) fn keeps_empty_names(&self) -> bool {
        !self.rules.has(Rule::UnnamedColumns) || self.names.contains("")
    }

    /// Whether a column or a list of this name is expected.
    pub(super) fn has_name(&self, name: &str) -> bool {
        self.names.contains(&squeeze(name)) || self.lists.contains_key(&squeeze(name))
    }

    /// Whether these cells are plainly the expected names.
    pub(super) fn is_header(&self, cells: &[Cell]) -> bool {
        let spellings = cells.iter().map(|cell| squeeze(&cell.spelling()));
        let found: HashSet<String> = spellings.filter(|name| self.names.contains(name)).collect();
        let worded = found.iter().any(|name| Cell::text(name).is_word());
        let several = cells.iter().filter(|cell| !cell.is_empty()).count() > 1;
        several
            && !found.is_empty()
            && found.len() >= self.quorum
            && (worded || found.len() == self.names.len())
    }
}
