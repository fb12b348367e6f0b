//! AUROC, and summaries of repeated measurements.

/// Some measurements of one quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// Their mean.
    pub mean: f64,
    /// Their sample standard deviation, or zero if there is only one.
    pub deviation: f64,
    /// The least.
    pub least: f64,
    /// The greatest.
    pub most: f64,
}

impl Summary {
    pub(crate) fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
        let count = values.clone().count() as f64;
        let mean = values.clone().sum::<f64>() / count.max(1.0);
        let squares = values.clone().map(|x| (x - mean) * (x - mean)).sum::<f64>();
        let [least, most] = [f64::min, f64::max].map(|pick| values.clone().reduce(pick).unwrap_or(0.0));
        Self { mean, deviation: (squares / (count - 1.0).max(1.0)).sqrt(), least, most }
    }
}

/// The chance that a spoiled row's value is below a sound row's. A tie counts half.
pub(super) fn auroc(values: &[f64], is_spoiled: impl Fn(usize) -> bool) -> f64 {
    let select = |spoiled: bool| -> Vec<f64> {
        (0..values.len()).filter(|&row| is_spoiled(row) == spoiled).map(|row| values[row]).collect()
    };
    let (spoiled, mut sound) = (select(true), select(false));
    sound.sort_by(f64::total_cmp);
    let halves_below = |&x: &f64| sound.partition_point(|&y| y < x) + sound.partition_point(|&y| y <= x);
    1.0 - spoiled.iter().map(halves_below).sum::<usize>() as f64 / (2 * spoiled.len() * sound.len()) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn auroc_counts_pairs_and_half_of_each_tie() {
        assert_eq!(auroc(&[0.0, 1.0, 2.0, 3.0], |row| row < 2), 1.0);
        assert_eq!(auroc(&[0.0, 1.0, 2.0, 3.0], |row| row >= 2), 0.0);
        assert_eq!(auroc(&[0.0, -0.0, 0.0], |row| row == 0), 0.5);
        assert_eq!(auroc(&[1.0, 2.0, 2.0, 3.0], |row| row < 2), 0.875);
    }

    #[test]
    fn the_deviation_is_a_sample_s() {
        let summary = Summary::of([1.0, 5.0, 3.0].into_iter());
        assert_eq!(summary, Summary { mean: 3.0, deviation: 2.0, least: 1.0, most: 5.0 });
        assert_eq!(Summary::of([7.0].into_iter()).deviation, 0.0);
    }
}
