//! What becomes of each of the buyer's columns.

use std::fmt;

use super::survey::{MAX_CATEGORIES, Profile, Value, sorted};
use crate::cell::Cell;
use crate::decode::not_a_number;
use crate::error::Result;
use crate::names;
use crate::notice::{listed, quoted};

/// The fewest rows in which a column that counts upward is suspicious.
const COUNTING_ROWS: usize = 8;
/// The most categories in a column that mixes numbers and words, such as `2`, `3`, `4`, `5more`.
const MIXED_CATEGORIES: usize = 12;
/// 1927 in a spreadsheet's count of days. Unix times and dates such as 20240131 are larger still.
const EARLIEST_DAY: f64 = 10_000.0;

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
    /// It holds bytes or nested values.
    Opaque,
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
            Self::Opaque => "binary or nested data",
            Self::Ids => "IDs",
            Self::Dates => "dates or times",
            Self::FreeText => "free text, or too many different values for categories",
        })
    }
}

/// The role of a column that no option names. Any number of columns may come back as [`Role::Id`].
pub(super) fn decide(name: &str, profile: &Profile, declared: Option<&[String]>) -> Result<Role> {
    let (present, words) = (profile.present(), profile.words.count);
    let unique = !profile.repeats && profile.missing.count == 0 && present > 1;
    let ids = if unique { Role::Id } else { Role::LeftOut(Omission::Ids) };
    if present == profile.dashes {
        return Ok(Role::LeftOut(Omission::Empty));
    }
    if profile.opaque {
        return Ok(Role::LeftOut(Omission::Opaque));
    }
    if names::is_id(name) && profile.fractions == 0 {
        return Ok(Role::Id);
    }
    if let Some(declared) = declared.filter(|declared| declared.len() <= MAX_CATEGORIES) {
        return Ok(Role::Categories(sorted(declared.iter())));
    }
    if words == 0 {
        // A name alone is no proof: it takes values that agree with it.
        let like_ids = profile.fractions == 0 && (unique || counts_up(profile));
        let like_dates = profile.range.is_some_and(|(low, _)| low >= EARLIEST_DAY);
        return Ok(match () {
            _ if like_ids && names::hints_at_id(name) => ids,
            _ if like_dates && names::hints_at_date(name) => Role::LeftOut(Omission::Dates),
            _ => Role::Number,
        });
    }
    if 2 * profile.dates > present {
        return Ok(Role::LeftOut(Omission::Dates));
    }
    if names::hints_at_id(name) {
        return Ok(ids);
    }
    let values = profile.values().unwrap_or_default();
    if profile.numbers >= words {
        let recurs = |(key, value): (&String, &Value)| !Cell::text(key).is_word() || value.rows > 1;
        let graded = (1..=MIXED_CATEGORIES).contains(&values.len()) && profile.fractions == 0;
        if !graded || 10 * words < present || !values.iter().all(recurs) {
            return Err(not_a_number(&profile.words.example).at(profile.words.first).in_column(name));
        }
    }
    let is_prose = names::hints_at_prose(name) || profile.spaces >= 5 * words;
    let recurring = 2 * values.len() <= present || values.len() < present.min(8);
    Ok(match values.len() {
        1 if profile.missing.count == 0 => Role::LeftOut(Omission::Constant),
        1..=MAX_CATEGORIES if recurring && !is_prose => {
            Role::Categories(sorted(values.values().map(|value| &value.spellings[0])))
        }
        _ if profile.spaces == 0 && profile.missing.count == 0 && !is_prose && !profile.repeats => ids,
        _ => Role::LeftOut(Omission::FreeText),
    })
}

/// Why a column of numbers may not be the measurement that it is taken for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    Counts,
    NamedAsId,
    Dates,
}

fn counts_up(profile: &Profile) -> bool {
    profile.numbers >= COUNTING_ROWS && 10 * (profile.steps + 1) >= 9 * profile.numbers
}

pub(super) fn doubt(name: &str, profile: &Profile) -> Option<Doubt> {
    let whole = profile.fractions == 0;
    let like_dates = profile.range.is_some_and(|(low, high)| low >= 19_000_101.0 && high <= 21_001_231.0);
    if whole && counts_up(profile) {
        Some(Doubt::Counts)
    } else if whole && names::hints_at_id(name) {
        Some(Doubt::NamedAsId)
    } else {
        (names::hints_at_date(name) || whole && like_dates).then_some(Doubt::Dates)
    }
}
