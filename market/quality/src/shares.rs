//! How far the providers' shares would move under another seed, told from one seed's tables.
//!
//! Given the rows, the L tables are independent draws, so a provider's total has L times the variance of its
//! part in one table. Each table's departure from the mean, stretched by `L / sqrt(L - 1)` and added to the
//! totals, therefore stands in for another seed: together these have the totals' variances and covariances.
//! Shares are worked out from each, so a total that may fall on either side of zero is handled too.

use crate::Summary;

/// The standard deviation over seeds of each provider's fraction of the budget, from `[provider][table]` totals.
///
/// One table shows no spread, and gives zeros.
pub fn share_deviations(by_table: &[Vec<i64>]) -> Vec<f64> {
    let tables = by_table.iter().map(Vec::len).min().unwrap_or(0);
    if tables < 2 {
        return vec![0.0; by_table.len()];
    }
    let count = tables as f64;
    let stretch = count / (count - 1.0).sqrt();
    let totals =
        Vec::from_iter(by_table.iter().map(|parts| parts.iter().map(|&part| part as f64).sum::<f64>()));
    let shares_like = |table: usize, stretch: f64| {
        let moved = by_table.iter().zip(&totals).map(|(parts, total)| {
            let departure = parts[table] as f64 - total / count;
            (total + stretch * departure).max(0.0)
        });
        let pool = moved.clone().sum::<f64>().max(1.0);
        Vec::from_iter(moved.map(|total| total / pool))
    };
    // A sum of many tables is symmetric even where one table is not, so each departure is taken both ways.
    let draws = (0..tables).flat_map(|table| [shares_like(table, stretch), shares_like(table, -stretch)]);
    let draws = Vec::from_iter(draws);
    (0..by_table.len())
        .map(|provider| Summary::of(draws.iter().map(|draw| draw[provider])).deviation)
        .collect()
}
