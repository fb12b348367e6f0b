//! One column's role. The file's own metadata decides first, then the contents, and a name only where they agree.

use super::role::{Omission, Role};
use crate::cell::Cell;
use crate::columns::profile::{MAX_CATEGORIES, Profile, Value, sorted};
use crate::columns::survey::Survey;
use crate::error::{Error, Result};
use crate::names;

/// The fewest rows in which a pattern among them means anything.
pub(super) const FEWEST_ROWS: usize = 8;
/// The most categories in a column that mixes numbers and words, such as `2`, `3`, `4`, `5more`.
const MIXED_CATEGORIES: usize = 12;
/// Words that come this often on average are categories, whatever their column is called.
const RECURRING: usize = 4;
/// The ways to write a date as a number: a spreadsheet's days from 1927, 20240131, and Unix time from 1973 in
/// seconds and finer.
const DATES: [(f64, f64); 6] =
    [(1e4, 8e4), (19_000_101.0, 21_001_231.0), (1e8, 5e9), (1e11, 5e12), (1e14, 5e15), (1e17, 5e18)];

/// The role of a column that no option names. Any number of columns may come back as [`Role::Id`].
pub(super) fn decide(survey: &Survey, column: usize) -> Result<Role> {
    let (head, profile) = (&survey.head, &survey.columns[column]);
    let (name, declared) = (&*head.names[column], head.declared(column));
    let (present, words) = (profile.present(), profile.words.count);
    let unique = !profile.repeats && profile.missing.count == 0 && present > 1;
    let ids = if unique { Role::Id } else { Role::LeftOut(Omission::Ids) };
    if present == profile.dashes {
        return Ok(Role::LeftOut(Omission::Empty));
    }
    if profile.opaque {
        return Ok(Role::LeftOut(Omission::Opaque));
    }
    let is_dates = 2 * profile.dates > present;
    if head.index.contains(&column) {
        return Ok(if is_dates { Role::LeftOut(Omission::Dates) } else { Role::Id });
    }
    if repeats_label(survey, column) && names::extends(name, &head.names[survey.label]) {
        return Ok(Role::LeftOut(Omission::Label));
    }
    let values = if words > 0 { profile.values().unwrap_or_default() } else { Default::default() };
    let recur_often = (2..=MAX_CATEGORIES).contains(&values.len()) && RECURRING * values.len() <= present;
    if names::is_id(name) && profile.fractions == 0 && !recur_often {
        return Ok(Role::Id);
    }
    if let Some(declared) = declared.filter(|declared| declared.len() <= MAX_CATEGORIES) {
        return Ok(Role::Categories(sorted(declared.iter())));
    }
    if words == 0 {
        // A name alone is no proof: it takes values that agree with it.
        let like_ids = profile.fractions == 0 && (unique || counts_up(profile));
        let like_dates = DATES.into_iter().any(|range| within(profile, range));
        let is_index = column == 0 && present >= FEWEST_ROWS && within(profile, (0.0, f64::MAX));
        return Ok(match () {
            _ if like_ids && names::hints_at_id(name) => ids,
            _ if like_ids && is_index && names::is_made_up(name, &head.names[1]) => ids,
            _ if like_dates && names::hints_at_date(name) => Role::LeftOut(Omission::Dates),
            _ => Role::Number,
        });
    }
    if is_dates {
        return Ok(Role::LeftOut(Omission::Dates));
    }
    if names::hints_at_id(name) && (!recur_often || profile.numbers >= words) {
        return Ok(ids);
    }
    if profile.numbers >= words {
        let recurs = |(key, value): (&String, &Value)| !Cell::text(key).is_word() || value.rows > 1;
        let graded = (1..=MIXED_CATEGORIES).contains(&values.len()) && profile.fractions == 0;
        if !graded || 10 * words < present || !values.iter().all(recurs) {
            return Err(Error::not_a_number(&profile.words.example).at(profile.words.first).in_column(name));
        }
    }
    let is_prose = names::hints_at_prose(name) && !(recur_often && profile.missing.count == 0)
        || profile.spaces >= 5 * words;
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

pub(super) fn counts_up(profile: &Profile) -> bool {
    profile.numbers >= FEWEST_ROWS && 10 * (profile.steps + 1) >= 9 * profile.numbers
}

/// Whether a column has one value for each class and no other, in rows enough for that to be no accident.
pub(super) fn repeats_label(survey: &Survey, column: usize) -> bool {
    let classes = survey.columns[column].mirrored_labels();
    classes.is_some_and(|classes| classes > 1 && survey.rows >= FEWEST_ROWS.max(RECURRING * classes))
}

/// Whether every number of a column lies in a range.
pub(super) fn within(profile: &Profile, (least, most): (f64, f64)) -> bool {
    profile.range.is_some_and(|(low, high)| least <= low && high <= most)
}
