//! LSH-Shapley in fixed point: the relation that a proof proves.
//!
//! Each of L tables hashes a row to a bucket by the signs of K dot products. A validation row is
//! predicted by its bucket's training rows, and a training row's value is its Shapley value in that
//! game, averaged over tables and validation rows. Summed over validation rows, the closed form gives
//! one weight for each cell (table, bucket, class):
//!
//! ```text
//! weight = worth * gain(M) - agree * loss(M)
//! ```
//!
//! M counts the bucket's training rows. A cell's `worth` is what the bucket's validation rows together
//! gain from its label: `payoff * count_val`, or `count_val` itself with no [`Payoff`]. `agree` is the
//! sum of the worth of the bucket's training rows. A row's score is the sum of its cells' weights.

use crate::field::bits_for;
use crate::keys::Seed;
use crate::market::Payoff;

/// The Euclidean length to which rows and axes are stretched.
pub const NORM: i32 = 1024;

/// A default shape has at most this many cells, unless it has the least depth.
pub(crate) const DEFAULT_CELLS: usize = 1 << 24;

/// Fraction bits of the running harmonic number.
const HARMONIC_BITS: usize = 96;

/// A party's quantised rows and their labels.
#[derive(Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Rows {
    /// Features in a row.
    pub width: usize,
    /// The rows, one after another.
    pub features: Vec<i16>,
    /// Each row's index in the terms' list of classes.
    pub labels: Vec<u16>,
}

impl Rows {
    /// No rows yet.
    pub fn new(width: usize) -> Self {
        Self { width, features: Vec::new(), labels: Vec::new() }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.labels.is_empty()
    }

    /// Each row's features.
    pub fn iter(&self) -> std::slice::ChunksExact<'_, i16> {
        self.features.chunks_exact(self.width)
    }

    /// A copy of some of the rows.
    pub fn slice(&self, rows: std::ops::Range<usize>) -> Self {
        let features = self.features[rows.start * self.width..rows.end * self.width].to_vec();
        Self { width: self.width, features, labels: self.labels[rows].to_vec() }
    }
}

impl std::fmt::Debug for Rows {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Rows({} x {})", self.len(), self.width)
    }
}

/// A row so far from the centre that its squared length is not a finite number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the row is too far from the centre to be scaled")]
pub struct Overflow;

/// Standardises a row, stretches it to length [`NORM`], rounds half to even and appends it to `out`.
///
/// A missing value (NaN) is the centre. Squares are summed left to right and unfused, so that every
/// platform gets the same integers.
pub fn quantise(row: &[f64], centre: &[f64], scale: &[f64], out: &mut Vec<i16>) -> Result<(), Overflow> {
    let standard = row.iter().zip(centre).zip(scale).map(|((x, centre), scale)| {
        let z = (x - centre) / scale;
        if z.is_nan() { 0.0 } else { z }
    });
    let length = standard.clone().fold(0.0, |sum, z| sum + z * z).sqrt();
    if !length.is_finite() {
        return Err(Overflow);
    }
    let length = if length == 0.0 { 1.0 } else { length };
    out.extend(standard.map(|z| (z * f64::from(NORM) / length).round_ties_even() as i16));
    Ok(())
}

/// The dot product of two integer rows.
pub fn dot(a: &[i16], b: &[i16]) -> i64 {
    a.iter().zip(b).map(|(&a, &b)| i64::from(a) * i64::from(b)).sum()
}

/// One coordinate of the optional projection, from a row's dot product with an axis: rounds half up.
pub fn reduce(product: i64) -> i64 {
    (product + i64::from(NORM / 2)).div_euclid(NORM.into())
}

/// Tables and depth that put about eight rows in a bucket, if training is ten times validation.
pub fn default_shape(validation_rows: usize, classes: usize) -> (usize, usize) {
    const TABLES: usize = 64;
    let rounded_log = (10.0 * validation_rows as f64).log2().round() as usize;
    let mut depth = rounded_log.saturating_sub(3).clamp(4, 14);
    while depth > 4 && (TABLES << depth).saturating_mul(classes) > DEFAULT_CELLS {
        depth -= 1;
    }
    (TABLES, depth)
}

/// The planes, table by table. An entry is 32 fair coins less 16: an integer stand-in for a Gaussian.
pub fn planes(seed: Seed, count: usize, width: usize) -> impl Iterator<Item = Vec<i16>> {
    let mut stream = blake3::Hasher::new_derive_key("zkv 1 projections").update(&seed.0).finalize_xof();
    let mut coins = vec![[0; 4]; width];
    (0..count).map(move |_| {
        stream.fill(coins.as_flattened_mut());
        coins.iter().map(|&word| u32::from_le_bytes(word).count_ones() as i16 - 16).collect()
    })
}

/// [`fraction_bits_under`] no payoff.
pub fn fraction_bits(tables: usize, validation_rows: usize) -> usize {
    fraction_bits_under(None, tables, validation_rows)
}

/// F: scores count units of 2^-F, chosen so that any sum of scores stays inside (-2^62, 2^62).
///
/// Take one table and one validation row, whose M bucket-mates have the payoffs u. Those and zero lie
/// within a span of R = 2^[`range_bits`](Payoff::range_bits). With `even = gain - M * loss`, which is
/// 2^F / M rounded, any set S of the mates together gets
///
/// ```text
/// even * (sum of u_i over i in S) + loss * (sum of u_i - u_j over i in S and j not in S)
/// ```
///
/// Rounding at most doubles a number, so the first term is within 2 R 2^F. The second has at most M^2 / 4
/// differences, and `loss` is at most 2^F (H - 1) / (M (M - 1)), so for M up to 2^24 it is within 4.1 R 2^F.
/// Over L tables and T validation rows, a sum of scores is thus below 8 R L T 2^F, which is at most 2^62.
pub fn fraction_bits_under(payoff: Option<&Payoff>, tables: usize, validation_rows: usize) -> usize {
    59 - bits_for(tables * validation_rows) - payoff.map_or(0, Payoff::range_bits)
}

/// [`shapley_value_under`] no payoff.
pub fn shapley_value(score: i64, tables: usize, validation_rows: usize) -> f64 {
    shapley_value_under(None, score, tables, validation_rows)
}

/// The Shapley value that a score, or a sum of scores, stands for. It is in the payoff's own units.
pub fn shapley_value_under(
    payoff: Option<&Payoff>,
    score: i64,
    tables: usize,
    validation_rows: usize,
) -> f64 {
    let unit = ((tables * validation_rows) as u64) << fraction_bits_under(payoff, tables, validation_rows);
    score as f64 / unit as f64
}

/// The closed form's two coefficients for one bucket size M, times 2^F.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Coefficients {
    /// `1/M + M * loss`. Built from the floored loss, so that the losses cancel exactly over a bucket.
    pub gain: i64,
    /// `(H - 1) / (M (M - 1))`, where H is the harmonic number of M.
    pub loss: i64,
}

impl Coefficients {
    /// The weight of a cell that holds a training row.
    pub fn weight(self, count_val: u32, agree: u64) -> i64 {
        self.signed_weight(count_val.into(), agree.cast_signed())
    }

    /// The same under a payoff, where a cell's worth and `agree` may be negative.
    pub fn signed_weight(self, worth: i64, agree: i64) -> i64 {
        (i128::from(worth) * i128::from(self.gain) - i128::from(agree) * i128::from(self.loss)) as i64
    }
}

/// The public table: the coefficients for M = 0, 1, 2 and so on.
pub fn coefficients(fraction_bits: usize) -> impl Iterator<Item = Coefficients> {
    const ONE: u128 = 1 << HARMONIC_BITS;
    let sizes = (1u64..).scan(0, move |harmonic, m| {
        *harmonic += ONE / u128::from(m);
        // Two floors in a row commute. H - 1 is below 2^5 and F at most 59, so this fits a word.
        let excess = ((*harmonic - ONE) >> (HARMONIC_BITS - fraction_bits)) as u64;
        let loss = excess.checked_div(m * (m - 1)).unwrap_or(0);
        let gain = ((1 << fraction_bits) + m / 2) / m + m * loss;
        Some(Coefficients { gain: gain as i64, loss: loss as i64 })
    });
    std::iter::once(Coefficients::default()).chain(sizes)
}

/// About how far off, relatively, the loss is in a bucket of `size` rows: M^2 / (2^F ln M).
pub fn loss_error(size: usize, fraction_bits: usize) -> f64 {
    let m = size as f64;
    if size < 2 { 0.0 } else { m * m / ((fraction_bits as f64).exp2() * m.ln()) }
}

/// The public pool: the sum of the providers' non-negative totals.
pub fn pool(totals: &[i64]) -> u64 {
    totals.iter().fold(0, |pool, &total| pool.saturating_add(total.max(0) as u64))
}

/// A provider's part of the budget, rounded down. What rounding leaves stays unspent.
pub fn payout(total: i64, pool: u64, budget: u64) -> u64 {
    (u128::from(budget) * total.max(0) as u128).checked_div(pool.into()).unwrap_or(0) as u64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::limits;

    /// The two terms of the bound beside [`fraction_bits_under`], from the true coefficients of every size.
    #[test]
    fn no_bucket_at_the_limits_takes_a_sum_of_scores_to_2_to_the_62() {
        let range = 1 << Payoff::MAX_RANGE_BITS;
        let payoff = Payoff::new(vec![vec![range, 0], vec![0, 0]]).unwrap();
        for (tables, validation_rows) in [(1, 1), (*limits::TABLES.end(), *limits::VALIDATION_ROWS.end())] {
            let table = coefficients(fraction_bits_under(Some(&payoff), tables, validation_rows));
            let games = (tables * validation_rows) as i128;
            for (size, Coefficients { gain, loss }) in (0..=*limits::TRAINING_ROWS.end() as i64).zip(table) {
                let even = i128::from(gain - size * loss);
                let bound = even * i128::from(size) + i128::from(loss) * i128::from(size * size / 4);
                assert!(even >= 0 && bound * i128::from(range) * games < 1 << 62, "{size} rows");
            }
        }
    }
}
