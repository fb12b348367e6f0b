//! What becomes of each of the buyer's columns.

use std::fmt;

use crate::text::{listed, quoted};

/// One of the buyer's columns. It displays as its name and its role.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column {
    /// Its name, or its number if the file has no header.
    pub name: String,
    /// What the terms make of it.
    pub role: Role,
}

/// What the terms make of a column.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// One feature.
    Number,
    /// One feature for each of these categories.
    Categories(Vec<String>),
    /// The labels.
    Label,
    /// The rows' names, which are not features.
    Id,
    /// Nothing.
    LeftOut(Omission),
}

/// Why a column is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Omission {
    /// `--ignore` names it.
    Asked,
    /// It has no values.
    Empty,
    /// It has the same text in every row.
    Constant,
    /// It holds IDs.
    Ids,
    /// It holds dates or times.
    Dates,
    /// It holds free text, or too many different words.
    FreeText,
    /// It holds bytes, nested values, or lists of varying length.
    Opaque,
    /// It is the label again, in other words.
    Label,
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", quoted(&self.name), self.role)
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number => f.write_str("a number"),
            Self::Categories(list) => write!(f, "one feature for each category: {}", listed(list)),
            Self::Label => f.write_str("the label"),
            Self::Id => f.write_str("the row's ID, left out of the features"),
            Self::LeftOut(why) => write!(f, "left out ({why})"),
        }
    }
}

impl fmt::Display for Omission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Asked => "named by --ignore",
            Self::Empty => "no values",
            Self::Constant => "the same text in every row",
            Self::Opaque => "binary or nested data, or lists of varying length",
            Self::Label => "it repeats the label",
            Self::Ids => "IDs",
            Self::Dates => "dates or times",
            Self::FreeText => "free text, or too many different values for categories",
        })
    }
}
