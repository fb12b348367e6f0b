//! What a user can say about a file.

use std::path::PathBuf;

use zkv_core::market::Distance;

use crate::rules::Rules;

/// The buyer's choices. A column is given by its name, or by its number from 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// `--label`: by default a column called label, class, target or y, else the last.
    pub label: Option<String>,
    /// `--id`: the column that names rows.
    pub id: Option<String>,
    /// `--ignore`: columns to leave out. An entry may also be a range of numbers, such as `3-7`.
    pub ignore: Vec<String>,
    /// `--classes`: all the labels that any party may use. If empty, those in the buyer's file.
    pub classes: Vec<String>,
    /// `--scaling` and `--scaling-from`.
    pub scaling: Scaling,
    /// `--distance`.
    pub distance: Distance,
    /// `--bins`: how a numeric label is cut into classes.
    pub bins: Option<Bins>,
    /// `--sheet`, as in [`ReadOptions`].
    pub sheet: Option<String>,
    /// `--missing`, as in [`ReadOptions`].
    pub missing: Vec<String>,
}

impl Options {
    /// The hints with which the buyer's own file is read under its terms.
    pub fn reading(&self) -> ReadOptions {
        ReadOptions { sheet: self.sheet.clone(), missing: self.missing.clone(), ..ReadOptions::default() }
    }
}

/// Where a numeric label is cut.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bins {
    /// At round numbers that give this many bins, each with about as many of the buyer's rows.
    Count(usize),
    /// At these rising edges. An edge belongs to the bin above it.
    Edges(Vec<f64>),
}

/// Where each feature's public centre and scale come from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scaling {
    /// The mean and standard deviation in the buyer's file, coarsely rounded.
    #[default]
    Standard,
    /// Centre 0 and scale 1.
    None,
    /// As `Standard`, from another table with the same feature columns. It needs no labels.
    From(PathBuf),
}

/// Hints for a file whose columns differ from the terms'. Most files need none.
///
/// A column is given by its name in this file, or by its number from 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// `--label`: the column of labels.
    pub label: Option<String>,
    /// `--id`: the column that names rows.
    pub id: Option<String>,
    /// `--ignore`: columns to pass over, where the others are matched by position.
    pub ignore: Vec<String>,
    /// `--sheet`: a workbook's sheet, by name or by number from 1, or a word in the names of an .npz's arrays.
    pub sheet: Option<String>,
    /// `--missing`: this party's own codes for no value, such as `-99`.
    pub missing: Vec<String>,
    /// Further files, whose rows follow.
    pub further: Vec<PathBuf>,
    /// Read as b10c3cc did, to check a commitment that it made: with no use of a file's metadata or
    /// merged cells, and with yes and true as different words.
    pub first_rules: bool,
    /// The version of the rules, unless `first_rules` is set.
    #[doc(hidden)]
    pub version: Rules,
    /// About the most bytes of a Parquet or Arrow file to hold at once, if not the default. It changes no row.
    #[doc(hidden)]
    pub room: Option<u64>,
}

impl ReadOptions {
    /// The rules to read by.
    #[doc(hidden)]
    pub fn rules(&self) -> Rules {
        if self.first_rules { Rules::First } else { self.version }
    }
}
