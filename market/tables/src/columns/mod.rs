//! From rows of cells to columns: which is which, and what each holds.

pub(crate) mod matching;
pub(crate) mod picked;
pub(crate) mod profile;
pub(crate) mod survey;
