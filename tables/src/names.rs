//! When two spellings name one column, and what a name says about its column.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::error::{Error, Result};
use crate::formats::Head;
use crate::notice::{listed, quoted};

/// Names that mark the column of labels. The last yields to the others, since it may be a coordinate.
const LABELS: [&str; 4] = ["label", "class", "target", "y"];

/// Text without regard to case, Unicode form, invisible marks or the length of its spaces.
pub(crate) fn fold(text: &str) -> String {
    let visible = text.nfkc().filter(|c| !matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{feff}'));
    let plain = visible.map(|c| match c {
        '‘' | '’' => '\'',
        '“' | '”' => '"',
        '‐' | '–' | '—' | '−' => '-',
        _ => c,
    });
    // By way of capitals, since those of `ß` are `SS`.
    let lower = plain.collect::<String>().to_uppercase().to_lowercase();
    lower.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A column's name without regard to spacing either: `Sepal Length`, `sepal_length` and `SepalLength` agree.
pub(crate) fn squeeze(name: &str) -> String {
    fold(name).replace([' ', '_', '-', '.', '[', ']'], "")
}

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

fn find(names: &[String], option: &str, wanted: &str) -> Result<usize> {
    let by_name = pair(&[wanted], names, &mut vec![false; names.len()])?[0];
    by_name.or_else(|| numbered(names, wanted)).ok_or_else(|| {
        let remedy = format!("give a number from 1 to {}, or one of {}", names.len(), listed(names));
        Error::new(format!("{option} names {}, but there is no such column", quoted(wanted)), remedy)
    })
}

pub(crate) fn is_label(name: &str) -> bool {
    LABELS.contains(&squeeze(name).as_str())
}

/// The column among `columns` whose name marks it as the labels.
pub(crate) fn label_among(names: &[String], columns: impl Iterator<Item = usize>) -> Result<Option<usize>> {
    let mut marked: Vec<usize> = columns.filter(|&column| is_label(&names[column])).collect();
    if marked.len() > 1 {
        marked.retain(|&column| squeeze(&names[column]) != "y");
    }
    if marked.len() > 1 {
        let cause = format!("any of {} could be the labels", listed(marked.iter().map(|&c| &names[c])));
        return Err(Error::new(cause, "choose one with --label"));
    }
    Ok(marked.pop())
}

/// The name of a column whose header cell is empty.
pub(crate) fn unnamed(column: usize) -> String {
    format!("(column {})", column + 1)
}

/// The names of the columns of a file that has no header.
pub(crate) fn numbers(columns: usize) -> Vec<String> {
    (1..=columns).map(|number| number.to_string()).collect()
}

/// Whether a name can only be that of a row's ID, or of the index that pandas and R save.
pub(crate) fn is_id(name: &str) -> bool {
    const IDS: [&str; 7] = ["id", "rowid", "uuid", "guid", "rownames", "unnamed:0", "indexlevel0"];
    name == unnamed(0) || IDS.contains(&squeeze(name).as_str())
}

/// Whether a name hints at an ID: `patient_id`, `userId`, `Sample Number`.
pub(crate) fn hints_at_id(name: &str) -> bool {
    const WHOLE: [&str; 7] = ["index", "idx", "row", "no", "nr", "#", "key"];
    const COUNTED: [&str; 9] =
        ["sample", "row", "serial", "case", "record", "account", "patient", "customer", "phone"];
    let words = words(name);
    match &words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [.., "id" | "uuid" | "guid"] | ["id", ..] => true,
        [.., thing, "number" | "no" | "nr"] => COUNTED.contains(thing),
        _ => is_id(name) || WHOLE.contains(&squeeze(name).as_str()),
    }
}

/// Whether a name hints at dates.
pub(crate) fn hints_at_date(name: &str) -> bool {
    words(name).iter().any(|word| ["date", "datetime", "timestamp", "dob"].contains(&word.as_str()))
}

/// Whether a name hints at text that people write, or that identifies them.
pub(crate) fn hints_at_prose(name: &str) -> bool {
    const PROSE: [&str; 7] = ["comment", "note", "remark", "description", "email", "address", "surname"];
    let is_prose =
        |word: &String| PROSE.contains(&word.as_str()) || PROSE.contains(&word.trim_end_matches('s'));
    words(name).last().is_some_and(is_prose)
}

/// A name's words in lower case, parted at punctuation and at the humps of camel case.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in name.chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}
