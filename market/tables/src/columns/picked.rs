//! Finds columns by the names and numbers that people give.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::formats::Head;
use crate::text::{fold, listed, quoted, squeeze};

/// For each wanted name, the column that bears it. Closer spellings are paired first, so `X` and `x` may
/// both be columns. Columns that are `taken` are not offered, and those that are paired become so.
pub(crate) fn pair(wanted: &[&str], names: &[String], taken: &mut [bool]) -> Result<Vec<Option<usize>>> {
    let mut found = vec![None; wanted.len()];
    for spelling in [str::to_owned, fold, squeeze] {
        if found.iter().all(Option::is_some) {
            break;
        }
        let mut free: HashMap<String, Vec<usize>> = HashMap::new();
        for column in (0..names.len()).filter(|&column| !taken[column]) {
            free.entry(spelling(&names[column])).or_default().push(column);
        }
        for (name, found) in wanted.iter().zip(&mut found).filter(|(_, found)| found.is_none()) {
            match free.remove(&spelling(name)).as_deref() {
                Some(&[column]) => (*found, taken[column]) = (Some(column), true),
                Some(&[first, second, ..]) => return Err(same_name(name, first, second)),
                _ => {}
            }
        }
    }
    Ok(found)
}

pub(crate) fn same_name(name: &str, first: usize, second: usize) -> Error {
    let cause = format!("columns {} and {} are both called {}", first + 1, second + 1, quoted(name));
    Error::new(cause, "rename or delete one of them")
}

/// The error of labels that are spread over these columns.
pub(crate) fn one_hot(columns: &str) -> Error {
    let remedy = "save one column with each row's class (for one-hot labels, y.argmax(1)), or name the labels with --label";
    Error::new(format!("{columns} look like one-hot labels"), remedy)
}

/// The columns that the options `--label`, `--id` and `--ignore` pick out.
pub(crate) struct Picked {
    pub label: Option<usize>,
    pub id: Option<usize>,
    pub ignored: Vec<bool>,
}

impl Picked {
    pub fn new(head: &Head, label: Option<&str>, id: Option<&str>, ignore: &[String]) -> Result<Self> {
        let names = &head.names;
        let label = label.map(|label| find(names, "--label", label)).transpose()?.or(head.label);
        let id = id.map(|id| find(names, "--id", id)).transpose()?.or(head.id);
        let mut ignored = vec![false; names.len()];
        for entry in ignore.iter().filter(|entry| !entry.trim().is_empty()) {
            let range = entry.split_once('-').filter(|_| !names.contains(entry));
            match range.and_then(|(from, to)| Some((numbered(names, from)?, numbered(names, to)?))) {
                Some((from, to)) if from <= to => ignored[from..=to].fill(true),
                _ if let entries @ [_, ..] = &entries(names, entry)[..] => {
                    entries.iter().for_each(|&column| ignored[column] = true);
                }
                _ => ignored[find(names, "--ignore", entry)?] = true,
            }
        }
        if let Some(label) = label.filter(|&label| id == Some(label) || ignored[label]) {
            let cause = "this is the column of labels, but --id or --ignore names it too";
            return Err(Error::new(cause, "give each column one role").in_column(&names[label]));
        }
        Ok(Self { label, id, ignored })
    }

    /// Whether no option names this column.
    pub fn is_free(&self, column: usize) -> bool {
        !self.ignored[column] && self.label != Some(column) && self.id != Some(column)
    }
}

fn numbered(names: &[String], number: &str) -> Option<usize> {
    number.trim().parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < names.len())
}

/// The columns of a list, if no column has its bare name.
fn entries(names: &[String], list: &str) -> Vec<usize> {
    let is_entry = |name: &String| name.strip_prefix(list).is_some_and(|rest| rest.starts_with('['));
    let bare = names.iter().any(|name| name == list);
    (0..names.len()).filter(|&column| !bare && is_entry(&names[column])).collect()
}

fn find(names: &[String], option: &str, wanted: &str) -> Result<usize> {
    let by_name = pair(&[wanted], names, &mut vec![false; names.len()])?[0];
    by_name.or_else(|| numbered(names, wanted)).ok_or_else(|| {
        if option == "--label" && !entries(names, wanted).is_empty() {
            return one_hot(&format!("the entries of {}", quoted(wanted)));
        }
        let remedy = format!("give a number from 1 to {}, or one of {}", names.len(), listed(names));
        Error::new(format!("{option} names {}, but there is no such column", quoted(wanted)), remedy)
    })
}
