//! Tells a header from a row of data.

use std::collections::{BTreeMap, HashSet};

use zkv_core::market::Schema;

use super::grid::Line;
use crate::cell::{Cell, key};
use crate::{Options, matching, names};

/// Words that the terms, or the buyer's options, lead a reader to expect.
#[derive(Default)]
pub(crate) struct Expected {
    /// Columns' names, squeezed.
    names: HashSet<String>,
    /// How many of them make a line the header.
    quorum: usize,
    /// The keys of classes and categories that are not numbers.
    values: HashSet<String>,
    /// Whether the terms' columns have no names, so that none could expose a row taken for a header.
    positional: bool,
    /// Some names and values that are not ASCII, by which a code page can be recognised.
    pub(super) accented: Vec<String>,
}

impl Expected {
    pub fn of_terms(schema: &Schema) -> Self {
        let positional = matching::is_positional(schema);
        let names = schema.measured().iter().map(|feature| &feature.column).chain([&schema.label]);
        let categories = schema.features.iter().filter_map(|feature| feature.category.as_ref());
        let mut expected = Self::new(names.filter(|_| !positional), schema.classes.iter().chain(categories));
        // All-number names, such as years, make a header only if every one is there.
        let worded = expected.names.iter().any(|name| Cell::text(name).is_word());
        expected.quorum = if worded { expected.names.len() / 2 + 1 } else { expected.names.len() };
        Self { positional, ..expected }
    }

    pub fn of_options(options: &Options) -> Self {
        let names = options.label.iter().chain(&options.id).chain(&options.ignore);
        let names = names.filter(|name| name.contains(char::is_alphabetic));
        let expected = Self::new(names, options.classes.iter());
        Self { quorum: expected.names.len(), ..expected }
    }

    fn new<'a>(
        names: impl Iterator<Item = &'a String> + Clone,
        values: impl Iterator<Item = &'a String> + Clone,
    ) -> Self {
        let accented = names.clone().chain(values.clone()).filter(|word| !word.is_ascii());
        Self {
            accented: accented.take(256).cloned().collect(),
            names: names.map(|name| names::squeeze(name)).collect(),
            values: values.filter(|value| Cell::text(value).is_word()).map(|value| key(value)).collect(),
            ..Self::default()
        }
    }

    /// Whether these cells are plainly the expected names.
    pub(super) fn is_header(&self, cells: &[Cell]) -> bool {
        let spellings = cells.iter().map(|cell| names::squeeze(&cell.spelling()));
        let found: HashSet<String> = spellings.filter(|name| self.names.contains(name)).collect();
        let worded = found.iter().any(|name| Cell::text(name).is_word());
        let several = cells.iter().filter(|cell| !cell.is_empty()).count() > 1;
        several
            && !found.is_empty()
            && found.len() >= self.quorum
            && (worded || found.len() == self.names.len())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Header,
    /// A header, on evidence weak enough that the user is told.
    LikelyHeader,
    Data,
}

/// Compares a line with the columns below it.
pub(super) fn judge(cells: &[Cell], below: &[Line], expected: &Expected) -> Verdict {
    let column = |index: usize| {
        below.iter().filter_map(move |line| line.cells.get(index)).filter(|cell| !cell.is_missing_number())
    };
    // Words above numbers; words that do not recur where others do; words that do recur.
    let (mut above_numbers, mut novel, mut recurring, mut telling) = (0, 0, 0, false);
    for (index, cell) in cells.iter().enumerate().filter(|(_, cell)| cell.is_word() && !cell.is_date()) {
        let (spelling, count) = (cell.spelling(), column(index).count());
        let folded = key(&spelling);
        let words = column(index).filter(|cell| cell.is_word() && !cell.is_date());
        let words: Vec<String> = words.map(|cell| key(&cell.spelling())).collect();
        if expected.values.contains(&folded) || 2 * words.len() >= count && words.contains(&folded) {
            recurring += 1;
            continue;
        }
        telling |= names::is_label(&spelling) || names::is_id(&spelling);
        above_numbers += usize::from(2 * words.len() < count);
        novel += usize::from(2 * words.len() >= count && !all_distinct(column(index)));
    }

    let numbers: Vec<f64> = cells.iter().filter_map(Cell::number).collect();
    if numbers.is_empty() {
        return match () {
            _ if above_numbers > 0 || telling => Verdict::Header,
            _ if recurring > novel || !cells.iter().any(Cell::is_word) => Verdict::Data,
            _ => Verdict::LikelyHeader,
        };
    }
    // Data frames number their columns, from 0 or from 1.
    let counts = numbers.len() > 1
        && (numbers[0] == 0.0 || numbers[0] == 1.0)
        && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
        && cells.iter().all(|cell| cell.is_word() || !cell.spelling().contains(['.', ',']));
    let unlike_data = || {
        let is_not_whole = |cell: &&Cell| cell.number().is_none_or(|number| number.fract() != 0.0);
        let differs = |&index: &usize| 2 * column(index).filter(is_not_whole).count() > below.len();
        let differing = (0..cells.len()).filter(differs).count();
        // The longer the count, the less else it takes.
        matches!((numbers.len(), differing), (8.., _) | (4.., 1..) | (_, 2..))
    };
    // Years or wavelengths can be names. A slip of the finger in the first row looks much the same.
    let in_order = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
    let series = in_order && !expected.positional && numbers.iter().all(|&number| number >= 100.0);
    match () {
        _ if above_numbers > numbers.len() || telling && (counts || above_numbers > 0) => Verdict::Header,
        _ if recurring > 0 => Verdict::Data,
        _ if counts && (above_numbers > 0 || unlike_data()) => Verdict::LikelyHeader,
        _ if series && (above_numbers > 0 || telling) => Verdict::LikelyHeader,
        _ => Verdict::Data,
    }
}

pub(super) fn all_distinct<'a>(mut cells: impl Iterator<Item = &'a Cell<'static>>) -> bool {
    let mut seen = HashSet::new();
    cells.all(|cell| seen.insert(cell.spelling()))
}

/// The most frequent value, and among equals the largest.
pub(super) fn commonest(values: impl Iterator<Item = usize>) -> Option<usize> {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(value, _)| value)
}
