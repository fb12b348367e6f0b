//! OpenDocument's .ods, streamed. Its runs of equal rows and cells are never held unrolled.

use std::collections::HashSet;
use std::io::BufReader;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, escape};

use super::formulas::Formulas;
use super::workbook::{FORMAT, Merge, Sheet, Take, Workbook, weight};
use crate::bytes::allowance::Allowance;
use crate::bytes::archive::Archive;
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::formats::output::{check_columns, check_rows};

const MAX_DEPTH: usize = 64;

pub(in crate::formats) struct Ods {
    archive: Archive,
    content: usize,
    sheets: Vec<(Sheet, Vec<Merge>)>,
}

/// What the document holds, in its order.
enum Item<'a> {
    Sheet(Sheet),
    /// A row's index, the times that it repeats, and its values.
    Row(usize, usize, &'a [Run]),
    /// A formula's row and column, and its saved result if it has one.
    Formula(usize, usize, Option<&'a Cell<'static>>),
}

/// Equal cells side by side.
struct Run {
    column: usize,
    repeats: usize,
    rows_spanned: usize,
    is_formula: bool,
    cell: Cell<'static>,
}

impl Ods {
    pub fn open(archive: Archive, content: usize, mut left: Allowance) -> Result<Self> {
        let (mut book, mut sheets) = (Self { archive, content, sheets: Vec::new() }, Vec::new());
        book.walk(&mut |item| {
            match (item, sheets.last_mut()) {
                (Item::Sheet(sheet), _) => sheets.push((sheet, Vec::new())),
                (Item::Row(row, repeats, runs), Some((_, merges))) => {
                    // A run that is too long is refused before any of it is unrolled.
                    left.spend(
                        repeats as u64
                            * runs.iter().map(|run| run.repeats as u64 * weight(&run.cell)).sum::<u64>(),
                    )?;
                    let tall = runs.iter().filter(|run| run.rows_spanned > 1);
                    merges.extend(
                        tall.map(|run| Merge { rows: row..row + run.rows_spanned, column: run.column }),
                    );
                }
                (Item::Row(..), None) | (Item::Formula(..), _) => {}
            }
            Ok(true)
        })?;
        Ok(Self { sheets, ..book })
    }

    /// Gives the items for as long as `visit` says to go on.
    fn walk(&mut self, visit: &mut dyn FnMut(Item) -> Result<bool>) -> Result<()> {
        let mut reader =
            Reader::from_reader(BufReader::with_capacity(1 << 16, self.archive.stream(self.content)?));
        reader.config_mut().expand_empty_elements = true;
        let (mut buffer, mut style, mut hidden) = (Vec::new(), None, HashSet::new());
        let (mut row, mut repeats, mut column, mut runs) = (0, 1, 0, Vec::new());
        let (mut depth, mut in_spreadsheet) = (0, false);
        // The open cell: its depth, whether its text is its value, and what is known of it.
        let mut open: Option<(usize, Option<String>, Run)> = None;
        // The depth of the open paragraph, if it is the cell's own and not a comment's.
        let mut paragraph = None;
        loop {
            buffer.clear();
            let event = reader.read_event_into(&mut buffer).map_err(damaged)?;
            let mut write = |piece: &str| {
                if let Some((_, Some(text), _)) = &mut open
                    && text.len() <= Cell::LONGEST_TEXT
                {
                    text.push_str(piece);
                }
            };
            match &event {
                Event::Text(text) if paragraph.is_some() => write(&text.xml10_content()),
                Event::GeneralRef(name) if paragraph.is_some() => {
                    write(&escape::unescape(&format!("&{};", name.xml10_content())).map_err(damaged)?);
                }
                Event::Start(_) if depth == MAX_DEPTH => return Err(damaged("it is nested too deeply")),
                Event::Start(tag) => {
                    depth += 1;
                    match tag.local_name().as_ref() {
                        "s" | "tab" | "line-break" if paragraph.is_some() => write(" "),
                        "p" if open.as_ref().is_some_and(|(cell, ..)| depth == cell + 1) => {
                            paragraph = Some(depth);
                            open.iter_mut().flat_map(|(_, text, _)| text).for_each(|text| text.push('\n'));
                        }
                        _ if open.is_some() => {}
                        "style" => style = attribute(tag, "name"),
                        "table-properties"
                            if attribute(tag, "display").is_some_and(|shown| shown == "false") =>
                        {
                            hidden.extend(style.take());
                        }
                        "spreadsheet" => in_spreadsheet = true,
                        "table" if in_spreadsheet => {
                            let visible =
                                attribute(tag, "style-name").is_none_or(|style| !hidden.contains(&style));
                            row = 0;
                            if !visit(Item::Sheet(Sheet {
                                name: attribute(tag, "name").unwrap_or_default(),
                                visible,
                            }))? {
                                return Ok(());
                            }
                        }
                        "table-row" => (repeats, column) = (count(attribute(tag, "number-rows-repeated")), 0),
                        "table-cell" | "covered-table-cell" => {
                            let (text, run) = start_cell(tag, column);
                            column += run.repeats;
                            open = Some((depth, text, run));
                        }
                        _ => {}
                    }
                }
                Event::End(tag) => {
                    paragraph.take_if(|paragraph| *paragraph == depth);
                    if let Some((_, text, mut run)) = open.take_if(|(cell, ..)| *cell == depth) {
                        // A paragraph, even an empty one, starts a line.
                        let is_saved = text.as_ref().is_none_or(|text| !text.is_empty());
                        run.cell = text.map_or(run.cell, |text| Cell::text(&text).to_static());
                        if run.is_formula {
                            visit(Item::Formula(row, run.column, is_saved.then_some(&run.cell)))?;
                        }
                        if !run.cell.is_empty() {
                            check_columns(column)?;
                            runs.push(run);
                        }
                    } else if open.is_none() && tag.local_name().as_ref() == "table-row" {
                        if !runs.is_empty() {
                            check_rows((row + repeats) as u64)?;
                            visit(Item::Row(row, repeats, &runs))?;
                        }
                        row += repeats;
                        runs.clear();
                    }
                    depth -= 1;
                }
                Event::Eof if depth > 0 => return Err(damaged("it ends too soon")),
                Event::Eof if !in_spreadsheet => {
                    return Err(Error::new(
                        "this is an OpenDocument file, but no spreadsheet",
                        "save the table as .ods or CSV",
                    ));
                }
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }
}

impl Workbook for Ods {
    fn sheets(&self) -> Vec<Sheet> {
        self.sheets.iter().map(|(sheet, _)| sheet.clone()).collect()
    }

    fn merges(&mut self, sheet: usize) -> Result<Vec<Merge>> {
        Ok(self.sheets[sheet].1.clone())
    }

    fn cells(&mut self, sheet: usize, formulas: &mut Formulas, take: Take) -> Result<()> {
        let mut begun = 0;
        self.walk(&mut |item| {
            match item {
                Item::Sheet(_) => begun += 1,
                Item::Row(first, repeats, runs) if begun == sheet + 1 => {
                    for (row, run) in
                        (first..first + repeats).flat_map(|row| runs.iter().map(move |run| (row, run)))
                    {
                        (run.column..run.column + run.repeats)
                            .try_for_each(|column| take(row, column, run.cell.clone()))?;
                    }
                }
                Item::Formula(row, column, saved) if begun == sheet + 1 => formulas.add(row, column, saved),
                Item::Row(..) | Item::Formula(..) => {}
            }
            Ok(begun <= sheet + 1)
        })
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::damaged(FORMAT, cause)
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let found = tag
        .attributes()
        .with_checks(false)
        .map_while(Result::ok)
        .find(|found| found.key.local_name().as_ref() == name)?;
    Some(escape::unescape(&found.value).ok()?.into_owned())
}

/// A count of rows or columns, which is 1 if it is left out.
fn count(text: Option<String>) -> usize {
    text.map_or(1, |text| text.parse().unwrap_or(u32::MAX).max(1) as usize)
}

/// A cell as its attributes give it, with room for its text if that is its value.
fn start_cell(tag: &BytesStart, column: usize) -> (Option<String>, Run) {
    let value = |name| attribute(tag, name);
    let cell = match value("value-type").as_deref() {
        // A cell that a merge covers may keep an old value.
        _ if tag.local_name().as_ref() != "table-cell" => Some(Cell::Empty),
        Some("float" | "percentage" | "currency") => {
            value("value").and_then(|text| text.parse().ok()).map(Cell::float)
        }
        Some("boolean") => value("boolean-value").map(|text| Cell::boolean(text == "true")),
        Some("date" | "time") => Some(Cell::Date),
        _ => value("string-value").filter(|text| !text.is_empty()).map(|text| Cell::text(&text).to_static()),
    };
    let [repeats, rows_spanned] =
        ["number-columns-repeated", "number-rows-spanned"].map(|name| count(value(name)));
    (
        cell.is_none().then(String::new),
        Run {
            column,
            repeats,
            rows_spanned,
            is_formula: value("formula").is_some(),
            cell: cell.unwrap_or(Cell::Empty),
        },
    )
}
