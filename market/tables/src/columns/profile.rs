//! What one of the buyer's columns holds.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use zkv_core::limits;

use crate::cell::{Cell, Currency, key, list, number};
use crate::formats::{SAMPLE_ROWS, usual_length};
use crate::place::{Place, Tally};
use crate::text::STRAY;

/// The most categories that a column of text may have.
pub(crate) const MAX_CATEGORIES: usize = 64;
/// Rows whose values are compared to tell whether a column repeats itself.
const COMPARED_ROWS: usize = 1 << 12;

/// What one column holds.
#[derive(Default)]
pub(crate) struct Profile {
    pub numbers: usize,
    pub fractions: usize,
    /// As it is written.
    pub first_number: Option<String>,
    pub dates: usize,
    pub opaque: bool,
    /// Text that is no number, dates included.
    pub words: Tally,
    /// Signs such as `-` and `none`, which are missing among numbers and values among words.
    pub dashes: usize,
    pub missing: Tally,
    /// The words that have a byte which is no text.
    pub strays: Tally,
    /// The words that are lists of numbers, and the lengths of the first that have any entries.
    lists: usize,
    list_lengths: Vec<usize>,
    /// Spaces in the words.
    pub spaces: usize,
    /// The smallest and the largest number.
    pub range: Option<(f64, f64)>,
    last: Option<f64>,
    /// Numbers that are one more than the number before.
    pub steps: usize,
    /// Whether two of the first rows agree. Numbers are compared only while all are whole.
    pub repeats: bool,
    /// That of the first amount.
    pub currency: Option<Currency>,
    /// The words that are a number with a unit or a mark, such as `12 kg` or `<0.5`, and the first one's.
    pub measures: Tally,
    unit: Option<String>,
    /// The value that goes with each label, by their hashes, until some label has two.
    by_label: Option<HashMap<u64, u64>>,
    seen: HashSet<u64>,
    /// How often each spelling occurs and its rank in the file, until there are too many.
    spellings: HashMap<String, (usize, usize)>,
    /// The same for floats and integers outside the labels, which would be slow to spell out.
    typed: Vec<(Cell<'static>, usize)>,
    labels: bool,
    overflowed: bool,
}

/// The spellings that count as one label or category.
pub(crate) struct Value {
    /// The commonest first.
    pub spellings: Vec<String>,
    pub rows: usize,
}

impl Profile {
    /// A column of `labels` keeps as many distinct values as there can be classes.
    pub(super) fn new(labels: bool) -> Self {
        Self { labels, by_label: Some(HashMap::new()), ..Self::default() }
    }

    /// Takes a cell that stands for no value, however it is written.
    pub(super) fn add_missing(&mut self, place: Place, cell: &Cell, label: u64) {
        self.compare_with_label(cell, label);
        self.missing.add(place, || cell.spelling());
    }

    fn compare_with_label(&mut self, cell: &Cell, label: u64) {
        if let Some(by_label) = &mut self.by_label
            && (*by_label.entry(label).or_insert(hash(cell)) != hash(cell)
                || by_label.len() > *limits::CLASSES.end())
        {
            self.by_label = None;
        }
    }

    /// Takes a row's cell, and the [`hash`] of its label.
    pub(super) fn add(&mut self, place: Place, cell: &Cell, label: u64) {
        self.compare_with_label(cell, label);
        self.take(place, cell);
    }

    fn take(&mut self, place: Place, cell: &Cell) {
        let number = match cell {
            Cell::Text(text) => number::parse(text).map(|number| {
                self.currency = self.currency.or(number.currency);
                number.value
            }),
            _ => cell.number(),
        };
        if let Some(number) = number {
            if self.numbers == 0 {
                self.first_number = Some(cell.spelling().into_owned());
            }
            self.numbers += 1;
            self.fractions += usize::from(number != (number as i64) as f64 && number.abs() < 1e18);
            self.steps += usize::from(self.last.replace(number) == Some(number - 1.0));
            let (low, high) = self.range.unwrap_or((number, number));
            self.range = Some((low.min(number), high.max(number)));
        } else if cell.is_missing() {
            return self.missing.add(place, || cell.spelling());
        } else if cell.is_missing_number() {
            self.dashes += 1;
        } else if let Some(plain) = cell.respelt() {
            return self.take(place, &plain);
        } else {
            self.opaque |= matches!(cell, Cell::Opaque);
            self.dates += usize::from(cell.is_date());
            self.take_word(place, &cell.spelling());
        }
        if (number.is_none() || self.fractions == 0) && !self.repeats && self.seen.len() < COMPARED_ROWS {
            self.repeats = !self.seen.insert(hash(cell));
            if self.repeats {
                self.seen = HashSet::new();
            }
        }
        match cell {
            _ if self.overflowed => {}
            Cell::Float(_) | Cell::Integer(_) if !self.labels => self.count_typed(cell),
            _ => self.count(&cell.spelling()),
        }
    }

    fn take_word(&mut self, place: Place, word: &str) {
        self.words.add(place, || word);
        self.spaces += word.matches(' ').count();
        if word.contains(STRAY) {
            self.strays.add(place, || word);
        }
        // Whole numbers with various letters are codes, such as `12A` or `1st`.
        if let Some((amount, unit)) = measure(word)
            && (self.unit.get_or_insert_with(|| unit.into()) == unit || amount.contains(['.', ',', ' ']))
        {
            self.measures.add(place, || word);
        }
        if let Some(entries) = list::entries(word) {
            self.lists += 1;
            if !entries.is_empty() && self.list_lengths.len() < SAMPLE_ROWS {
                self.list_lengths.push(entries.len());
            }
        }
    }

    /// Its first word, or else its first number.
    pub fn example(&self) -> &str {
        self.words.any().map(|word| &*word.example).or(self.first_number.as_deref()).unwrap_or_default()
    }

    /// The length of its cells, if they are lists of numbers written as text. A few that recur, such as `[0, 5]`,
    /// are categories.
    pub fn list_length(&self) -> Option<usize> {
        let length = usual_length(&self.list_lengths).filter(|_| 10 * self.lists >= 9 * self.present())?;
        let are_few =
            self.values().is_some_and(|values| values.len() <= MAX_CATEGORIES.min(self.present() / 2));
        (!are_few).then_some(length)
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

    /// If it has one value for each label, and another for each other label: the number of labels.
    pub fn mirrored_labels(&self) -> Option<usize> {
        let by_label = self.by_label.as_ref()?;
        (HashSet::<&u64>::from_iter(by_label.values()).len() == by_label.len()).then_some(by_label.len())
    }

    /// How many repeats chance would have put among the rows compared, were they whole numbers drawn evenly from their range.
    pub fn expected_repeats(&self) -> f64 {
        let (low, high) = self.range.unwrap_or_default();
        (self.numbers.min(COMPARED_ROWS) as f64).powi(2) / (2.0 * (high - low + 1.0))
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

pub(super) fn hash(cell: &Cell) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(cell.spelling())
}

/// A number, and the short word that follows it or the mark that comes before: `12 kg`, `3.5km/h`, `<0.5`.
fn measure(text: &str) -> Option<(&str, &str)> {
    let unmarked = text.trim_start_matches(['<', '>', '=', '≤', '≥', '~', '≈']);
    let (amount, unit) = match text.len() - unmarked.len() {
        0 => text.split_at(text.find(|c: char| c.is_alphabetic() || matches!(c, '°' | '*'))?),
        mark => (unmarked, &text[..mark]),
    };
    (unit.chars().count() <= 8 && number::parse(amount.trim()).is_some()).then_some((amount, unit))
}

/// One spelling for each key, the first that is given: numbers in order, then words in order.
///
/// Sorting keeps the order of the buyer's rows out of the terms.
pub(crate) fn sorted<'a>(spellings: impl Iterator<Item = &'a String>) -> Vec<String> {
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
