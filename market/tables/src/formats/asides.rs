//! Tells rows of totals and of units from rows of data. None is dropped: the guess only words an error.

use super::header::Line;
use crate::cell::Cell;
use crate::place::Aside;

/// What a row of totals starts with, in any case.
const TOTALS: [&str; 12] = [
    "total",
    "grand total",
    "subtotal",
    "sum",
    "mean",
    "average",
    "avg",
    "median",
    "overall",
    "gesamt",
    "summe",
    "totale",
];
/// Fewer rows add up to another by chance.
const FEWEST_ROWS: usize = 4;

#[derive(Default)]
pub(super) struct Asides {
    /// The columns that hold numbers.
    numeric: Vec<usize>,
    /// The first and last of them, each with its sum so far.
    sums: Vec<(usize, f64)>,
    rows: usize,
    /// Whether the last row was the sum of all those above it.
    pub ends_in_sums: bool,
}

impl Asides {
    pub fn new(sample: &[Line]) -> Self {
        let holds_numbers = |&column: &usize| {
            2 * sample.iter().filter_map(|line| line.cells.get(column)?.number()).count() > sample.len()
        };
        let width = sample.iter().map(|line| line.cells.len()).max().unwrap_or(0);
        let numeric = Vec::from_iter((0..width).filter(holds_numbers));
        let sums = numeric.first().into_iter().chain(numeric.last()).map(|&column| (column, 0.0)).collect();
        Self { numeric, sums, ..Self::default() }
    }

    /// What the next row looks like.
    pub fn judge(&mut self, cells: &[Cell]) -> Option<Aside> {
        // A sum of 0 or 1 is met by chance.
        let (mut matched, mut missed) = (false, false);
        for (column, sum) in &mut self.sums {
            let Some(value) = cells.get(*column).and_then(Cell::number) else { continue };
            let adds_up = (value - *sum).abs() <= 1e-4 * sum.abs();
            (matched, missed) = (matched || adds_up && sum.abs() > 1.0, missed || !adds_up);
            *sum += value;
        }
        self.rows += 1;
        self.ends_in_sums = matched && !missed && self.rows > FEWEST_ROWS;
        let named = cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| {
            let Cell::Text(text) = cell else { return false };
            let bare = text.trim_end_matches([':', 's', 'S']);
            TOTALS.iter().any(|word| bare.eq_ignore_ascii_case(word))
        });
        let above_numbers = || self.numeric.iter().filter_map(|&column| cells.get(column));
        match () {
            _ if self.ends_in_sums
                || named
                || matched && self.rows > FEWEST_ROWS && cells.contains(&Cell::Empty) =>
            {
                Some(Aside::Totals)
            }
            _ if self.rows == 1 && above_numbers().any(Cell::is_word) => {
                above_numbers().all(|cell| cell.number().is_none()).then_some(Aside::Units)
            }
            _ => None,
        }
    }
}
