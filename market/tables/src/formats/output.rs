//! What every format's reader gives: one head, then rows of cells.

use std::ops::Range;

use zkv_core::limits;

use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::notice::Notices;
use crate::place::Place;

/// The most columns that a file may have, read or not: twice the most features, and a worksheet's width.
pub(super) const MAX_COLUMNS: usize = 1 << 14;

/// What a file says about its columns.
#[derive(Clone, Default)]
pub(crate) struct Head {
    /// `1`, `2` and so on, unless `named`.
    pub names: Vec<String>,
    pub named: bool,
    /// The columns that the format itself marks as labels and as IDs.
    pub label: Option<usize>,
    pub id: Option<usize>,
    /// The columns that were a data frame's index.
    pub index: Vec<usize>,
    /// Columns whose categories the file declares.
    pub declared: Vec<(usize, Vec<String>)>,
    /// Those of them that give each category as its place in that list.
    pub coded: Vec<usize>,
    /// Whether cells are parted by semicolons, as they are where a point parts thousands.
    pub semicolons: bool,
    /// Whether it is a spreadsheet, where a number that is text was typed by hand.
    pub sheet: bool,
    /// If lists that are written as text were split: the columns that each of the file's own has become.
    pub written: Vec<Range<usize>>,
}

impl Head {
    pub(super) fn named(names: Vec<String>) -> Self {
        Self { names, named: true, ..Self::default() }
    }

    pub(super) fn numbered(columns: usize) -> Self {
        Self { names: crate::names::numbers(columns), ..Self::default() }
    }

    /// The columns that a user means by a number from 1.
    pub fn by_number(&self, number: &str) -> Option<Range<usize>> {
        let column = number.trim().parse::<usize>().ok()?.checked_sub(1)?;
        match &self.written[..] {
            [] => (column < self.names.len()).then_some(column..column + 1),
            written => written.get(column).cloned(),
        }
    }

    pub fn declared(&self, column: usize) -> Option<&[String]> {
        self.declared.iter().find(|(declared, _)| *declared == column).map(|(_, list)| &list[..])
    }
}

/// Where a format's reader sends what it finds.
pub(super) trait Output {
    /// Says which columns are wanted. The others' cells may be left empty, and no fault in them stops the file.
    fn head(&mut self, head: Head) -> Result<Vec<bool>>;
    /// Takes the row at [`Output::place`], with one cell for each name.
    fn row(&mut self, place: Place, cells: &[Cell]) -> Result<()>;
    /// The place that the next row will have.
    fn place(&self, line: Option<usize>) -> Place;
    fn notices(&mut self) -> &mut Notices;
}

pub(super) fn check_columns(columns: usize) -> Result<()> {
    if columns > MAX_COLUMNS {
        let cause = format!("it has more than {MAX_COLUMNS} columns");
        return Err(Error::new(cause, "save one row for each example, with fewer columns"));
    }
    Ok(())
}

pub(crate) fn check_rows(rows: u64) -> Result<()> {
    let most = *limits::TRAINING_ROWS.end();
    if rows > most as u64 {
        return Err(Error::new(
            format!("it has more than the {most} rows that a market can hold"),
            "use fewer rows",
        ));
    }
    Ok(())
}
