//! The terminal: results on standard output, and everything else on standard error.
//!
//! Unlike `println!`, nothing here panics on a closed pipe, and no text can drive the terminal.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use serde_json::Value;
use zkv_core::internal::text::{harmless, harmless_json};

use crate::{Error, Notice, Result};

/// Writes a result of any size. A reader that has left, as `head` does, is no error.
pub fn stream(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints some lines of result.
pub fn print(text: impl Display) -> Result<()> {
    stream(|out| writeln!(out, "{}", harmless(text.to_string().trim_end())))
}

/// Prints one JSON value.
pub fn json(value: &Value) -> Result<()> {
    stream(|out| writeln!(out, "{}", harmless_json(&format!("{value:#}"))))
}

/// Prints a step's result as a JSON object, to which it adds the step's `warnings` and `notes`.
pub fn json_with(mut object: Value, notices: &[Notice]) -> Result<()> {
    let (warnings, notes): (Vec<_>, Vec<_>) = notices.iter().partition(|notice| notice.is_warning());
    object["warnings"] = warnings.iter().map(ToString::to_string).collect();
    object["notes"] = notes.iter().map(ToString::to_string).collect();
    json(&object)
}

/// Prints an error's JSON `object`. The error itself still goes to standard error.
pub fn json_error(object: Value, error: &Error) {
    let _ = json_with(object, error.notices());
}

/// Tells the user something that needs no action.
pub fn note(text: impl Display) {
    tell("note", text);
}

/// Tells the user of something that may be a mistake.
pub fn warn(text: impl Display) {
    tell("warning", text);
}

/// Passes on a step's notices.
pub fn notices(notices: &[Notice]) {
    for notice in notices {
        if notice.is_warning() { warn(notice) } else { note(notice) }
    }
}

/// Reports the error that ends the program.
pub fn error(error: &Error) {
    notices(error.notices());
    for problem in error.problems() {
        tell("error", problem);
    }
}

fn tell(level: &str, text: impl Display) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(io::stderr(), "{level}: {}", harmless(&text.to_string()));
}

/// Lays out rows in columns. The first `left` columns are flush left, and the rest flush right.
pub fn table(rows: &[Vec<String>], left: usize) -> String {
    let width =
        |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
            if column < left { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up() {
        let rows = [["name", "rows"], ["côte-sud", "7"]].map(|row| row.map(String::from).to_vec());
        assert_eq!(table(&rows, 1), "name      rows\ncôte-sud     7");
    }
}
