//! The record of how a table was read, by which it is read again to hold it to its commitment.

use serde::{Deserialize, Serialize};
use zkv_tables::internal::Rules;
use zkv_tables::{ReadOptions, Source};

use crate::{Notice, Result};

/// The version of the rules, and the options, that made a table's rows. A provider's delivery key holds it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reading {
    /// None if it is not known, as of a table that b10c3cc or d095a2d committed.
    pub(crate) rules: Option<Rules>,
    pub(crate) label: Option<String>,
    pub(crate) id: Option<String>,
    pub(crate) ignore: Vec<String>,
    pub(crate) sheet: Option<String>,
    pub(crate) missing: Vec<String>,
}

impl Reading {
    /// The record of reading with these options.
    pub fn of(options: &ReadOptions) -> Self {
        let ReadOptions { label, id, ignore, sheet, missing, .. } = options.clone();
        Self { rules: Some(options.rules()), label, id, ignore, sheet, missing }
    }

    /// The `given` options, with the record's in place of those that are not given. Each that is taken from the
    /// record comes with a phrase that says what it does.
    pub(crate) fn complete(&self, given: &ReadOptions) -> (ReadOptions, Vec<String>) {
        let (mut options, mut taken) = (given.clone(), Vec::new());
        if let (None, Some(label)) = (&given.label, &self.label) {
            taken.push(format!("takes the labels from column {label:?}, so use no other as the label"));
            options.label = Some(label.clone());
        }
        if let (None, Some(id)) = (&given.id, &self.id) {
            taken.push(format!("takes column {id:?} as IDs, so nothing vouches for it"));
            options.id = Some(id.clone());
        }
        if let (None, Some(sheet)) = (&given.sheet, &self.sheet) {
            taken.push(format!("takes the table from the sheet {sheet:?}, so use no other"));
            options.sheet = Some(sheet.clone());
        }
        if let ([], ignore @ [_, ..]) = (&given.ignore[..], &self.ignore[..]) {
            taken.push(format!("leaves out the columns {ignore:?}, so nothing vouches for them"));
            options.ignore = ignore.to_vec();
        }
        if let ([], missing @ [_, ..]) = (&given.missing[..], &self.missing[..]) {
            taken.push(format!("takes {missing:?} for missing values, so use none of those as a value"));
            options.missing = missing.to_vec();
        }
        (options, taken)
    }

    /// What `compare` makes of a table that it finds to be the committed one, or else how the two differ.
    ///
    /// Today's rules come first, so that an older reading never passes in silence. Then come the recorded ones, or
    /// with no record of them, each older version.
    pub(crate) fn repeat<T>(
        &self,
        source: &Source,
        options: &ReadOptions,
        notices: &mut Vec<Notice>,
        compare: impl Fn(&ReadOptions, &mut Vec<Notice>) -> Result<Result<T, String>>,
    ) -> Result<Result<T, String>> {
        let before = notices.clone();
        let today = compare(options, notices);
        if matches!(today, Ok(Ok(_))) {
            return today;
        }
        let may_have_read =
            |&rules: &Rules| rules < options.rules() && self.rules.is_none_or(|own| own == rules);
        for rules in Rules::ALL.into_iter().filter(may_have_read) {
            let (mut options, mut own) = (options.clone(), before.clone());
            options.version = rules;
            if let Ok(Ok(found)) = compare(&options, &mut own) {
                *notices = own;
                notices.push(Notice::warning(format!(
                    "{} matches its commitment only as {} read it. Today's rules give other rows, \
                     so what was valued may not be what the file means",
                    source.name(),
                    rules.program()
                )));
                return Ok(Ok(found));
            }
        }
        today
    }
}
