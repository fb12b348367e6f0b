//! The edges at which a numeric label is cut into classes.

use zkv_core::limits;
use zkv_core::market::Schema;

use super::scaling::decimal;
use crate::bytes::source::Source;
use crate::columns::matching::Need;
use crate::error::{Error, Result};
use crate::notice::Notices;
use crate::options::{Bins, ReadOptions};
use crate::rows::decode::{self, Row};

/// To be rounder, an edge may move past one in this many of a bin's rows.
const SLACK: usize = 10;

/// Sets the schema's classes. It must have some bins already, so that its labels are read as numbers.
pub(super) fn apply(
    schema: &mut Schema,
    bins: &Bins,
    source: &Source,
    options: &ReadOptions,
    notices: &mut Notices,
) -> Result<()> {
    let count = match bins {
        Bins::Count(count) => *count,
        Bins::Edges(edges) => edges.len() + 1,
    };
    limits::check("the number of --bins", count, limits::CLASSES)
        .map_err(|error| Error::new(error.to_string(), "give a count such as 4, or edges such as 10,20.5"))?;
    let gather = |targets: &mut Vec<f64>, row: Row| {
        targets.extend(Some(row.target).filter(|target| !target.is_nan()));
        Ok(())
    };
    let edges = match bins {
        Bins::Edges(edges) => edges.iter().map(|edge| edge + 0.0).collect(),
        Bins::Count(_) => quantiles(
            decode::fold(source, schema, options, Need::FeaturesAndLabels, Vec::new, gather)?.0,
            count,
        ),
    };
    if edges.is_empty() {
        let remedy = "give --bins the edges, or name another column with --label";
        return Err(Error::new("every row has the same label, so there is nowhere to cut", remedy));
    }
    if edges.len() + 1 < count {
        notices.warn(format!("many labels are equal, so they give {} bins, not {count}", edges.len() + 1));
    }
    schema.classes = Schema::bins(&edges);
    schema.edges().map(drop).ok_or_else(|| {
        Error::new("the edges of --bins are not finite and rising", "list each once, from the lowest up")
    })
}

/// Round numbers near the quantiles. Each has a value on either side, and equal values are never parted.
fn quantiles(mut values: Vec<f64>, bins: usize) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    let (count, slack) = (values.len(), values.len() / bins / SLACK);
    let edge = |bin: usize| {
        let at = bin * count / bins;
        let (low, high) = (*values.get(at.saturating_sub(slack + 1))?, *values.get(at + slack)?);
        if low < high {
            return Some(roundest(low, high));
        }
        // The cut moves to the nearer end of this run of equal values.
        let ends = [values.partition_point(|&x| x < low), values.partition_point(|&x| x <= low)];
        let end =
            ends.into_iter().filter(|end| (1..count).contains(end)).min_by_key(|end| end.abs_diff(at))?;
        Some(roundest(values[end - 1], values[end]))
    };
    let mut edges: Vec<f64> = (1..bins).filter_map(edge).collect();
    edges.sort_by(f64::total_cmp);
    edges.dedup_by_key(|edge| values.partition_point(|x| x < edge));
    edges
}

/// A number above `low` and at most `high`, with the fewest digits.
fn roundest(low: f64, high: f64) -> f64 {
    let (middle, top) = (low / 2.0 + high / 2.0, low.abs().max(high.abs()).log10() as i32 + 1);
    let near = |exponent: i32| {
        let digits = (middle / decimal(1.0, exponent)).round();
        // Adding zero turns -0 into 0.
        [digits, digits + 1.0].into_iter().filter(|x| x.is_finite()).map(move |x| decimal(x, exponent) + 0.0)
    };
    (top - 18..=top).rev().flat_map(near).find(|&edge| low < edge && edge <= high).unwrap_or(high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edges_are_round_and_leave_no_bin_empty() {
        let spread = (0..1000).map(|row| 0.2 * f64::from(row) - 99.37).collect();
        assert_eq!(quantiles(spread, 4), [-50.0, 0.0, 50.0]);
        assert_eq!(quantiles([vec![0.0; 90], vec![7.0; 10]].concat(), 5), [4.0]);
        assert_eq!(quantiles(vec![1.0, 2.0, 3.0], 50), [2.0, 3.0]);
        assert_eq!(quantiles(vec![-f64::MAX, f64::MAX], 2), [0.0]);
        assert_eq!(quantiles(vec![0.0, 5e-324], 2), [5e-324]);
        assert!(quantiles(vec![3.0; 9], 2).is_empty() && quantiles(Vec::new(), 2).is_empty());
    }
}
