//! The lines that a database's console, or Markdown, prints among a table's rows.

use crate::cell::Cell;
use crate::notice::Notices;
use crate::place::{Place, Tally};
use crate::text::counted;

/// The most words in a count of rows, which is as many cells if spaces part them.
const LONGEST_COUNT: usize = 8;

#[derive(Default)]
pub(super) struct Printout {
    skipped: Tally,
    /// The rows that the file says it has.
    claimed: Option<usize>,
}

impl Printout {
    /// Whether a line is a rule or a count of rows. A rule with several cells could be a row of missing values, so
    /// it is skipped only `before_data`.
    pub fn skips(&mut self, line: usize, cells: &[Cell], before_data: bool) -> bool {
        let count = row_count(cells);
        let is_alone = || cells[1..].iter().all(Cell::is_empty);
        let is_time = |_| is_alone() && cells[0].spelling().starts_with("Completion time:");
        let skips = count.is_some()
            || is_rule(cells) && (before_data || is_alone())
            || self.claimed.is_some_and(is_time);
        if let Some(count) = count {
            self.claimed = Some(self.claimed.unwrap_or(0).saturating_add(count));
        }
        if skips {
            self.skipped.add(Place::line(line), String::new);
        }
        skips
    }

    pub fn report(&self, rows: usize, notices: &mut Notices) {
        if let Some(Tally { count, first, .. }) = self.skipped.any() {
            let lines = counted(*count, "line");
            notices.note(format!(
                "{lines} skipped as a rule of dashes or a count of rows, the first on {first}"
            ));
        }
        if let Some(claimed) = self.claimed.filter(|&claimed| claimed != rows) {
            let claimed = counted(claimed, "row");
            notices.warn(format!("it says that it has {claimed}, but has {rows}; check that it is whole"));
        }
    }
}

/// `---,-----`, `----+----` or `|:---|---:|`.
fn is_rule(cells: &[Cell]) -> bool {
    let is_dashes = |cell: &Cell| match cell {
        Cell::Text(text) => text.bytes().all(|byte| matches!(byte, b'-' | b'=' | b'+' | b':' | b' ')),
        other => other.is_empty(),
    };
    // Grades such as `+++` are no rule.
    let is_long = |cell: &Cell| ["---", "==="].iter().any(|run| cell.spelling().contains(run));
    cells.iter().all(is_dashes) && cells.iter().any(is_long)
}

/// The number in `(60 rows affected)`, `(60 rows)`, `60 rows selected.` or `60 rows in set (0.01 sec)`.
fn row_count(cells: &[Cell]) -> Option<usize> {
    let is_wordy = match cells {
        [_] | [_, Cell::Empty, ..] => cells[1..].iter().all(Cell::is_empty),
        [_, Cell::Text(second), ..] => second.starts_with("row") && cells.len() <= LONGEST_COUNT,
        _ => false,
    };
    let text = is_wordy.then(|| Vec::from_iter(cells.iter().map(Cell::spelling)).join(" "))?;
    let words = Vec::from_iter(text.split([' ', '(', ')', '.']).filter(|word| !word.is_empty()));
    match words[..] {
        [count, "row" | "rows"] if text.starts_with('(') => count.parse().ok(),
        [count, "row" | "rows", "affected" | "selected"]
        | [count, "row", "s", "affected"]
        | [count, "row" | "rows", "in", "set", ..] => count.parse().ok(),
        _ => None,
    }
}
