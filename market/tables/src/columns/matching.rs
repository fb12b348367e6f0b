//! Finds the terms' columns in a file: by name where both sides have names, and otherwise by position.

use std::collections::{HashMap, HashSet};

use zkv_core::market::Schema;

use super::picked::{Picked, one_hot, pair};
use crate::error::{Error, Result};
use crate::formats::{Head, is_positional};
use crate::names;
use crate::notice::Notices;
use crate::options::ReadOptions;
use crate::text::{counted, listed, quoted, squeeze};

/// What a file must supply.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Need {
    Features,
    FeaturesAndLabels,
}

/// The file's column for each thing that the terms ask for.
pub(crate) struct Matched {
    pub features: Vec<usize>,
    /// Present exactly if labels are needed.
    pub label: Option<usize>,
    pub id: Option<usize>,
    /// Whether each column is left out because the party says so.
    pub ignored: Vec<bool>,
}

impl Matched {
    pub fn new(
        head: &Head,
        schema: &Schema,
        options: &ReadOptions,
        need: Need,
        notices: &mut Notices,
    ) -> Result<Self> {
        let picked = Picked::new(head, options.label.as_deref(), options.id.as_deref(), &options.ignore)?;
        let ignored = picked.ignored.clone();
        let mut matcher = Matcher { names: &head.names, index: &head.index, schema, picked, need, notices };
        let same_names = || HashSet::<&String>::from_iter(&head.names) == HashSet::from_iter(&schema.order);
        let by_name = head.named && (!is_positional(schema) || same_names());
        let found = if by_name { matcher.by_name()? } else { matcher.by_position(head.named)? };

        let mut absent: Vec<&str> = schema.measured().iter().map(|feature| feature.column.as_str()).collect();
        absent.retain(|name| !found.contains_key(name));
        absent.dedup();
        if !absent.is_empty() {
            let (count, absent) = (counted(absent.len(), "column"), listed(absent));
            let cause = format!("it lacks {count} of the terms: {absent} (it has {})", listed(&head.names));
            return Err(Error::new(
                cause,
                "rename the columns to match, or add them, with empty cells if need be",
            ));
        }
        let label = matcher.picked.label.or(found.get(schema.label.as_str()).copied());
        if label.is_none() && need == Need::FeaturesAndLabels {
            let spread = Vec::from_iter(head.names.iter().filter(|name| names::stem(name) == schema.label));
            if spread.len() > 1 {
                return Err(one_hot(&format!("the columns {}", listed(spread))));
            }
            let cause = format!("it lacks the terms' column of labels, {}", quoted(&schema.label));
            let remedy = "add it, or name this file's column of labels: with --label, or with --provider-label \
                          NAME=COLUMN where --provider gave the file";
            return Err(Error::new(cause, remedy));
        }
        Ok(Self {
            features: schema.measured().iter().map(|feature| found[feature.column.as_str()]).collect(),
            label: label.filter(|_| need == Need::FeaturesAndLabels),
            id: matcher.picked.id.or(schema.id.as_deref().and_then(|id| found.get(id).copied())),
            ignored,
        })
    }
}

struct Matcher<'a, 'n> {
    names: &'a [String],
    index: &'a [usize],
    schema: &'a Schema,
    picked: Picked,
    need: Need,
    notices: &'n mut Notices,
}

/// The file's column for each of the terms' names that was found.
type Found<'a> = HashMap<&'a str, usize>;

impl<'a> Matcher<'a, '_> {
    fn by_name(&mut self) -> Result<Found<'a>> {
        let (names, schema) = (self.names, self.schema);
        let mut wanted: Vec<&str> = schema.measured().iter().map(|feature| feature.column.as_str()).collect();
        wanted.extend(self.picked.label.is_none().then_some(schema.label.as_str()));
        // The ID is optional, so a name that is repeated is no reason to stop.
        let is_single = |id: &&str| names.iter().filter(|name| name == id).count() < 2;
        wanted.extend(schema.id.as_deref().filter(|_| self.picked.id.is_none()).filter(is_single));
        // A column that the buyer left out must not pass for a feature with a similar name.
        let needed: HashSet<&str> = wanted.iter().copied().collect();
        let left_out: HashSet<&str> = schema.ignored.iter().map(String::as_str).collect();
        let is_left_out = |name: &str| left_out.contains(name) && !needed.contains(name);
        let mut taken: Vec<bool> = (0..names.len())
            .map(|column| !self.picked.is_free(column) || is_left_out(&names[column]))
            .collect();
        let mut seen = HashSet::new();
        wanted.retain(|name| seen.insert(*name));
        let columns = pair(&wanted, names, &mut taken)?;
        let found: Found =
            wanted.into_iter().zip(columns).filter_map(|(name, at)| Some((name, at?))).collect();

        let left_out: HashSet<String> = left_out.into_iter().map(squeeze).collect();
        let mut spare: Vec<usize> = (0..names.len()).filter(|&column| !taken[column]).collect();
        spare.retain(|&column| !left_out.contains(&squeeze(&names[column])));
        if self.picked.label.is_none() && !found.contains_key(schema.label.as_str()) {
            self.picked.label = names::label_among(names, spare.iter().copied())?;
            if let Some(column) = self.picked.label {
                let (ours, theirs) = (quoted(&names[column]), quoted(&schema.label));
                self.notices
                    .note(format!("column {ours} is read as the labels, which the terms call {theirs}"));
            }
        }
        if self.picked.id.is_none() && schema.id.as_deref().is_none_or(|id| !found.contains_key(id)) {
            let is_id = |column: &usize| self.index.contains(column) || names::is_id(&names[*column]);
            self.picked.id = spare.iter().copied().find(is_id);
        }
        spare.retain(|&column| self.picked.is_free(column));
        if !spare.is_empty() {
            let spare = listed(spare.iter().map(|&column| &names[column]));
            self.notices.note(format!("not in the terms, and so not read: {spare}"));
        }
        Ok(found)
    }

    fn by_position(&mut self, named: bool) -> Result<Found<'a>> {
        let (names, schema) = (self.names, self.schema);
        let free =
            |picked: &Picked| Vec::from_iter((0..names.len()).filter(|&column| picked.is_free(column)));
        // The buyer's own --ignore, repeated for a file like its own, says nothing new.
        let repeats_terms = |(&ignored, name): (&bool, &String)| !ignored || schema.ignored.contains(name);
        if names.len() == schema.order.len()
            && self.picked.ignored.iter().zip(&schema.order).all(repeats_terms)
        {
            self.picked.ignored.fill(false);
        }
        if names.len() != schema.order.len() {
            self.index.iter().for_each(|&column| self.picked.ignored[column] = true);
        }
        if named {
            let columns = free(&self.picked);
            if self.picked.label.is_none() {
                let marked = columns.iter().copied().filter(|&column| squeeze(&names[column]) != "y");
                self.picked.label = names::label_among(names, marked)?;
            }
            self.picked.id =
                self.picked.id.or(columns.into_iter().find(|&column| names::is_id(&names[column])));
        }
        let columns = free(&self.picked);

        // The file may have all the buyer's columns, or only those that are read.
        let mut order: Vec<&str> = schema.order.iter().map(String::as_str).collect();
        let is_id = |name: &str| schema.id.as_deref() == Some(name);
        order.retain(|&name| self.picked.label.is_none() || name != schema.label);
        order.retain(|name| self.picked.id.is_none() || !is_id(name));
        let all = order.len();
        let left_out: HashSet<&str> = schema.ignored.iter().map(String::as_str).collect();
        let unlabelled = |name: &str| self.need == Need::Features && name == schema.label;
        for optional in
            [&|name: &str| left_out.contains(name), &is_id, &unlabelled] as [&dyn Fn(&str) -> bool; 3]
        {
            if order.len() != columns.len() {
                order.retain(|name| !optional(name));
            }
        }
        let reason = if named { "the terms' columns have no names" } else { "its columns have no names" };
        if order.len() != columns.len() {
            let wanted =
                if order.len() == all { all.to_string() } else { format!("{} or {all}", order.len()) };
            let has = counted(columns.len(), "column");
            let cause = format!(
                "{reason}, so they go by position, but it has {has} to match where the terms have {wanted}"
            );
            let remedy =
                "give it the terms' columns in their order, or name extra ones with --id or --ignore";
            return Err(Error::new(cause, remedy));
        }
        if named || !is_positional(schema) {
            self.notices.note(format!("{reason}, so columns are matched by position: {}", listed(&order)));
        }
        Ok(order.into_iter().zip(columns).collect())
    }
}
