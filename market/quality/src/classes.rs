//! How a table's rows are shared among its classes.

/// A class is rare if the largest has at least this many times its rows. With two classes, that is a quarter.
const RARE_RATIO: usize = 3;
/// Counts are put down to chance unless their chi-squared statistic is this many deviations above its mean.
const BEYOND_CHANCE: f64 = 4.0;

/// The number of rows of each class. A label that is no class is not counted.
pub fn class_counts(labels: &[u16], classes: usize) -> Vec<usize> {
    let mut counts = vec![0; classes];
    for &label in labels {
        if let Some(count) = counts.get_mut(usize::from(label)) {
            *count += 1;
        }
    }
    counts
}

/// Whether a class with `count` rows is rare beside the largest.
pub(crate) fn is_rare(count: usize, largest: usize) -> bool {
    count > 0 && count.saturating_mul(RARE_RATIO) <= largest
}

/// Whether some class is rare, and not by the chance of a small sample. Classes with no rows are ignored.
pub fn is_skewed(counts: &[usize]) -> bool {
    let largest = counts.iter().copied().max().unwrap_or(0);
    if !counts.iter().any(|&count| is_rare(count, largest)) {
        return false;
    }
    let present = Vec::from_iter(counts.iter().filter(|&&count| count > 0).map(|&count| count as f64));
    let even = present.iter().sum::<f64>() / present.len() as f64;
    let chi_squared: f64 = present.iter().map(|count| (count - even).powi(2) / even).sum();
    let freedom = (present.len() - 1) as f64;
    chi_squared > freedom + BEYOND_CHANCE * (2.0 * freedom).sqrt()
}
