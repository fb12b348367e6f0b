//! Weka's ARFF, dense and sparse.

use std::borrow::Cow;

use csv_core::ReaderBuilder;

use super::delimited::{Splitter, open_quote};
use super::expected::Expected;
use super::output::{Head, Output, check_columns};
use crate::bytes::lines::Lines;
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::place::Place;
use crate::rules::Rule;
use crate::text::{counted, quoted};

fn is_content(line: &[u8]) -> bool {
    line.trim_ascii().first().is_some_and(|&first| first != b'%')
}

/// What follows a keyword, in any case.
fn after<'a>(keyword: &str, line: &'a str) -> Option<&'a str> {
    let (start, rest) = line.trim().split_at_checked(keyword.len())?;
    (start.eq_ignore_ascii_case(keyword) && !rest.starts_with(char::is_alphanumeric)).then_some(rest.trim())
}

pub(super) fn is_arff(mut lines: Lines) -> Result<bool> {
    while let Some(line) = lines.next()? {
        if is_content(line) {
            return Ok(after("@relation", &String::from_utf8_lossy(line)).is_some());
        }
    }
    Ok(false)
}

enum Kind {
    Plain,
    Date,
    /// A table in each cell.
    Relational,
    Nominal(Vec<String>),
}

pub(super) fn scan(mut lines: Lines, expected: &Expected, out: &mut dyn Output) -> Result<()> {
    let mut values = Values::new(expected.rules.has(Rule::ArffQuotes));
    let (mut head, mut kinds) = (Head::named(Vec::new()), Vec::new());
    let mut nested = 0;
    loop {
        let place = Place::line(lines.number + 1);
        let line = lines.next()?.ok_or_else(|| Error::damaged("ARFF file", "it has no @data line"))?;
        let text = String::from_utf8_lossy(line);
        if after("@data", &text).is_some() {
            break;
        } else if nested > 0 {
            nested += usize::from(text.trim_end().to_lowercase().ends_with("relational"));
            nested -= usize::from(after("@end", &text).is_some());
        } else if let Some(declaration) = after("@attribute", &text) {
            let (name, kind) = attribute(declaration, &mut values).map_err(|error| error.at(place))?;
            if let Kind::Nominal(list) = &kind {
                head.declared.push((kinds.len(), list.clone()));
            }
            nested = usize::from(matches!(kind, Kind::Relational));
            head.names.push(name);
            kinds.push(kind);
            check_columns(kinds.len())?;
        } else if is_content(line) && after("@relation", &text).is_none() {
            return Err(
                Error::new("this line is neither an @attribute nor @data", "correct or delete it").at(place)
            );
        }
    }
    out.head(head)?;
    loop {
        let number = Some(lines.number + 1);
        let Some(line) = lines.next()? else { return Ok(()) };
        if is_content(line) {
            let cells =
                row(line.trim_ascii(), &kinds, &mut values).map_err(|error| error.at(out.place(number)))?;
            out.row(out.place(number), &cells)?;
        }
    }
}

fn attribute(declaration: &str, values: &mut Values) -> Result<(String, Kind)> {
    let parts = match declaration.chars().next() {
        Some(quote @ ('\'' | '"')) => {
            let closes = |&(at, _): &(usize, &str)| at > 0 && !declaration[..at].ends_with('\\');
            let end = declaration.match_indices(quote).find(closes);
            end.map(|(end, _)| (&declaration[1..end], &declaration[end + 1..]))
        }
        _ => declaration.find(|c: char| c.is_whitespace() || c == '{').map(|end| declaration.split_at(end)),
    };
    let (name, kind) =
        parts.ok_or_else(|| Error::new("the attribute lacks a name or a type", "complete it"))?;
    let is = |keyword: &&str| after(keyword, kind).is_some();
    let kind = if let Some((list, _)) = kind.trim().strip_prefix('{').and_then(|list| list.rsplit_once('}')) {
        let list = values.split(list.as_bytes())?;
        Kind::Nominal(
            list.iter().filter(|cell| !cell.is_empty()).map(|cell| cell.spelling().into_owned()).collect(),
        )
    } else if is(&"date") {
        Kind::Date
    } else if is(&"relational") {
        Kind::Relational
    } else if ["numeric", "real", "integer", "string"].iter().any(is) {
        Kind::Plain
    } else {
        let cause = format!("the type {} is not read", quoted(kind.trim()));
        return Err(Error::new(cause, "use numeric, string, date or a {list of values}").in_column(name));
    };
    Ok((name.trim().replace("\\'", "'").replace("\\\"", "\""), kind))
}

fn row<'a>(line: &[u8], kinds: &'a [Kind], values: &'a mut Values) -> Result<Vec<Cell<'a>>> {
    let mut cells = match line {
        [b'{', entries @ .., b'}'] => sparse(entries, kinds, values)?,
        _ => values.split(line)?,
    };
    if cells.len() != kinds.len() {
        let (has, wants) = (counted(cells.len(), "value"), counted(kinds.len(), "attribute"));
        return Err(Error::new(
            format!("the row has {has} for {wants}"),
            "give it one value for each, and no weight",
        ));
    }
    for (cell, kind) in cells.iter_mut().zip(kinds) {
        match kind {
            Kind::Date if !cell.is_missing() => *cell = Cell::Date,
            Kind::Relational => *cell = Cell::Opaque,
            _ => {}
        }
    }
    Ok(cells)
}

/// A row of `index value` pairs. What it leaves out is 0, or an attribute's first category.
fn sparse<'a>(entries: &[u8], kinds: &'a [Kind], values: &mut Values) -> Result<Vec<Cell<'a>>> {
    let absent = |kind: &'a Kind| match kind {
        Kind::Nominal(list) => list.first().map_or(Cell::Empty, |first| Cell::text(first)),
        _ => Cell::Integer(0),
    };
    let mut cells: Vec<Cell> = kinds.iter().map(absent).collect();
    // With a comma after each index, the pairs are an ordinary list of values.
    let (mut list, mut quote, mut in_index, mut escaped) = (entries.trim_ascii().to_vec(), None, true, false);
    let mut previous = b',';
    for byte in &mut list {
        match (quote, *byte) {
            _ if std::mem::take(&mut escaped) => {}
            (Some(_), b'\\') => escaped = true,
            (Some(open), close) if open == close => quote = None,
            (None, b'\'' | b'"') => quote = Some(*byte),
            (None, b',') => in_index = true,
            (None, b' ' | b'\t') if in_index && previous.is_ascii_digit() => {
                (*byte, in_index) = (b',', false)
            }
            _ => {}
        }
        previous = *byte;
    }
    for pair in values.split(&list)?.chunks(2) {
        match (pair[0].spelling().parse().ok().and_then(|index: usize| cells.get_mut(index)), pair.get(1)) {
            (Some(cell), Some(value)) => *cell = value.to_static(),
            _ => {
                let cause = format!(
                    "{} is not an attribute's index followed by a value",
                    quoted(&pair[0].spelling())
                );
                return Err(Error::new(cause, "correct it"));
            }
        }
    }
    Ok(cells)
}

/// Parts a list of values.
struct Values {
    splitters: [Splitter; 2],
    /// Whether each value may use either kind of quote, and not only each line.
    mixed: bool,
}

impl Values {
    fn new(mixed: bool) -> Self {
        let splitters = [b'\'', b'"'].map(|quote| {
            let mut builder = ReaderBuilder::new();
            builder.escape(Some(b'\\')).double_quote(false);
            Splitter::new(builder, b',', quote)
        });
        Self { splitters, mixed }
    }

    fn split(&mut self, line: &[u8]) -> Result<Vec<Cell<'_>>> {
        let line = if self.mixed { in_double_quotes(line) } else { line.into() };
        let double =
            memchr::memchr2(b'\'', b'"', &line).is_some_and(|first| self.mixed || line[first] == b'"');
        let splitter = &mut self.splitters[usize::from(double)];
        if splitter.start(&line)? { splitter.cells() } else { Err(open_quote()) }
    }
}

/// The line with each value that is in single quotes put in double ones.
fn in_double_quotes(line: &[u8]) -> Cow<'_, [u8]> {
    if !line.contains(&b'\'') {
        return line.into();
    }
    let (mut out, mut open, mut at_start, mut bytes) = (Vec::new(), None, true, line.iter().copied());
    while let Some(byte) = bytes.next() {
        match (open, byte) {
            (Some(_), b'\\') => out.extend([byte].into_iter().chain(bytes.next())),
            (_, b'\'' | b'"') if open.map_or(at_start, |quote| quote == byte) => {
                open = open.xor(Some(byte));
                out.push(b'"');
            }
            (Some(_), b'"') => out.extend(b"\\\""),
            _ => out.push(byte),
        }
        at_start = open.is_none() && (byte == b',' || at_start && byte.is_ascii_whitespace());
    }
    out.into()
}
