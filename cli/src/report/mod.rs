//! What people read after a market: scores as CSV, and self-contained HTML pages.

mod html;
mod operator;
mod provider;

use std::borrow::Cow;
use std::fmt::Write;

pub use operator::operator;
pub use provider::Assurance;
use zkv_core::market::Statement;

use crate::Share;
use crate::share::value_of;

/// One provider's results. It holds nothing of any other provider's.
pub struct Account<'a> {
    pub statement: &'a Statement,
    pub pool: u64,
    pub share: &'a Share,
    pub scores: &'a [i64],
    /// One for each row, or none.
    pub ids: &'a [String],
}

impl Account<'_> {
    /// The text of `NAME.scores.csv`.
    pub fn csv(&self) -> String {
        let mut text = String::with_capacity(52 * (self.scores.len() + 1));
        text += if self.ids.is_empty() { "row,value,score\n" } else { "row,value,score,id\n" };
        for (row, &score) in self.scores.iter().enumerate() {
            // Writing to a string cannot fail.
            let _ = write!(text, "{},{},{score}", row + 1, value_of(score, self.statement));
            if let Some(id) = self.ids.get(row) {
                text.push(',');
                text += &csv_text(id);
            }
            text.push('\n');
        }
        text
    }
}

/// A CSV field that a spreadsheet reads as this text: an apostrophe disarms what would be a formula.
pub fn csv_text(text: &str) -> Cow<'_, str> {
    let is_number = || text.parse::<f64>().is_ok_and(f64::is_finite);
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) && !is_number();
    let text = if formula { Cow::Owned(format!("'{text}")) } else { text.into() };
    if text.contains([',', ';', '"', '\t', '\r', '\n']) {
        return format!("\"{}\"", text.replace('"', "\"\"")).into();
    }
    text
}

/// A whole number with its thousands marked.
pub fn grouped(number: impl ToString) -> String {
    let digits = number.to_string();
    let marked = |(place, digit): (usize, char)| {
        (place > 0 && (digits.len() - place).is_multiple_of(3)).then_some(',').into_iter().chain([digit])
    };
    digits.char_indices().flat_map(marked).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_stay_text() {
        let cases = [("p-7", "p-7"), ("-12", "-12"), ("=1+1", "'=1+1"), ("@a,\"b\"", "\"'@a,\"\"b\"\"\"")];
        for (text, field) in cases {
            assert_eq!(csv_text(text), field);
        }
    }

    #[test]
    fn thousands_are_marked() {
        assert_eq!([0, 999, 1000, 1_234_567].map(grouped), ["0", "999", "1,000", "1,234,567"]);
    }
}
