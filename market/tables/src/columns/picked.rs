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

/// Refuses a name that several columns have, if one of them is `used`.
pub(crate) fn ensure_unique(names: &[String], used: impl Iterator<Item = usize>) -> Result<()> {
    let columns = by_name(names);
    match used.map(|column| &columns[&*names[column]]).find(|columns| columns.len() > 1) {
        Some(columns) => Err(same_name(&names[columns[0]], columns[0], columns[1])),
        None => Ok(()),
    }
}

/// The columns that have each name.
pub(crate) fn by_name(names: &[String]) -> HashMap<&str, Vec<usize>> {
    let mut columns: HashMap<&str, Vec<usize>> = HashMap::new();
    names.iter().enumerate().for_each(|(column, name)| columns.entry(name).or_default().push(column));
    columns
}

fn same_name(name: &str, first: usize, second: usize) -> Error {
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
        let label = label.map(|label| find(head, "--label", label)).transpose()?.or(head.label);
        let id = id.map(|id| find(head, "--id", id)).transpose()?.or(head.id);
        let mut ignored = vec![false; names.len()];
        for entry in ignore.iter().filter(|entry| !entry.trim().is_empty()) {
            let range = entry.split_once('-').filter(|_| !names.contains(entry));
            match range.and_then(|(from, to)| Some((head.by_number(from)?.start, head.by_number(to)?.end))) {
                Some((from, to)) if from < to => ignored[from..to].fill(true),
                _ => all_of(head, entry)?.into_iter().for_each(|column| ignored[column] = true),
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

/// The columns that an entry of `--ignore` means: those of a list, all that have the name, or that with the number.
fn all_of(head: &Head, wanted: &str) -> Result<Vec<usize>> {
    let names = &head.names;
    let spelt_alike = [str::to_owned, fold, squeeze].into_iter().map(|spelling| {
        let wanted = spelling(wanted);
        Vec::from_iter((0..names.len()).filter(|&column| spelling(&names[column]) == wanted))
    });
    let numbered = head.by_number(wanted).map(Vec::from_iter);
    let mut found = [entries(names, wanted)].into_iter().chain(spelt_alike).chain(numbered);
    found.find(|columns| !columns.is_empty()).ok_or_else(|| absent(head, "--ignore", wanted))
}

/// The columns of a list, if no column has its bare name.
fn entries(names: &[String], list: &str) -> Vec<usize> {
    let is_entry = |name: &String| name.strip_prefix(list).is_some_and(|rest| rest.starts_with('['));
    let bare = names.iter().any(|name| name == list);
    (0..names.len()).filter(|&column| !bare && is_entry(&names[column])).collect()
}

fn find(head: &Head, option: &str, wanted: &str) -> Result<usize> {
    let names = &head.names;
    let by_name = pair(&[wanted], names, &mut vec![false; names.len()])?[0];
    let by_number =
        || head.by_number(wanted).filter(|columns| columns.len() == 1).map(|columns| columns.start);
    by_name.or_else(by_number).ok_or_else(|| match option {
        "--label" if !entries(names, wanted).is_empty() => {
            one_hot(&format!("the entries of {}", quoted(wanted)))
        }
        _ => absent(head, option, wanted),
    })
}

fn absent(head: &Head, option: &str, wanted: &str) -> Error {
    let count = if head.written.is_empty() { head.names.len() } else { head.written.len() };
    let remedy = format!("give a number from 1 to {count}, or one of {}", listed(&head.names));
    Error::new(format!("{option} names {}, but there is no such column", quoted(wanted)), remedy)
}
