//! One column's missing values, range and commonest value, in a fixed amount of memory.

use std::collections::HashMap;

use super::findings::Commonest;

/// The different values that are counted at once.
const COUNTERS: usize = 256;
/// Text is compared, and shown, up to this many characters.
const LONGEST_TEXT: usize = 80;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Value {
    /// The bits of a float.
    Number(u64),
    Text(String),
}

struct Counter {
    /// Its rows since it was last taken up, and the order in which it was.
    rows: usize,
    rank: usize,
    /// Those rows, less one for each value that has found no room since.
    credit: usize,
}

#[derive(Default)]
pub(super) struct Summary {
    pub missing: usize,
    pub range: Option<[f64; 2]>,
    /// Misra and Gries's summary, which keeps every value that is in more than one row in `COUNTERS`.
    counters: HashMap<Value, Counter>,
    counted: usize,
    has_overflowed: bool,
}

impl Summary {
    /// NaN is a missing value.
    pub fn add_number(&mut self, number: f64) {
        if number.is_nan() {
            self.missing += 1;
            return;
        }
        self.widen(number);
        // Adding zero turns -0 into 0.
        self.count(Value::Number((number + 0.0).to_bits()));
    }

    pub fn add_text(&mut self, text: &str) {
        let end = text.char_indices().nth(LONGEST_TEXT).map_or(text.len(), |(end, _)| end);
        let ellipsis = if end < text.len() { "..." } else { "" };
        self.count(Value::Text([&text[..end], ellipsis].concat()));
    }

    /// Takes a number into the range alone.
    pub fn widen(&mut self, number: f64) {
        if number.is_finite() {
            let [least, most] = self.range.unwrap_or([number; 2]);
            self.range = Some([least.min(number), most.max(number)]);
        }
    }

    fn count(&mut self, value: Value) {
        self.counted += 1;
        if let Some(counter) = self.counters.get_mut(&value) {
            counter.rows += 1;
            counter.credit += 1;
        } else if self.counters.len() < COUNTERS {
            self.counters.insert(value, Counter { rows: 1, rank: self.counted, credit: 1 });
        } else {
            self.has_overflowed = true;
            self.counters.retain(|_, counter| {
                counter.credit -= 1;
                counter.credit > 0
            });
        }
    }

    /// Among equals, the first.
    pub fn commonest(&self) -> Option<Commonest> {
        let recurring = self.counters.iter().filter(|(_, counter)| counter.rows > 1);
        let (value, counter) =
            recurring.max_by_key(|(_, counter)| (counter.rows, std::cmp::Reverse(counter.rank)))?;
        let value = match value {
            Value::Number(bits) => f64::from_bits(*bits).to_string(),
            Value::Text(text) => text.clone(),
        };
        Some(Commonest { value, rows: counter.rows, exact: !self.has_overflowed })
    }
}
