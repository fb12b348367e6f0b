//! Finds formulas that were never calculated. The libraries that write workbooks save no result, or 0 for each.

use std::collections::BTreeMap;

use crate::cell::Cell;
use crate::formats::output::MAX_COLUMNS;
use crate::notice::Notices;
use crate::text::{counted, some_of};

/// This many formulas do not all give 0 or nothing by chance.
const FEWEST_FORMULAS: usize = 8;

/// The results of one sheet's formulas.
#[derive(Default)]
pub(in crate::formats) struct Formulas {
    /// Whether the workbook asks to be calculated when it is next opened.
    pub are_stale: bool,
    columns: BTreeMap<usize, Column>,
}

#[derive(Default)]
struct Column {
    /// The formulas with no saved result, and those with 0 or empty text.
    unsaved: Rows,
    blank: Rows,
    has_results: bool,
}

#[derive(Clone, Copy, Default)]
struct Rows {
    count: usize,
    first: usize,
}

impl Formulas {
    /// Takes a formula's row and column, from 0, and its saved result if it has one.
    pub fn add(&mut self, row: usize, column: usize, saved: Option<&Cell>) {
        let column = self.columns.entry(column.min(MAX_COLUMNS)).or_default();
        let rows = match saved {
            None => &mut column.unsaved,
            Some(Cell::Empty | Cell::Float(0.0) | Cell::Integer(0)) => &mut column.blank,
            Some(_) => return column.has_results = true,
        };
        *rows = Rows { count: rows.count + 1, first: if rows.count == 0 { row } else { rows.first } };
    }

    pub fn report(&self, notices: &mut Notices) {
        let blank: usize = self.columns.values().map(|column| column.blank.count).sum();
        let all_blank = blank >= FEWEST_FORMULAS && !self.columns.values().any(|column| column.has_results);
        let stale =
            self.columns.iter().filter(|(_, column)| !column.has_results && (self.are_stale || all_blank));
        let unsaved = self.columns.iter().map(|(&index, column)| (index, column.unsaved));
        warn(unsaved, "no saved result, and so no value", notices);
        warn(
            stale.map(|(&index, column)| (index, column.blank)),
            "0 or nothing as the saved result",
            notices,
        );
    }
}

fn warn(columns: impl Iterator<Item = (usize, Rows)>, result: &str, notices: &mut Notices) {
    let columns = Vec::from_iter(columns.filter(|(_, rows)| rows.count > 0));
    if !columns.is_empty() {
        let formulas = counted(columns.iter().map(|(_, rows)| rows.count).sum(), "formula");
        let cells =
            some_of(columns.iter().map(|(column, rows)| format!("{}{}", letters(*column), rows.first + 1)));
        notices.warn(format!(
            "it seems never to have been calculated: it has {formulas} with {result}, from {cells} down; \
             open it in a spreadsheet program, recalculate it and save it"
        ));
    }
}

/// A column as a spreadsheet names it: A, B, and after Z, AA.
fn letters(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.into() } else { format!("{}{last}", letters(column / 26 - 1)) }
}
