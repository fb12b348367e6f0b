//! Every column's role, and what the buyer should hear of the guesses behind them.

use std::collections::BTreeMap;

use super::decide::{FEWEST_ROWS, decide};
use super::doubts::Doubt;
use super::losses::loss;
use super::role::{Column, Omission, Role};
use crate::columns::picked::{by_name, ensure_unique, one_hot};
use crate::columns::survey::Survey;
use crate::error::{Error, Result};
use crate::names;
use crate::notice::Notices;
use crate::text::{STRAY, listed, quoted, squeeze};

/// A column with up to this many different values could be the labels.
const FEW_CLASSES: usize = 20;

/// Says which column holds the labels if that was a guess, and refuses one that is a part of one-hot labels.
pub(crate) fn check_label(survey: &Survey, notices: &mut Notices) -> Result<()> {
    let names = &survey.head.names;
    if let Some(columns) = survey.one_hot().filter(|_| survey.rows >= FEWEST_ROWS) {
        let columns = Vec::from_iter(
            columns.filter(|&column| !survey.picked.ignored[column]).map(|column| &names[column]),
        );
        match (columns.len(), survey.label_is_marked) {
            (1, _) => {}
            (_, false) => return Err(one_hot(&format!("the columns {}", listed(columns)))),
            (_, true) => notices.warn(format!(
                "the columns {} look like one-hot labels, so the others give the label away; name them with --ignore",
                listed(columns)
            )),
        }
    }
    if !survey.label_is_marked {
        notices.note(format!(
            "column {} is taken for the label; if it is another, give --label",
            quoted(&names[survey.label])
        ));
    } else if let Some(last) = rival_label(survey) {
        let (own, last) = (quoted(&names[survey.label]), quoted(&names[last]));
        notices.note(format!(
            "column {own} is taken for the label by its name; if it is the last column, {last}, give --label"
        ));
    }
    ensure_no_strays(survey, survey.label)
}

/// The last column, if it looks like labels and only its name marks another as those.
fn rival_label(survey: &Survey) -> Option<usize> {
    let last = (0..survey.columns.len()).rfind(|&column| survey.picked.is_free(column))?;
    let profile = &survey.columns[last];
    let classes = profile.values()?.len();
    let like_labels = (2..=FEW_CLASSES.min(survey.rows / 4)).contains(&classes)
        && profile.missing.count + profile.fractions + profile.dates == 0;
    // The plainest name is not doubted for a column of numbers.
    let is_plain = squeeze(&survey.head.names[survey.label]) == "label" && profile.words.count == 0;
    (survey.picked.label.is_none() && !is_plain && last != survey.label && like_labels).then_some(last)
}

/// Refuses a column whose words go into the terms, if one has a byte that is no text.
fn ensure_no_strays(survey: &Survey, column: usize) -> Result<()> {
    match survey.columns[column].strays.any() {
        Some(stray) => {
            Err(Error::stray_byte(&stray.example).at(stray.first).in_column(&survey.head.names[column]))
        }
        None => Ok(()),
    }
}

pub(crate) fn roles(survey: &Survey, notices: &mut Notices) -> Result<Vec<Column>> {
    let (Survey { head, picked, .. }, mut columns) = (survey, Vec::new());
    for (column, name) in head.names.iter().enumerate() {
        let role = match column {
            _ if column == survey.label => Role::Label,
            _ if picked.id == Some(column) => Role::Id,
            _ if picked.ignored[column] => Role::LeftOut(Omission::Asked),
            _ => decide(survey, column)?,
        };
        if matches!(role, Role::Categories(_)) {
            ensure_no_strays(survey, column)?;
        }
        if matches!(role, Role::Number | Role::Categories(_) | Role::Label) && name.contains(STRAY) {
            return Err(Error::stray_byte(name));
        }
        columns.push(Column { name: name.clone(), role });
    }
    // Of several IDs, the first with a name that says so names the rows.
    let ids: Vec<usize> = (0..columns.len()).filter(|&column| columns[column].role == Role::Id).collect();
    let rank = |&&column: &&usize| {
        let name = &columns[column].name;
        (*name == names::unnamed(0), !names::hints_at_id(name))
    };
    let namesakes = by_name(&head.names);
    let is_alone = |&&column: &&usize| namesakes[&*head.names[column]].len() == 1;
    let id = picked.id.or(ids.iter().filter(is_alone).min_by_key(rank).copied());
    for column in ids.into_iter().filter(|&column| Some(column) != id) {
        columns[column].role = Role::LeftOut(Omission::Ids);
    }
    let used = (0..columns.len()).filter(|&column| !matches!(columns[column].role, Role::LeftOut(_)));
    ensure_unique(&head.names, used)?;
    report(survey, &columns, notices);
    Ok(columns)
}

/// Tells of each column that was left out unasked, and of each that is in doubt.
fn report(survey: &Survey, columns: &[Column], notices: &mut Notices) {
    let mut losses = Vec::new();
    let mut doubts: BTreeMap<Doubt, Vec<&String>> = BTreeMap::new();
    for (column, Column { name, role }) in
        columns.iter().enumerate().filter(|(column, _)| survey.picked.is_free(*column))
    {
        if let Some(loss) = loss(survey, column, role) {
            losses.push((&**name, loss));
        } else if matches!(role, Role::Id | Role::LeftOut(_)) && survey.head.id != Some(column) {
            notices.note(format!("column {} is {role}", quoted(name)));
        }
        if let Some(doubt) = Doubt::of(survey, column, role) {
            doubts.entry(doubt).or_default().push(name);
        }
        if matches!(role, Role::Categories(_))
            && let Some(value) = survey.columns[column]
                .values()
                .into_iter()
                .flat_map(|values| values.into_values())
                .find(|value| value.spellings.len() > 1)
        {
            notices.note(format!(
                "in column {}, {} are one category",
                quoted(name),
                listed(&value.spellings)
            ));
        }
    }
    notices.warn_of_columns(losses, "are left out, or not read as quantities");
    for (doubt, names) in doubts {
        let subject = if names.len() == 1 { "column" } else { "each of the columns" };
        notices.warn(format!("{subject} {} {}", listed(names), doubt.text()));
    }
}
