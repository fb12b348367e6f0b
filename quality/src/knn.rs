//! Exact KNN-Shapley (Jia et al., 2019): the yardstick for LSH-Shapley.
//!
//! For one validation row, rank the n training rows from 1, nearest first. Let `hit(i)` be 1 if the
//! row of rank i has its label, and `w(i) = 1 / max(k, i)`. Then the row of rank i is worth
//!
//! ```text
//! hit(i) w(i) - sum over j > i of hit(j) (w(j - 1) - w(j))
//! ```
//!
//! This is linear in the hits, so its mean over all orders of tied rows has a closed form too.

use rayon::prelude::*;
use zkv_core::limits::{self, LimitError};
use zkv_core::valuation::Rows;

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
    /// Some rows are too long, or not as wide as the validation rows.
    #[error("the rows were not all quantised under one schema")]
    Mismatch,
}

/// Each provider's rows' Shapley values, in the game whose utility is the share of a validation row's
/// `neighbours` nearest rows that have its label, averaged over validation rows.
///
/// Nearer means a larger dot product. Rows that tie get their mean value over all ways to order them,
/// so neither the order of rows nor that of providers matters. Memory is 24 bytes a row and thread.
pub fn knn_shapley(
    providers: &[&Rows],
    validation: &Rows,
    neighbours: usize,
) -> Result<Vec<Vec<f64>>, KnnError> {
    let labels: Vec<u16> = providers.iter().flat_map(|rows| &rows.labels).copied().collect();
    limits::check("the number of training rows", labels.len(), limits::TRAINING_ROWS)?;
    limits::check("the number of validation rows", validation.len(), limits::VALIDATION_ROWS)?;
    limits::check("the number of features", validation.width, limits::FEATURES)?;
    limits::check("the number of neighbours", neighbours, limits::TRAINING_ROWS)?;
    let fits = |rows: &&Rows| {
        rows.width == validation.width
            && rows.features.len() == rows.len() * rows.width
            && rows.iter().all(limits::is_short)
    };
    if !providers.iter().chain([&validation]).all(fits) {
        return Err(KnnError::Mismatch);
    }

    let probes: Vec<_> = validation.iter().zip(&validation.labels).collect();
    let sum_over = |probes: &[(&[i16], &u16)]| {
        let (mut sums, mut ranked) = (vec![0; labels.len()], Vec::with_capacity(labels.len()));
        for &(probe, &label) in probes {
            ranked.clear();
            for rows in providers {
                let numbered = rows.iter().zip(ranked.len() as u32..);
                ranked.extend(
                    numbered.map(|(features, row)| Neighbour { nearness: dot(features, probe), row }),
                );
            }
            ranked.sort_unstable_by_key(|neighbour| neighbour.nearness);
            credit(&ranked, |row| labels[row as usize] == label, neighbours, &mut sums);
        }
        sums
    };
    let sums = probes
        .par_chunks(probes.len().div_ceil(rayon::current_num_threads()))
        .map(sum_over)
        .reduce_with(|a, b| a.into_iter().zip(b).map(|(a, b)| a + b).collect());

    let mut values = sums.into_iter().flatten().map(|sum| sum as f64 / UNIT / validation.len() as f64);
    Ok(providers.iter().map(|rows| values.by_ref().take(rows.len()).collect()).collect())
}

struct Neighbour {
    nearness: i32,
    row: u32,
}

/// The dot product of two short rows, which cannot wrap. Unchecked 32-bit sums vectorise.
fn dot(a: &[i16], b: &[i16]) -> i32 {
    a.iter().zip(b).fold(0, |sum, (&a, &b)| sum.wrapping_add(i32::from(a) * i32::from(b)))
}

/// Adds each row's value for one validation row to `sums`. `ranked` has the farthest row first.
fn credit(ranked: &[Neighbour], hit: impl Fn(u32) -> bool, neighbours: usize, sums: &mut [i128]) {
    let weight = |rank: usize| 1.0 / rank.max(neighbours) as f64;
    // The tie in hand has the ranks `before + 1..=last`, and `farther` is the formula's sum beyond it.
    let (mut last, mut farther) = (ranked.len(), 0.0);
    for tie in ranked.chunk_by(|a, b| a.nearness == b.nearness) {
        let (before, size) = (last - tie.len(), tie.len() as f64);
        let hits = tie.iter().filter(|neighbour| hit(neighbour.row)).count() as f64;
        let mean_weight = (before + 1..=last).map(weight).sum::<f64>() / size;
        let cost_of_a_hit = (mean_weight - weight(last)) / (size - 1.0).max(1.0);
        for neighbour in tie {
            let own = f64::from(hit(neighbour.row));
            let value = own * mean_weight - (hits - own) * cost_of_a_hit - farther;
            sums[neighbour.row as usize] += i128::from((value * UNIT) as i64);
        }
        farther += hits / size * (weight(before) - weight(last));
        last = before;
    }
}
