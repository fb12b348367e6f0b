//! A party's own codes for no value, as `--missing` lists them.

use super::value::Cell;
use crate::text::fold;

#[derive(Clone, Default)]
pub(crate) struct Codes {
    /// Each number, and what it becomes in a column of 32-bit floats.
    numbers: Vec<[f64; 2]>,
    words: Vec<String>,
}

impl Codes {
    pub fn new(list: &[String]) -> Self {
        let mut codes = Self::default();
        for code in list {
            match Cell::text(code).number() {
                Some(number) => codes.numbers.push([number, f64::from(number as f32)]),
                None => codes.words.push(fold(code)),
            }
        }
        codes
    }

    /// The cell, or an empty one if it holds a code. Numbers match by value, and words in any case.
    #[inline]
    pub fn blank<'c>(&self, cell: &'c Cell<'c>) -> &'c Cell<'c> {
        let has_any = !self.numbers.is_empty() || !self.words.is_empty();
        if has_any && self.lists(cell) { &Cell::Empty } else { cell }
    }

    fn lists(&self, cell: &Cell) -> bool {
        match (cell, cell.number().or_else(|| cell.respelt()?.number())) {
            (Cell::Float(value), _) => self.numbers.as_flattened().contains(value),
            (_, Some(value)) => self.numbers.iter().any(|[code, _]| *code == value),
            (Cell::Text(text), None) => !self.words.is_empty() && self.words.contains(&fold(text)),
            _ => false,
        }
    }
}
