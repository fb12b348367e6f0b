//! What people read after a market: scores as CSV, and self-contained HTML pages.

mod classes;
mod html;
mod operator;
mod provider;
mod scores;

pub use classes::{Tally, tally};
pub use operator::operator;
pub use provider::Assurance;
use zkv_core::market::Statement;

use crate::Share;

/// One provider's results. It holds nothing of any other provider's.
pub struct Account<'a> {
    pub statement: &'a Statement,
    pub pool: u64,
    pub share: &'a Share,
    pub scores: &'a [i64],
    /// Each row's class.
    pub labels: &'a [u16],
    /// One for each row, or none.
    pub ids: &'a [String],
}

/// A count with its thousands marked.
pub fn grouped(count: impl std::borrow::Borrow<usize>) -> String {
    zkv_core::internal::text::grouped(*count.borrow() as u64)
}
