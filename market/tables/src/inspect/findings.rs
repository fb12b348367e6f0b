//! What an inspection finds. These fields are the names in `zkv inspect --json`.

use serde::Serialize;

/// How a table is read.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// Its number of rows.
    pub rows: usize,
    /// The number of features that its columns give.
    pub features: usize,
    /// Every class, in the terms' order.
    pub classes: Vec<ClassCount>,
    /// Every column, in the file's order.
    pub columns: Vec<ColumnFindings>,
}

/// How many rows have one label.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ClassCount {
    /// The class.
    pub name: String,
    /// Its number of rows.
    pub rows: usize,
}

/// What one column holds, and what becomes of it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ColumnFindings {
    /// Its name in the file.
    pub name: String,
    /// What it is read as.
    pub role: ColumnRole,
    /// Why it is left out, if it is.
    pub reason: Option<String>,
    /// The rows with no value in it. None if it is left out and cannot be decoded.
    pub missing: Option<usize>,
    /// Its least and greatest number, if it has numbers.
    pub range: Option<[f64; 2]>,
    /// Its commonest value, unless none was seen twice.
    pub commonest: Option<Commonest>,
    /// What the terms say of it, if they use it.
    pub terms: Option<ColumnTerms>,
}

/// What a column is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ColumnRole {
    /// One feature.
    Number,
    /// One feature for each of the terms' categories.
    Categories,
    /// The labels.
    Label,
    /// The rows' names.
    Id,
    /// Nothing.
    LeftOut,
}

/// The value that a column has most often.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Commonest {
    /// The value, as it was read.
    pub value: String,
    /// The rows that have it.
    pub rows: usize,
    /// If not, the column has too many different values to count each. Then at least so many rows have this one, and
    /// no other is in many more.
    pub exact: bool,
}

/// A column as the terms have it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ColumnTerms {
    /// Its name there.
    pub name: String,
    /// The centre of a column of numbers.
    pub centre: Option<f64>,
    /// Its scale.
    pub scale: Option<f64>,
    /// Its categories, if it has any.
    pub categories: Vec<String>,
}
