//! What a name says about its column.

use crate::error::{Error, Result};
use crate::text::{listed, squeeze};

/// Names that mark the column of labels. The last yields to the others, since it may be a coordinate.
const LABELS: [&str; 4] = ["label", "class", "target", "y"];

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

/// Whether a first column's name is one that tools make up for an empty header cell. If the `next` name is
/// made up too, the whole header is.
pub(crate) fn is_made_up(name: &str, next: &str) -> bool {
    const NAMES: [&str; 11] = [
        "column0",
        "column00",
        "column000",
        "column1",
        "c0",
        "level0",
        "field1",
        "f0",
        "v1",
        "var1",
        "unnamed",
    ];
    let stem = |name: &str| squeeze(name).trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
    let known = NAMES.contains(&squeeze(name).as_str()) || name == "...1" || name == "X" && next != "Y";
    known && stem(name) != stem(next)
}

/// A name less its last word or index: `label` of `label_cat` and of `label[2]`.
pub(crate) fn stem(name: &str) -> &str {
    name.rsplit_once(['[', '_', '=', '.', ' ']).map_or("", |(stem, _)| stem)
}

/// Whether a name has every word of another, as `label_text` has of `label`.
pub(crate) fn extends(name: &str, other: &str) -> bool {
    let (own, other) = (words(name), words(other));
    own.len() > other.len() && other.iter().all(|word| own.contains(word))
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

/// Whether a name hints at when something happened, though less surely.
pub(crate) fn hints_at_time(name: &str) -> bool {
    const TIMES: [&str; 12] = [
        "day", "time", "when", "at", "on", "born", "birth", "birthday", "created", "updated", "start", "end",
    ];
    words(name).last().is_some_and(|word| TIMES.contains(&word.as_str()))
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
