//! The versions of the rules by which a table becomes rows.
//!
//! A commitment can be checked only by making its rows again, so every version stays. A change needs a place here
//! if some table that could be read before now gives other rows, or is refused. One that only reads what used to be
//! an error, or says more about it, needs none.

use serde::{Deserialize, Serialize};

/// A version of the rules. Files record it as its number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "u32", try_from = "u32")]
#[non_exhaustive]
pub enum Rules {
    /// Those of b10c3cc.
    First = 1,
    /// Those of d095a2d.
    Second = 2,
    /// Today's.
    #[default]
    Third = 3,
}

/// What some version was the first to do.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    /// A cell that is merged downward counts in each of its rows.
    MergedCells,
    /// The sheet with the terms' names is read, though another is larger.
    SheetByHeader,
    /// A header may be on two lines, or be the numbers 0, 1, 2 and so on.
    FrameHeaders,
    /// A column with no name is called by its number.
    UnnamedColumns,
    /// What pandas, Hugging Face and Arrow note in a Parquet file counts.
    ParquetNotes,
    /// A value in an ARFF file may be in either kind of quotes.
    ArffQuotes,
    /// One way to write yes and no stands for any.
    Truths,
    /// Those include `checked`, `on` and the words of other languages, and `#NULL!` is no category.
    MoreSpellings,
    /// A folder's own list of its parts, its log and its splits count.
    FolderAccounts,
    /// A header may be of years, or lie under several well-filled titles.
    ReportHeaders,
    /// Rules of dashes and counts of rows are no rows.
    Printouts,
    /// No delimiter is chosen that would cut through lists in brackets.
    WholeLists,
    /// Arrow's extension types, wide numbers and bytes, and Spark's vectors, are read for what they mean.
    StoredTypes,
    /// A workbook's formulas are looked at, and so must be well formed.
    Formulas,
}

impl Rules {
    /// Every version, the newest first.
    pub const ALL: [Self; 3] = [Self::Third, Self::Second, Self::First];

    /// The program that read so.
    pub fn program(self) -> &'static str {
        match self {
            Self::First => "b10c3cc",
            Self::Second => "d095a2d",
            Self::Third => "0.1.1",
        }
    }

    pub(crate) fn has(self, rule: Rule) -> bool {
        use Rule::*;
        self >= match rule {
            MergedCells | SheetByHeader | FrameHeaders | UnnamedColumns | ParquetNotes | ArffQuotes
            | Truths => Self::Second,
            MoreSpellings | FolderAccounts | ReportHeaders | Printouts | WholeLists | StoredTypes
            | Formulas => Self::Third,
        }
    }
}

impl From<Rules> for u32 {
    fn from(rules: Rules) -> Self {
        rules as Self
    }
}

impl TryFrom<u32> for Rules {
    type Error = String;

    fn try_from(number: u32) -> Result<Self, String> {
        let known = Self::ALL.into_iter().find(|&rules| u32::from(rules) == number);
        known.ok_or_else(|| {
            format!("the table was read by version {number} of the rules, which needs a newer zkv")
        })
    }
}
