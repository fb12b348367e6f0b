//! How a field of a nested format becomes columns. A list of numbers gives one for each entry.

use zkv_core::limits;

use super::header::commonest;
use crate::cell::Cell;
use crate::error::{Error, Result};

/// The rows that show whether a field's lists have one length.
pub(crate) const SAMPLE_ROWS: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    Single,
    /// Numbers, this many in each row.
    List(usize),
    /// One column that is never decoded: images, tokens, lists of text, deeper nesting.
    Opaque,
}

/// The one length of a field whose first lists with any entries have these. If a few differ they are faults, and if
/// more than a tenth do, the field is no vector.
pub(crate) fn usual_length(lengths: &[usize]) -> Option<usize> {
    let is_usual =
        |&usual: &usize| 10 * lengths.iter().filter(|&&length| length != usual).count() <= lengths.len();
    commonest(lengths.iter().copied()).filter(is_usual).filter(|usual| limits::FEATURES.contains(usual))
}

impl Layout {
    pub fn of_lists(lengths: &[usize]) -> Self {
        usual_length(lengths).map_or(Self::Opaque, Self::List)
    }

    pub fn width(self) -> usize {
        if let Self::List(length) = self { length } else { 1 }
    }

    /// The names of a field's columns.
    pub fn names(self, field: &str) -> Vec<String> {
        match self {
            Self::List(length) => (0..length).map(|entry| format!("{field}[{entry}]")).collect(),
            _ => vec![field.to_owned()],
        }
    }

    /// Checks that the cells from `start` on are one row's. An absent list is all missing values.
    #[inline]
    pub fn fit(self, cells: &mut Vec<Cell>, start: usize) -> Result<()> {
        match cells.len() - start {
            0 => cells.resize(start + self.width(), Cell::Empty),
            length if length == self.width() => {}
            length => {
                let cause = format!("this list has length {length}, but most have length {}", self.width());
                return Err(Error::new(
                    cause,
                    "give every list one length; the buyer can leave it out with --ignore",
                ));
            }
        }
        Ok(())
    }
}

/// For each field, whether any of its columns is wanted.
pub(super) fn wanted_fields(layouts: impl Iterator<Item = Layout>, mut wanted: &[bool]) -> Vec<bool> {
    layouts.map(|layout| wanted.split_off(..layout.width()).is_some_and(|own| own.contains(&true))).collect()
}
