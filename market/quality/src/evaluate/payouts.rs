//! What the seed of the planes, and copying, do to payouts.

use zkv_core::valuation::{Rows, pool};
use zkv_kernels::RowError;

use super::trial::Trial;
use super::{Shape, Summary};

/// Where the training rows are cut, in tenths: four providers hold 40, 30, 20 and 10 per cent.
const CUTS: [usize; 5] = [0, 4, 7, 9, 10];
/// How many times the smallest provider sends its rows.
const COPIES: [usize; 3] = [2, 5, 10];

/// One provider's part of the budget.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Share {
    /// The provider's rows.
    pub rows: usize,
    /// The fraction of the budget that it gets, over [`Share::SEEDS`] draws of the planes.
    pub of_budget: Summary,
}

impl Share {
    /// The draws of the planes behind each share.
    pub const SEEDS: usize = 10;
}

/// The smallest provider's part of the budget when it alone repeats its rows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Copying {
    /// How many times it sends each row.
    pub copies: usize,
    /// The mean fraction of the budget that it gets.
    pub of_budget: f64,
}

/// The fraction of the budget that each of these totals earns.
pub fn fractions(totals: &[i64]) -> Vec<f64> {
    let pool = pool(totals).max(1) as f64;
    totals.iter().map(|&total| total.max(0) as f64 / pool).collect()
}

/// The training rows among four providers, the largest first.
pub(super) fn providers(trial: &Trial) -> [Rows; 4] {
    let cuts = CUTS.map(|tenths| trial.training.len() * tenths / 10);
    std::array::from_fn(|index| trial.training.slice(cuts[index]..cuts[index + 1]))
}

/// The fraction of the budget that each provider earns under one draw of the planes.
pub(super) fn of_budget(
    trial: &Trial,
    providers: &[&Rows],
    shape: Shape,
    draw: usize,
) -> Result<Vec<f64>, RowError> {
    let scores = trial.scores(providers, shape, draw)?;
    Ok(fractions(&Vec::from_iter(scores.iter().map(|scores| scores.iter().sum()))))
}

pub(super) fn shares(trial: &Trial, shape: Shape) -> Result<Vec<Share>, RowError> {
    with_copies(trial, shape, 1)
}

pub(super) fn copying(trial: &Trial, shape: Shape) -> Result<Vec<Copying>, RowError> {
    let copying = |copies| {
        let shares = with_copies(trial, shape, copies)?;
        Ok(Copying { copies, of_budget: shares[shares.len() - 1].of_budget.mean })
    };
    COPIES.into_iter().map(copying).collect()
}

/// Every provider's share, if the last sends its rows `copies` times.
fn with_copies(trial: &Trial, shape: Shape, copies: usize) -> Result<Vec<Share>, RowError> {
    let mut providers = providers(trial);
    if let Some(last) = providers.last_mut() {
        (last.features, last.labels) = (last.features.repeat(copies), last.labels.repeat(copies));
    }
    let providers: Vec<&Rows> = providers.iter().collect();

    let of_draw = |draw| of_budget(trial, &providers, shape, draw);
    let draws = (0..Share::SEEDS).map(of_draw).collect::<Result<Vec<Vec<f64>>, RowError>>()?;
    let share = |(index, rows): (usize, &&Rows)| Share {
        rows: rows.len(),
        of_budget: Summary::of(draws.iter().map(|fractions| fractions[index])),
    };
    Ok(providers.iter().enumerate().map(share).collect())
}
