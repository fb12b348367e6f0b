//! The terminal: results on standard output, and everything else on standard error.
//!
//! Unlike `println!`, nothing here panics on a closed pipe, and no text can drive the terminal.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, Write};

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
pub fn error(text: impl Display) {
    tell("error", text);
}

fn tell(level: &str, text: impl Display) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(io::stderr(), "{level}: {}", harmless(&text.to_string()));
}

/// Spells out the characters, other than line ends, that a terminal would obey.
pub fn harmless(text: &str) -> Cow<'_, str> {
    let obeyed = |c: char| {
        c != '\n' && c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(obeyed) {
        return text.into();
    }
    text.chars().map(|c| if obeyed(c) { c.escape_default().to_string() } else { c.into() }).collect()
}

/// Text as one word of a POSIX shell, for commands that the user may copy.
pub fn shell_word(text: impl Display) -> String {
    let text = text.to_string();
    let plain = text.chars().all(|c| c.is_alphanumeric() || "/._-=".contains(c));
    if plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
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
    fn escape_sequences_are_spelled_out() {
        assert_eq!(harmless("a\u{1b}[2J\r\u{202e}é\n"), "a\\u{1b}[2J\\r\\u{202e}é\n");
    }

    #[test]
    fn columns_line_up() {
        let rows = [["name", "rows"], ["côte-sud", "7"]].map(|row| row.map(String::from).to_vec());
        assert_eq!(table(&rows, 1), "name      rows\ncôte-sud     7");
    }
}
