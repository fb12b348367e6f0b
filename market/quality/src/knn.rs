//! Exact KNN-Shapley (Jia et al., 2019): the yardstick for LSH-Shapley.
//!
//! For one validation row, rank the n training rows from 1, nearest first. Let `hit(i)` be 1 if the
//! row of rank i has its label, and `w(i) = 1 / max(k, i)`. Then the row of rank i is worth
//!
//! ```text
//! hit(i) w(i) - sum over j > i of hit(j) (w(j - 1) - w(j))
//! ```
//!
//! This is linear in the hits, so its mean over all orders of tied rows has a closed form too. For the
//! same reason it holds under a payoff, where a hit is what the validation row gains from that label.

use rayon::prelude::*;
use zkv_core::limits::{self, LimitError};
use zkv_core::market::Payoff;
use zkv_core::valuation::Rows;

use crate::Points;

/// The usual k.
pub const NEIGHBOURS: usize = 5;

/// Values are summed as multiples of 2^-62, so that the order of summing changes no bit.
const UNIT: f64 = (1u64 << 62) as f64;

/// Why a game has no KNN-Shapley values.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KnnError {
    /// There are no rows or no neighbours, or too many.
    #[error(transparent)]
    Limit(#[from] LimitError),
    /// Some rows are too long, not as wide as the validation rows, or of a class that the payoff lacks.
    #[error("the rows were not all quantised under one schema")]
    Mismatch,
}

/// Each provider's rows' Shapley values, in the game whose utility is the share of a validation row's
/// `neighbours` nearest rows that have its label, averaged over validation rows.
///
/// Nearer means a larger cosine. Rows that tie get their mean value over all ways to order them,
/// so neither the order of rows nor that of providers matters. Memory is 32 bytes a row and thread.
pub fn knn_shapley(
    providers: &[&Rows],
    validation: &Rows,
    neighbours: usize,
) -> Result<Vec<Vec<f64>>, KnnError> {
    knn_shapley_under(None, providers, validation, neighbours)
}

/// As [`knn_shapley`], where a neighbour is worth its payoff. Values are in the payoff's units.
pub fn knn_shapley_under(
    payoff: Option<&Payoff>,
    providers: &[&Rows],
    validation: &Rows,
    neighbours: usize,
) -> Result<Vec<Vec<f64>>, KnnError> {
    let labels = Vec::from_iter(providers.iter().map(|rows| &rows.labels[..]));
    check_sizes(&labels, validation.len(), validation.width, neighbours)?;
    let fits = |rows: &&Rows| {
        rows.width == validation.width
            && rows.features.len() == rows.len() * rows.width
            && rows.iter().all(limits::is_short)
    };
    if !providers.iter().chain([&validation]).all(fits) {
        return Err(KnnError::Mismatch);
    }
    // Rounding leaves rows of unequal length, and those that came out long would be everyone's nearest.
    let rows = providers.iter().flat_map(|rows| rows.iter());
    let rows = Vec::from_iter(rows.map(|row| (row, f64::from(dot(row, row).max(1)))));
    let probes = Vec::from_iter(validation.iter());
    // The signed square takes one rounding, so equal cosines tie exactly.
    let nearness = |row: usize, probe: usize| {
        let product = f64::from(dot(rows[row].0, probes[probe]));
        product * product.abs() / rows[row].1
    };
    values(payoff, &labels, &validation.labels, neighbours, nearness)
}

/// As [`knn_shapley`], where nearer means a smaller Euclidean distance.
pub fn knn_shapley_euclidean(
    providers: &[&Points],
    validation: &Points,
    neighbours: usize,
) -> Result<Vec<Vec<f64>>, KnnError> {
    knn_shapley_euclidean_under(None, providers, validation, neighbours)
}

/// As [`knn_shapley_under`], where nearer means a smaller Euclidean distance.
pub fn knn_shapley_euclidean_under(
    payoff: Option<&Payoff>,
    providers: &[&Points],
    validation: &Points,
    neighbours: usize,
) -> Result<Vec<Vec<f64>>, KnnError> {
    let labels = Vec::from_iter(providers.iter().map(|points| &points.labels[..]));
    check_sizes(&labels, validation.labels.len(), validation.width, neighbours)?;
    let fits = |points: &&Points| {
        points.width == validation.width
            && points.coordinates.len() == points.labels.len() * points.width
            && points.coordinates.iter().all(|x| x.is_finite())
    };
    if !providers.iter().chain([&validation]).all(fits) {
        return Err(KnnError::Mismatch);
    }
    let rows = Vec::from_iter(providers.iter().flat_map(|points| points.iter()));
    let probes = Vec::from_iter(validation.iter());
    let nearness = |row: usize, probe: usize| -squared_distance(rows[row], probes[probe]);
    values(payoff, &labels, &validation.labels, neighbours, nearness)
}

fn check_sizes(labels: &[&[u16]], probes: usize, width: usize, neighbours: usize) -> Result<(), LimitError> {
    let rows = labels.iter().map(|labels| labels.len()).sum();
    limits::check("the number of training rows", rows, limits::TRAINING_ROWS)?;
    limits::check("the number of validation rows", probes, limits::VALIDATION_ROWS)?;
    limits::check("the number of features", width, limits::FEATURES)?;
    limits::check("the number of neighbours", neighbours, limits::TRAINING_ROWS)
}

/// The values of rows with these labels. `nearness` takes a row's number among all, and a validation row's.
fn values(
    payoff: Option<&Payoff>,
    providers: &[&[u16]],
    validation: &[u16],
    neighbours: usize,
    nearness: impl Fn(usize, usize) -> f64 + Sync,
) -> Result<Vec<Vec<f64>>, KnnError> {
    let labels = providers.concat();
    let probes = Vec::from_iter(0..validation.len());
    let classes = payoff.map_or(usize::MAX, Payoff::classes);
    if labels.iter().chain(validation).any(|&label| usize::from(label) >= classes) {
        return Err(KnnError::Mismatch);
    }
    let scale = payoff.map_or(1.0, scale);
    let hit = |label: u16, truth: u16| match payoff {
        Some(payoff) => f64::from(payoff.get(label.into(), truth.into())) / scale,
        None => f64::from(label == truth),
    };
    let sum_over = |probes: &[usize]| {
        let (mut sums, mut ranked) = (vec![0; labels.len()], Vec::with_capacity(labels.len()));
        for &probe in probes {
            zkv_system::stop::checkpoint();
            ranked.clear();
            ranked.extend((0..labels.len()).map(|row| Neighbour { nearness: nearness(row, probe), row }));
            ranked.sort_unstable_by(|a, b| a.nearness.total_cmp(&b.nearness));
            credit(&ranked, |row| hit(labels[row], validation[probe]), neighbours, &mut sums);
        }
        sums
    };
    let sums = probes
        .par_chunks(probes.len().div_ceil(rayon::current_num_threads()))
        .map(sum_over)
        .reduce_with(|a, b| a.into_iter().zip(b).map(|(a, b)| a + b).collect());

    let mut values =
        sums.into_iter().flatten().map(|sum| sum as f64 * scale / UNIT / validation.len() as f64);
    Ok(providers.iter().map(|labels| values.by_ref().take(labels.len()).collect()).collect())
}

/// A power of two that brings every payoff within a half of zero, and so every value within 1.
fn scale(payoff: &Payoff) -> f64 {
    let largest = payoff.rows().into_iter().flatten().map(i32::unsigned_abs).max().unwrap_or(1);
    f64::from((2 * largest).next_power_of_two())
}

struct Neighbour {
    nearness: f64,
    row: usize,
}

/// The dot product of two short rows, which cannot wrap. Unchecked 32-bit sums vectorise.
pub(crate) fn dot(a: &[i16], b: &[i16]) -> i32 {
    a.iter().zip(b).fold(0, |sum, (&a, &b)| sum.wrapping_add(i32::from(a) * i32::from(b)))
}

/// Four sums run side by side, so that they vectorise.
fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    let (mut sums, (a, a_rest), (b, b_rest)) = ([0.0; 4], a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut add = |a: &[f64], b: &[f64]| {
        sums.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += (a - b) * (a - b));
    };
    a.iter().zip(b).for_each(|(a, b)| add(a, b));
    add(a_rest, b_rest);
    sums.iter().sum()
}

/// Adds each row's value for one validation row to `sums`. `ranked` has the farthest row first.
fn credit(ranked: &[Neighbour], hit: impl Fn(usize) -> f64, neighbours: usize, sums: &mut [i128]) {
    let weight = |rank: usize| 1.0 / rank.max(neighbours) as f64;
    // The tie in hand has the ranks `before + 1..=last`, and `farther` is the formula's sum beyond it.
    let (mut last, mut farther) = (ranked.len(), 0.0);
    for tie in ranked.chunk_by(|a, b| a.nearness == b.nearness) {
        let (before, size) = (last - tie.len(), tie.len() as f64);
        let hits = tie.iter().map(|neighbour| hit(neighbour.row)).sum::<f64>();
        let mean_weight = (before + 1..=last).map(weight).sum::<f64>() / size;
        let cost_of_a_hit = (mean_weight - weight(last)) / (size - 1.0).max(1.0);
        for neighbour in tie {
            let own = hit(neighbour.row);
            let value = own * mean_weight - (hits - own) * cost_of_a_hit - farther;
            sums[neighbour.row] += i128::from((value * UNIT) as i64);
        }
        farther += hits / size * (weight(before) - weight(last));
        last = before;
    }
}
