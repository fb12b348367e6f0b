//! Why a column may not be what it is taken for.

use super::decide::{FEWEST_ROWS, counts_up, repeats_label, within};
use super::role::Role;
use crate::columns::survey::Survey;
use crate::names;

/// Whole numbers are like IDs if none repeats where chance would have repeated this many.
const EXPECTED_REPEATS: f64 = 10.0;
/// A spreadsheet's days from 1990 to 2029, and from 1927 to 2064.
const RECENT_DAYS: (f64, f64) = (32_874.0, 47_482.0);
const DAYS: (f64, f64) = (10_000.0, 60_000.0);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    Label,
    Counts,
    Distinct,
    NamedAsId,
    Dates,
}

impl Doubt {
    pub fn of(survey: &Survey, column: usize, role: &Role) -> Option<Self> {
        let (name, profile) = (&*survey.head.names[column], &survey.columns[column]);
        let (whole, many) = (profile.fractions == 0, profile.numbers >= FEWEST_ROWS);
        let like_dates = whole && within(profile, (19_000_101.0, 21_001_231.0))
            || many && within(profile, if names::hints_at_time(name) { DAYS } else { RECENT_DAYS });
        match role {
            Role::Number | Role::Categories(_) if repeats_label(survey, column) => Some(Self::Label),
            Role::Number if whole && counts_up(profile) => Some(Self::Counts),
            Role::Number | Role::Categories(_) if whole && names::hints_at_id(name) => Some(Self::NamedAsId),
            Role::Number if whole && !profile.repeats && profile.expected_repeats() > EXPECTED_REPEATS => {
                Some(Self::Distinct)
            }
            Role::Number => (names::hints_at_date(name) || like_dates).then_some(Self::Dates),
            _ => None,
        }
    }

    /// What follows a column's name in a warning.
    pub fn text(self) -> String {
        let (sign, remedy) = match self {
            Self::Label => ("repeats the label, which gives it away", "--ignore"),
            Self::Counts => {
                ("counts up row by row like an ID, which can give labels away", "--id or --ignore")
            }
            Self::Distinct => ("has distinct whole numbers, like an index or an ID", "--id or --ignore"),
            Self::NamedAsId => ("is named like an ID", "--id or --ignore"),
            Self::Dates => ("looks like dates", "--ignore"),
        };
        format!("{sign}; it is a feature unless you name it with {remedy}")
    }
}
