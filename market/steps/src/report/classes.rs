//! Values by class. They tell a rule that slights a class from rows that are at fault.

use zkv_core::market::Statement;

use super::grouped;
use super::html::{self, Html, bar, remark, table, text};

/// A table of more classes than this is no help to a reader, so only the largest are listed.
const LISTED_CLASSES: usize = 40;

/// The rows of one class.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    rows: usize,
    negative: usize,
    value: f64,
}

impl Tally {
    /// Of rows whose scores have this total.
    pub fn new(statement: &Statement, rows: usize, negative: usize, total: i128) -> Self {
        Self { rows, negative, value: total as f64 * statement.shapley_value(1) }
    }

    /// Whether a negative value is the exception in this class, and so says something of its row.
    pub fn is_mostly_valued(self) -> bool {
        2 * self.negative < self.rows
    }
}

/// A tally for each of the terms' classes, over some providers' scores and labels.
pub fn tally<'a>(
    statement: &Statement,
    providers: impl IntoIterator<Item = (&'a [i64], &'a [u16])>,
) -> Vec<Tally> {
    let mut sums = vec![(0, 0, 0); statement.terms().classes()];
    for (scores, labels) in providers {
        for (&score, &label) in scores.iter().zip(labels) {
            let (rows, negative, total) = &mut sums[usize::from(label)];
            *rows += 1;
            *negative += usize::from(score < 0);
            *total += i128::from(score);
        }
    }
    sums.into_iter().map(|(rows, negative, total)| Tally::new(statement, rows, negative, total)).collect()
}

pub fn section(statement: &Statement, tallies: &[Tally]) -> Html {
    let classes = statement.terms().schema.classes.iter().zip(tallies);
    let mut listed = Vec::from_iter(classes.filter(|(_, tally)| tally.rows > 0));
    let mut remarks = Vec::new();
    if listed.len() > LISTED_CLASSES {
        remarks.push(remark(format!("These are the {LISTED_CLASSES} largest of {} classes.", listed.len())));
        listed.sort_by_key(|(_, tally)| std::cmp::Reverse(tally.rows));
        listed.truncate(LISTED_CLASSES);
    }
    if listed.iter().any(|(_, tally)| !tally.is_mostly_valued()) {
        remarks.push(remark(match statement.payoff() {
            None => {
                "Where most of a class's rows are negative, that says little about any one of them. Plain \
                 accuracy does this to the true rows of a class that is rare among the buyer's."
            }
            Some(_) => {
                "Where most of a class's rows are negative, that says little about any one of them. The class \
                 may be hard to predict, or count for little under the buyer's payoffs."
            }
        }));
    }
    let values = listed.iter().map(|(_, tally)| tally.value);
    let axis = (values.clone().fold(0.0, f64::min), values.fold(0.0, f64::max));
    let row = |(class, tally): &(&String, &Tally)| {
        let counts = [tally.rows, tally.negative].map(|count| text(grouped(count)));
        let value = [text(format!("{:.6}", tally.value)), bar(tally.value, axis)];
        [text(class)].into_iter().chain(counts).chain(value).collect()
    };
    let table = table(&["Class", "Rows", "Negative", "Value", ""], listed.iter().map(row));
    html::section("Value by class", [table].into_iter().chain(remarks))
}
