//! One pass over the buyer's file, to learn what each column holds.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use zkv_core::limits;

use crate::cell::{Cell, key};
use crate::error::{Place, Result};
use crate::formats::{Head, Sink};
use crate::names;
use crate::notice::Tally;

/// The most categories that a column of text may have.
pub(super) const MAX_CATEGORIES: usize = 64;
/// Rows whose values are compared to tell whether a column repeats itself.
const COMPARED_ROWS: usize = 1 << 12;

pub(super) struct Survey {
    pub head: Head,
    pub columns: Vec<Profile>,
    pub rows: usize,
}

impl Survey {
    /// The column that `may_be_labels` keeps as many distinct values as there can be classes.
    pub fn new(head: Head, may_be_labels: impl Fn(usize) -> bool) -> Self {
        let profile = |(column, name): (usize, &String)| Profile {
            labels: may_be_labels(column),
            compares_numbers: names::hints_at_id(name),
            ..Profile::default()
        };
        Self { columns: head.names.iter().enumerate().map(profile).collect(), head, rows: 0 }
    }
}

impl Sink for Survey {
    fn row(&mut self, place: Place, cells: &[Cell]) -> Result<()> {
        self.rows += 1;
        self.columns.iter_mut().zip(cells).for_each(|(profile, cell)| profile.add(place, cell));
        Ok(())
    }
}

/// What one column holds.
#[derive(Default)]
pub(super) struct Profile {
    pub numbers: usize,
    pub fractions: usize,
    pub dates: usize,
    pub opaque: bool,
    /// Text that is no number, dates included.
    pub words: Tally,
    /// Signs such as `-` and `none`, which are missing among numbers and values among words.
    pub dashes: usize,
    pub missing: Tally,
    /// Spaces in the words.
    pub spaces: usize,
    /// The smallest and the largest number.
    pub range: Option<(f64, f64)>,
    last: Option<f64>,
    /// Numbers that are one more than the number before.
    pub steps: usize,
    /// Whether two of the first rows agree. Numbers are compared only where the name hints at an ID.
    pub repeats: bool,
    compares_numbers: bool,
    seen: HashSet<u64>,
    /// How often each spelling occurs and its rank in the file, until there are too many.
    spellings: HashMap<String, (usize, usize)>,
    /// The same for floats and integers outside the labels, which would be slow to spell out.
    typed: Vec<(Cell<'static>, usize)>,
    labels: bool,
    overflowed: bool,
}

/// The spellings that count as one label or category.
pub(super) struct Value {
    /// The commonest first.
    pub spellings: Vec<String>,
    pub rows: usize,
}

impl Profile {
    fn add(&mut self, place: Place, cell: &Cell) {
        let number = cell.number();
        if let Some(number) = number {
            self.numbers += 1;
            self.fractions += usize::from(number != (number as i64) as f64 && number.abs() < 1e18);
            self.steps += usize::from(self.last.replace(number) == Some(number - 1.0));
            let (low, high) = self.range.unwrap_or((number, number));
            self.range = Some((low.min(number), high.max(number)));
        } else if cell.is_missing() {
            return self.missing.add(place, String::new);
        } else if cell.is_missing_number() {
            self.dashes += 1;
        } else {
            self.words.add(place, || cell.spelling());
            self.opaque |= matches!(cell, Cell::Opaque);
            self.dates += usize::from(cell.is_date());
            self.spaces += cell.spelling().matches(' ').count();
        }
        if (number.is_none() || self.compares_numbers) && !self.repeats && self.seen.len() < COMPARED_ROWS {
            self.repeats =
                !self.seen.insert(BuildHasherDefault::<DefaultHasher>::new().hash_one(cell.spelling()));
        }
        match cell {
            _ if self.overflowed => {}
            Cell::Float(_) | Cell::Integer(_) if !self.labels => self.count_typed(cell),
            _ => self.count(&cell.spelling()),
        }
    }

    fn count_typed(&mut self, cell: &Cell) {
        match self.typed.iter_mut().find(|(seen, _)| seen == cell) {
            Some((_, count)) => *count += 1,
            None => self.typed.push((cell.to_static(), 1)),
        }
        self.overflowed = self.typed.len() > MAX_CATEGORIES;
    }

    fn count(&mut self, spelling: &str) {
        // A value may have a few spellings.
        let room = 4 * if self.labels { *limits::CLASSES.end() } else { MAX_CATEGORIES };
        let rank = self.spellings.len();
        if let Some((count, _)) = self.spellings.get_mut(spelling) {
            *count += 1;
        } else if rank < room && limits::TEXT_BYTES.contains(&spelling.len()) {
            self.spellings.insert(spelling.to_owned(), (1, rank));
        } else {
            (self.overflowed, self.spellings) = (true, HashMap::new());
        }
    }

    /// Cells that are not missing.
    pub fn present(&self) -> usize {
        self.numbers + self.words.count + self.dashes
    }

    /// The distinct values by key, unless there are too many or they are too long.
    pub fn values(&self) -> Option<BTreeMap<String, Value>> {
        let typed =
            self.typed.iter().map(|(cell, count)| (cell.spelling().into_owned(), (*count, usize::MAX)));
        let mut spellings: Vec<_> = self.spellings.clone().into_iter().chain(typed).collect();
        spellings.sort_by_key(|&(_, (count, rank))| (std::cmp::Reverse(count), rank));
        let mut values = BTreeMap::new();
        for (spelling, (count, _)) in spellings {
            let value = values.entry(key(&spelling)).or_insert(Value { spellings: Vec::new(), rows: 0 });
            value.spellings.push(spelling);
            value.rows += count;
        }
        (!self.overflowed).then_some(values)
    }
}

/// One spelling for each key, the first that is given: numbers in order, then words in order.
///
/// Sorting keeps the order of the buyer's rows out of the terms.
pub(super) fn sorted<'a>(spellings: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut by_key = BTreeMap::new();
    for spelling in spellings {
        by_key.entry(key(spelling)).or_insert(spelling);
    }
    let mut values: Vec<(f64, String)> = Vec::new();
    for (key, spelling) in by_key {
        let number = key.parse::<f64>().ok().filter(|number| number.is_finite());
        // `1.0` and `1.000e+00` are listed as `1`.
        let plain = number.is_some() && spelling.parse::<f64>().is_ok() && key.len() <= spelling.len();
        values.push((number.unwrap_or(f64::INFINITY), if plain { key } else { spelling.clone() }));
    }
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    values.into_iter().map(|(_, spelling)| spelling).collect()
}
