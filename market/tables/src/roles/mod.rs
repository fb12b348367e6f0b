//! What becomes of each of the buyer's columns, and of its labels.

pub(crate) mod assign;
pub(crate) mod classes;
mod decide;
mod doubts;
mod losses;
pub(crate) mod role;
