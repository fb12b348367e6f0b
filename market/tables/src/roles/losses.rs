//! What the terms lose of a column that might be data, and how to keep it.

use super::role::{Omission, Role};
use crate::columns::profile::{MAX_CATEGORIES, Profile};
use crate::columns::survey::Survey;
use crate::names;
use crate::text::quoted;

/// The fewest values that show a column to be of numbers with units.
const FEWEST_MEASURES: usize = 8;

/// What follows a column's name in a warning, if its role may lose data. An ID and plain dates lose none.
pub(super) fn loss(survey: &Survey, column: usize, role: &Role) -> Option<String> {
    let (name, profile) = (&*survey.head.names[column], &survey.columns[column]);
    let cell = quoted(profile.example());
    let is_named_id = names::hints_at_id(name);
    let remedy = match role {
        Role::Number | Role::Label | Role::LeftOut(Omission::Asked) => return None,
        Role::Categories(_) => {
            let why = like_quantities(profile).filter(|_| survey.head.declared(column).is_none())?;
            return Some(format!("is read as categories, but {why}"));
        }
        Role::Id | Role::LeftOut(Omission::Ids) if is_named_id && profile.fractions == 0 => return None,
        Role::Id | Role::LeftOut(Omission::Ids) if survey.head.index.contains(&column) => {
            let is_data = !is_named_id && (profile.fractions > 0 || profile.repeats);
            is_data.then(|| {
                format!(
                    "it is a frame's index with cells such as {cell}; to keep it, call reset_index() first"
                )
            })?
        }
        // Among codes, some are all digits by chance.
        Role::Id | Role::LeftOut(Omission::Ids) => {
            like_quantities(profile).filter(|_| profile.fractions > 0 || has_units(profile))?
        }
        Role::LeftOut(Omission::Dates) if profile.words.count == 0 => {
            format!("it has numbers such as {cell}; if they are no dates, rename it to keep it")
        }
        Role::LeftOut(Omission::Dates) if is_clock(profile.example()) => {
            format!("it has cells such as {cell}; if they are durations, write them as seconds to keep it")
        }
        Role::LeftOut(Omission::Dates) => like_quantities(profile)?,
        Role::LeftOut(Omission::Empty) => "to keep it, fill it in".into(),
        Role::LeftOut(Omission::Constant) => {
            format!("it is {cell} throughout; to keep it, add rows in which it differs")
        }
        Role::LeftOut(Omission::Label) => format!("it has cells such as {cell}; to keep it, rename it"),
        Role::LeftOut(Omission::Opaque) => {
            format!(
                "it has cells such as {cell}; to keep it, save it as numbers, words, or lists of one length"
            )
        }
        Role::LeftOut(Omission::FreeText) => like_quantities(profile).unwrap_or_else(|| {
            let remedy = match names::hints_at_prose(name) {
                true => "rename it if it has categories, or embed its text as numbers".into(),
                false => format!("write it as numbers, or as up to {MAX_CATEGORIES} short words that recur"),
            };
            format!("it has cells such as {cell}; to keep it, {remedy}")
        }),
    };
    Some(format!("is {role}: {remedy}"))
}

/// Why a column of words may be meant as numbers, and how to have it read so.
fn like_quantities(profile: &Profile) -> Option<String> {
    if has_units(profile) {
        let cell = quoted(&profile.measures.example);
        return Some(format!(
            "it has numbers with a unit or a mark, such as {cell}; to keep it as a quantity, take those out"
        ));
    }
    let (number, word) = (profile.first_number.as_ref()?, &profile.words.any()?.example);
    Some(format!(
        "it is partly numbers, with both {} and {}; to keep it as a quantity, write numbers for the words, \
         or list them with --missing",
        quoted(number),
        quoted(word)
    ))
}

fn has_units(profile: &Profile) -> bool {
    10 * profile.measures.count >= 9 * profile.present().max(FEWEST_MEASURES)
}

/// Whether text is like `1:05` or `00:12:30.5`, which may be a time of day or a length of time.
fn is_clock(text: &str) -> bool {
    text.contains(':') && text.bytes().all(|byte| byte.is_ascii_digit() || matches!(byte, b':' | b'.'))
}
