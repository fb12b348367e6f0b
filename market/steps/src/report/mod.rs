//! What people read after a market: scores as CSV, and self-contained HTML pages.

mod classes;
mod html;
mod operator;
mod provider;

use std::fmt::Write;

pub use classes::{Tally, tally};
pub use operator::operator;
pub use provider::Assurance;
use zkv_core::internal::text::csv_field;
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

impl Account<'_> {
    /// The text of `NAME.scores.csv`.
    pub fn csv(&self) -> String {
        // A text that grew would be held twice while it moved.
        let ids: usize = self.ids.iter().map(|id| 1 + csv_field(id).len()).sum();
        let mut text = String::with_capacity(52 * (self.scores.len() + 1) + ids);
        text += if self.ids.is_empty() { "row,value,score\n" } else { "row,value,score,id\n" };
        for (row, &score) in self.scores.iter().enumerate() {
            // Writing to a string cannot fail.
            let _ = write!(text, "{},{},{score}", row + 1, self.statement.shapley_value(score));
            if let Some(id) = self.ids.get(row) {
                text.push(',');
                text += &csv_field(id);
            }
            text.push('\n');
        }
        text
    }
}

/// A count with its thousands marked.
pub fn grouped(count: impl std::borrow::Borrow<usize>) -> String {
    zkv_core::internal::text::grouped(*count.borrow() as u64)
}
