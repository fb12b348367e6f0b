//! Chooses a workbook's sheet, and gathers its cells into rows.

use std::collections::HashMap;

use super::formulas::Formulas;
use super::workbook::{FORMAT, Merge, Sheet, Workbook, weight};
use crate::bytes::allowance::Allowance;
use crate::bytes::lines::MAX_LINE;
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::formats::expected::Expected;
use crate::formats::grid::{Grid, Shape};
use crate::formats::output::{Output, check_columns};
use crate::notice::Notices;
use crate::place::Place;
use crate::rules::Rule;
use crate::text::{fold, listed, quoted};

/// A header is looked for in this many of a sheet's first rows.
const HEADER_ROWS: usize = 32;
const MAX_SHEETS: usize = 1024;

pub(in crate::formats) fn scan(
    workbook: &mut dyn Workbook,
    allowance: Allowance,
    expected: &Expected,
    out: &mut dyn Output,
) -> Result<()> {
    let sheets = workbook.sheets();
    if sheets.len() > MAX_SHEETS {
        return Err(Error::new(
            format!("it has more than {MAX_SHEETS} sheets"),
            "save the right one by itself",
        ));
    }
    out.notices().sheets =
        sheets.iter().filter(|sheet| sheet.visible).map(|sheet| sheet.name.clone()).collect();
    let sheet = match named(&sheets, expected, out.notices())? {
        Some(sheet) => sheet,
        None => guess(workbook, &sheets, &mut { allowance }, expected, out.notices())?,
    };
    let merges = if expected.rules.has(Rule::MergedCells) { workbook.merges(sheet)? } else { Vec::new() };
    let mut grid = Grid::new(Shape::Sheet, expected, out);
    let mut formulas = Formulas::default();
    let mut push = |line, cells: Vec<Cell>| grid.push(line, cells);
    let read = for_each_row(workbook, sheet, &merges, &mut formulas, &mut { allowance }, &mut push);
    let read = read.and_then(|()| grid.finish());
    // They may be the cause of an error.
    formulas.report(out.notices());
    read
}

/// The sheet that `--sheet` names. One option may serve several parties' files, so a lone sheet is read anyway.
fn named(sheets: &[Sheet], expected: &Expected, notices: &mut Notices) -> Result<Option<usize>> {
    let Some(wanted) = &expected.sheet else { return Ok(None) };
    let by_name = sheets.iter().position(|sheet| fold(&sheet.name) == fold(wanted));
    let by_number =
        || wanted.trim().parse::<usize>().ok()?.checked_sub(1).filter(|&sheet| sheet < sheets.len());
    let absent = format!("--sheet names {}, but there is no such sheet", quoted(wanted));
    match (by_name.or_else(by_number), sheets) {
        (None, [only]) => notices.warn(format!("{absent}, so the only one is read: {}", quoted(&only.name))),
        (None, _) => {
            return Err(Error::new(
                absent,
                format!("give one of {}", listed(sheets.iter().map(|sheet| &sheet.name))),
            ));
        }
        (found, _) => return Ok(found),
    }
    Ok(Some(0))
}

/// The visible sheet that holds the table. If some have the expected header, only those count. Any other that
/// counts must be small enough to be a cover or a legend.
fn guess(
    workbook: &mut dyn Workbook,
    sheets: &[Sheet],
    left: &mut Allowance,
    expected: &Expected,
    notices: &mut Notices,
) -> Result<usize> {
    let names = |some: &[usize]| listed(some.iter().map(|&sheet| &sheets[sheet].name));
    let (visible, hidden): (Vec<usize>, Vec<usize>) =
        (0..sheets.len()).partition(|&sheet| sheets[sheet].visible);
    if !hidden.is_empty() {
        notices.note(format!("hidden sheets are not read: {}", names(&hidden)));
    }
    if let [only] = visible[..] {
        return Ok(only);
    }
    let mut found = Vec::new();
    for sheet in visible {
        let (mut size, mut rows, mut has_header) = (0, 0, false);
        for_each_row(workbook, sheet, &[], &mut Formulas::default(), left, &mut |_, cells| {
            size += cells.iter().filter(|cell| !cell.is_empty()).count()
                + 4 * cells.iter().filter_map(Cell::number).count();
            has_header |=
                rows < HEADER_ROWS && expected.rules.has(Rule::SheetByHeader) && expected.is_header(&cells);
            rows += 1;
            Ok(())
        })?;
        found.extend((size > 0).then_some((has_header, size, sheet)));
    }
    found.sort_by_key(|&(has_header, size, _)| std::cmp::Reverse((has_header, size)));
    let order = Vec::from_iter(found.iter().map(|&(.., sheet)| sheet));
    match found[..] {
        [] => Err(Error::new("the workbook has no visible values", "check that this is the right file")),
        [(first, largest, _), (second, size, _), ..] if first == second && 5 * size > largest => {
            Err(Error::new(
                format!("several sheets could hold the table ({})", names(&order)),
                "choose one with --sheet",
            ))
        }
        [(_, _, only)] => Ok(only),
        [(first, _, sheet), (second, ..), ..] => {
            let text = format!(
                "only the sheet {} is read, and not {}",
                quoted(&sheets[sheet].name),
                names(&order[1..])
            );
            if first == second {
                notices.warn(text)
            } else {
                notices.note(text)
            }
            Ok(sheet)
        }
    }
}

/// Gives each row with its number from 1. A merged cell's value is in each of its rows that has any other.
fn for_each_row(
    workbook: &mut dyn Workbook,
    sheet: usize,
    merges: &[Merge],
    formulas: &mut Formulas,
    left: &mut Allowance,
    take: &mut dyn FnMut(usize, Vec<Cell>) -> Result<()>,
) -> Result<()> {
    let tall = merges.iter().filter(|merge| merge.rows.len() > 1);
    let ends: HashMap<_, _> = tall.map(|merge| ((merge.rows.start, merge.column), merge.rows.end)).collect();
    // By column: a merged value, and the row at which it ends.
    let mut carried: HashMap<usize, (Cell<'static>, usize)> = HashMap::new();
    let mut row_bytes = 0;
    let mut put = |cells: &mut Vec<Cell<'static>>, column: usize, cell: Cell<'static>| {
        check_columns(column + 1)?;
        left.spend(column.saturating_sub(cells.len()) as u64 + weight(&cell))?;
        row_bytes = if cells.is_empty() { 0 } else { row_bytes } + weight(&cell);
        if row_bytes > MAX_LINE as u64 {
            return Err(Error::new(
                format!("a row has more than {} MiB of text", MAX_LINE >> 20),
                "save the table without it",
            ));
        }
        cells.resize(cells.len().max(column + 1), Cell::Empty);
        cells[column] = cell;
        Ok::<_, Error>(())
    };
    let (mut line, mut next, mut cells) = (0, 0, Vec::new());
    workbook.cells(sheet, formulas, &mut |row, column, cell| {
        if cell.is_empty() {
            return Ok(());
        }
        if (row + 1, column) < (line, next) {
            return Err(Error::damaged(FORMAT, "its cells are out of order").at(Place::line(row + 1)));
        }
        if row >= line {
            take(line, std::mem::take(&mut cells))?;
            if row > line {
                take(row, Vec::new())?;
            }
            line = row + 1;
            carried.retain(|_, (_, end)| row < *end);
            carried.iter().try_for_each(|(&column, (cell, _))| put(&mut cells, column, cell.clone()))?;
        }
        carried.extend(ends.get(&(row, column)).map(|&end| (column, (cell.clone(), end))));
        next = column + 1;
        put(&mut cells, column, cell)
    })?;
    take(line, cells)
}
