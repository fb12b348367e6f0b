//! A provider's scores, for a spreadsheet.

use std::ops::Range;

use rayon::prelude::*;
use zkv_core::internal::text::csv_field;

use super::Account;

/// The rows that one thread spells at a time.
const PIECE_ROWS: usize = 1 << 13;
/// What a line usually takes, less its ID.
const LINE_BYTES: usize = 52;

impl Account<'_> {
    /// The text of `NAME.scores.csv`.
    pub fn csv(&self) -> String {
        // A text that grew would be held twice while it moved.
        let ids: usize = self.ids.iter().map(|id| 1 + csv_field(id).len()).sum();
        let mut text = String::with_capacity(LINE_BYTES * (self.scores.len() + 1) + ids);
        text.extend(self.csv_pieces());
        text
    }

    /// The same text, of which little is held at once.
    pub fn csv_pieces(&self) -> impl Iterator<Item = String> {
        let header = if self.ids.is_empty() { "row,value,score\n" } else { "row,value,score,id\n" };
        let rows = self.scores.len();
        let together = PIECE_ROWS * rayon::current_num_threads();
        let pieces = move |first: usize| -> Vec<String> {
            let starts = (first..rows.min(first + together)).into_par_iter().step_by(PIECE_ROWS);
            starts.map(|start| self.lines(start..rows.min(start + PIECE_ROWS))).collect()
        };
        [header.into()].into_iter().chain((0..rows).step_by(together).flat_map(pieces))
    }

    fn lines(&self, rows: Range<usize>) -> String {
        let mut text = String::with_capacity(LINE_BYTES * rows.len());
        let mut integer = itoa::Buffer::new();
        for row in rows {
            text += integer.format(row + 1);
            text.push(',');
            push_decimal(&mut text, self.statement.shapley_value(self.scores[row]));
            text.push(',');
            text += integer.format(self.scores[row]);
            if let Some(id) = self.ids.get(row) {
                text.push(',');
                text += &csv_field(id);
            }
            text.push('\n');
        }
        text
    }
}

/// The shortest decimal that reads back as this value, with no small exponent. `Display` takes several times as long.
fn push_decimal(text: &mut String, value: f64) {
    let mut buffer = zmij::Buffer::new();
    let digits = buffer.format(value.abs());
    if value < 0.0 {
        text.push('-');
    }
    let small =
        digits.rsplit_once('-').and_then(|(digits, power)| Some((digits, power.parse::<usize>().ok()?)));
    let Some((digits, power)) = small else { return *text += digits.strip_suffix(".0").unwrap_or(digits) };
    let (first, rest) = digits.trim_end_matches('e').split_at(1);
    *text += "0.";
    text.extend(std::iter::repeat_n('0', power - 1));
    *text += first;
    *text += rest.trim_start_matches('.');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_spelt_as_display_spells_them() {
        let thirds = (0..40).map(|power| -0.7 / 3f64.powi(power));
        for value in [0.0, 1.0, -12.5, 1e-5, 1e-7, 2.5e-18].into_iter().chain(thirds) {
            let mut text = String::new();
            push_decimal(&mut text, value);
            assert_eq!(text, value.to_string());
        }
    }
}
