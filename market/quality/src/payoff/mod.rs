//! From what the buyer values to the table of payoffs that the terms carry.

mod costs;
mod error;
mod number;
mod warning;

use std::fmt;

use zkv_core::market::Payoff;

pub use self::costs::Costs;
pub use self::error::PayoffError;
pub use self::warning::payoff_warning;
use crate::classes::class_counts;

/// The weights that `balanced` may give a class, where the largest class has the first. They are public, so
/// they are coarse: each stands for shares that differ by up to two fifths.
const WEIGHTS: [u32; 19] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024];
/// A smaller class is weighed as if it had this many rows, so that a stray row cannot steer the budget.
const FEWEST_WEIGHED: usize = 5;
/// Under `ordinal`, a class earns nothing from a label this fraction of the range away: a third.
const ORDINAL_SLOPE: usize = 3;

/// What a validation row gains from a neighbour's label.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum PayoffRule {
    /// 1 from its own label and 0 from any other: the paper's game.
    #[default]
    Accuracy,
    /// Each class's validation rows together count alike, and half of what a guess earns is taken off.
    Balanced,
    /// A label earns less the farther it is from the truth, in the order of the classes.
    Ordinal,
    /// The buyer's own table.
    Costs(Costs),
}

impl PayoffRule {
    /// The rule called `accuracy`, `balanced` or `ordinal`.
    pub fn named(name: &str) -> Option<Self> {
        let mut rules = [Self::Accuracy, Self::Balanced, Self::Ordinal].into_iter();
        rules.find(|rule| rule.to_string().eq_ignore_ascii_case(name.trim()))
    }

    /// The table for a buyer with these classes and labels. Accuracy needs none.
    pub fn table(&self, classes: &[String], labels: &[u16]) -> Result<Option<Payoff>, PayoffError> {
        let rows = match self {
            Self::Accuracy => return Ok(None),
            _ if classes.len() > Payoff::MAX_CLASSES => {
                return Err(PayoffError::TooManyClasses { classes: classes.len() });
            }
            Self::Balanced => balanced(&class_counts(labels, classes.len())),
            Self::Ordinal => ordinal(classes.len()),
            Self::Costs(costs) => costs.in_order_of(classes)?,
        };
        Payoff::new(rows).map(Some).map_err(|error| PayoffError::Refused { reason: error.to_string() })
    }
}

impl fmt::Display for PayoffRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Accuracy => "accuracy",
            Self::Balanced => "balanced",
            Self::Ordinal => "ordinal",
            Self::Costs(_) => "costs",
        })
    }
}

/// A guess among the buyer's P classes is right once in P, so half a guess is `1 / 2P` of a right label. Times
/// 2P, the column of a class of weight w has `w (2P - 1)` for the right label and `-w` for any other.
fn balanced(counts: &[usize]) -> Vec<Vec<i32>> {
    let largest = counts.iter().copied().max().unwrap_or(0).max(FEWEST_WEIGHED);
    // No validation row reads the column of a class that the buyer lacks, so it need not widen the range.
    let ratio =
        |count: usize| if count == 0 { 1.0 } else { largest as f64 / count.max(FEWEST_WEIGHED) as f64 };
    let weights = Vec::from_iter(counts.iter().map(|&count| nearest_weight(ratio(count))));
    let present = counts.iter().filter(|&&count| count > 0).count().max(2);
    let right = (2 * present - 1) as i64;
    let table = square(counts.len(), |label, truth| {
        i64::from(weights[truth]) * if label == truth { right } else { -1 }
    });
    within_range(&in_lowest_terms(table))
}

fn nearest_weight(ratio: f64) -> u32 {
    let distance = |weight: u32| (f64::from(weight) / f64::from(WEIGHTS[0]) / ratio).ln().abs();
    WEIGHTS.into_iter().min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(WEIGHTS[0])
}

fn ordinal(classes: usize) -> Vec<Vec<i32>> {
    // Among three or four classes the next one is already a third of the range away, and still earns a part.
    // Among two it is the opposite, and earns nothing.
    let right = if classes > 2 { (classes - 1).max(ORDINAL_SLOPE + 1) } else { 1 };
    let table =
        square(classes, |label, truth| right.saturating_sub(ORDINAL_SLOPE * label.abs_diff(truth)) as i64);
    within_range(&in_lowest_terms(table))
}

fn square<T>(classes: usize, entry: impl Fn(usize, usize) -> T) -> Vec<Vec<T>> {
    (0..classes).map(|label| (0..classes).map(|truth| entry(label, truth)).collect()).collect()
}

/// Shares do not depend on the table's unit, and a smaller range leaves the scores more bits.
fn in_lowest_terms(mut table: Vec<Vec<i64>>) -> Vec<Vec<i64>> {
    let divisor = table.iter().flatten().fold(0, |divisor, &entry| num_integer::gcd(divisor, entry)).max(1);
    table.iter_mut().flatten().for_each(|entry| *entry /= divisor);
    table
}

/// The table as it is if its entries are small enough, and otherwise shrunk and rounded.
fn within_range(table: &[Vec<i64>]) -> Vec<Vec<i32>> {
    let largest = table.iter().flatten().map(|entry| entry.abs()).max().unwrap_or(0);
    let factor = (f64::from(Payoff::MAX_ENTRY) / largest as f64).min(1.0);
    square(table.len(), |label, truth| (table[label][truth] as f64 * factor).round() as i32)
}
