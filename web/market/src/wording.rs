//! The steps' messages as the page says them. They are written for the program, and name its flags.

use serde_json::{Value, json};
use zkv_steps::{Error, Notice};

/// The program's words, and the page's. Those in curly quotes are the labels of its controls.
const PHRASES: &[(&str, &str)] = &[
    (", or with --provider-label NAME=COLUMN where --provider gave the file", ""),
    (", and put it in quotes", ""),
    ("labels: with", "labels with"),
    (" with --classes", ""),
    ("--label", "“Label column”"),
    ("--id", "“ID column”"),
    ("--sheet", "“Sheet”"),
    ("--missing", "“Codes for no value”"),
    ("--drop-copies", "“Leave out repeated rows”"),
    ("the terms with --ignore", "the terms"),
    ("leave it out with --ignore", "have it left out"),
    ("--ignore", "“Columns to pass over”"),
    ("from another folder", "with other keys"),
    ("Use the folder that you used then", "Open the key file that was saved then"),
    ("is kept as private/", "is kept in your key file, as private/"),
    ("this folder", "your key file"),
];

/// What stands in double quotes is the user's own text, and stays as it is.
fn reword(message: &str) -> String {
    let part = |(index, text): (usize, &str)| match index % 2 {
        0 => PHRASES.iter().fold(text.to_owned(), |text, (old, new)| text.replace(old, new)),
        _ => text.to_owned(),
    };
    Vec::from_iter(message.split('"').enumerate().map(part)).join("\"")
}

pub fn notices<'a>(notices: impl IntoIterator<Item = &'a Notice>) -> Value {
    let describe =
        |notice: &Notice| json!({ "warning": notice.is_warning(), "text": reword(&notice.to_string()) });
    notices.into_iter().map(describe).collect()
}

pub fn failure(error: &Error) -> Value {
    json!({
        "code": error.code(),
        "rejected": error.kind() == zkv_steps::ErrorKind::Rejected,
        "problems": Value::from_iter(error.problems().iter().map(|problem| reword(&problem.to_string()))),
        "notices": notices(error.notices()),
    })
}
