//! Two ways of reading a table that a schema can ask for: by Euclidean distance, and in bins.
//!
//! Each is spelt in the schema's own features and classes, so the terms' hash binds it and the proof needs
//! no word of it.

use std::fmt;

use super::{Feature, Schema};

/// What makes two rows near.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distance {
    /// Their direction from the centre.
    #[default]
    Cosine,
    /// Their length too. Each row gains a constant feature, so its direction says where it lies.
    Euclidean,
}

impl Distance {
    /// The constant of [`Distance::Euclidean`], over the root mean square length of the scaled rows.
    pub const CONSTANT_PER_LENGTH: f64 = 0.5;
}

impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Cosine => "cosine",
            Self::Euclidean => "euclidean",
        })
    }
}

impl Schema {
    /// The features that are read from a table: all but a [constant](Schema::add_constant).
    pub fn measured(&self) -> &[Feature] {
        // A table of b10c3cc may have a true column with no name.
        let is_constant = |last: &Feature| last.column.is_empty() && !self.order.contains(&last.column);
        match &self.features[..] {
            [measured @ .., last] if !measured.is_empty() && is_constant(last) => measured,
            all => all,
        }
    }

    /// Makes the distance Euclidean, with a last feature that has no column. It is read as 0, and so is
    /// `constant` once scaled.
    pub fn add_constant(&mut self, constant: f64) {
        self.features.truncate(self.measured().len());
        self.features.push(Feature { column: String::new(), category: None, centre: -constant, scale: 1.0 });
    }

    /// What makes two rows near.
    pub fn distance(&self) -> Distance {
        if self.measured().len() < self.features.len() { Distance::Euclidean } else { Distance::Cosine }
    }

    /// The classes of a numeric label that is cut at these rising edges. An edge belongs to the bin above it.
    pub fn bins(edges: &[f64]) -> Vec<String> {
        let lower = edges.iter().map(|edge| format!("[{edge}"));
        let upper = edges.iter().chain([&f64::INFINITY]);
        ["(-inf".into()]
            .into_iter()
            .chain(lower)
            .zip(upper)
            .map(|(from, to)| format!("{from}, {to})"))
            .collect()
    }

    /// The edges, if the classes are [bins](Schema::bins).
    pub fn edges(&self) -> Option<Vec<f64>> {
        let lower = |class: &String| class.strip_prefix('[')?.split_once(',')?.0.parse().ok();
        let edges: Vec<f64> = self.classes.iter().skip(1).map(lower).collect::<Option<_>>()?;
        let rising = edges.iter().all(|edge| edge.is_finite()) && edges.is_sorted_by(|a, b| a < b);
        (rising && !edges.is_empty() && Self::bins(&edges) == self.classes).then_some(edges)
    }

    /// The data in a few words, such as `16 features by euclidean distance, 4 bins`.
    pub fn outline(&self, axes: Option<usize>) -> String {
        let distance = match self.distance() {
            Distance::Cosine => String::new(),
            other => format!(" by {other} distance"),
        };
        let reduced = axes.map(|axes| format!(", reduced to {axes} axes")).unwrap_or_default();
        let classes = if self.edges().is_some() { "bins" } else { "classes" };
        format!("{} features{distance}{reduced}, {} {classes}", self.measured().len(), self.classes.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_true_column_with_no_name_is_no_constant() {
        let mut schema = Schema::numbered(2, 2);
        schema.features[1].column.clear();
        assert_eq!(schema.distance(), Distance::Euclidean);
        schema.order[1].clear();
        assert_eq!(schema.distance(), Distance::Cosine);
    }

    #[test]
    fn only_the_exact_spelling_of_rising_edges_makes_bins() {
        let edges = |classes: Vec<String>| Schema { classes, ..Schema::numbered(1, 2) }.edges();
        assert_eq!(Schema::bins(&[-0.5, 10.0]), ["(-inf, -0.5)", "[-0.5, 10)", "[10, inf)"]);
        assert_eq!(edges(Schema::bins(&[-0.5, 1e-9, 10.0])), Some(vec![-0.5, 1e-9, 10.0]));
        for bad in [&[2.0, 1.0][..], &[1.0, 1.0], &[f64::INFINITY], &[f64::NAN], &[]] {
            assert_eq!(edges(Schema::bins(bad)), None);
        }
        assert_eq!(edges(vec!["(-inf, 1.0)".into(), "[1.0, inf)".into()]), None);
        assert_eq!(edges(vec!["(-inf, 1)".into(), "[2, inf)".into()]), None);
    }
}
