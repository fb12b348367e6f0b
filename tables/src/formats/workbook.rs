//! Excel workbooks (.xlsx), streamed cell by cell.

use std::io::BufReader;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::grid::{Grid, Shape};
use super::guard::guard;
use super::{Expected, Output, check_columns};
use crate::cell::Cell;
use crate::error::{Error, Place, Result};
use crate::notice::{listed, quoted};
use crate::source::{Allowance, Blob};

const FORMAT: &str = "workbook";

type Workbook = Xlsx<BufReader<Blob>>;

pub(super) fn scan(
    blob: Blob,
    allowance: Allowance,
    expected: &Expected,
    out: &mut dyn Output,
) -> Result<()> {
    let mut workbook = guard(FORMAT, || Xlsx::new(BufReader::new(blob)))?;
    let mut left = allowance;
    let sheet = choose_sheet(&mut workbook, &mut left, out)?;
    let mut grid = Grid::new(Shape::Sheet, expected, out);
    for_each_row(&mut workbook, &sheet, &mut { allowance }, &mut |line, cells| grid.push(line, cells))?;
    grid.finish()
}

/// The visible sheet that holds the table. Any other must be small enough to be a cover or a legend.
fn choose_sheet(workbook: &mut Workbook, left: &mut Allowance, out: &mut dyn Output) -> Result<String> {
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let (visible, hidden): (Vec<_>, Vec<_>) =
        sheets.cloned().partition(|sheet| sheet.visible == SheetVisible::Visible);
    if !hidden.is_empty() {
        out.notices()
            .note(format!("hidden sheets are not read: {}", listed(hidden.iter().map(|sheet| &sheet.name))));
    }
    if let [only] = &visible[..] {
        return Ok(only.name.clone());
    }
    let mut sizes = Vec::new();
    for sheet in visible {
        let (mut values, mut numbers) = (0, 0);
        for_each_row(workbook, &sheet.name, left, &mut |_, cells| {
            values += cells.iter().filter(|cell| !cell.is_empty()).count();
            numbers += cells.iter().filter_map(Cell::number).count();
            Ok(())
        })?;
        sizes.extend((values > 0).then_some((values + 4 * numbers, sheet.name)));
    }
    sizes.sort_by_key(|&(size, _)| std::cmp::Reverse(size));
    match &sizes[..] {
        [] => Err(Error::new("the workbook has no visible values", "check that this is the right file")),
        [(largest, _), (second, _), ..] if 5 * second > *largest => {
            let cause =
                format!("several sheets could hold the table ({})", listed(sizes.iter().map(|size| &size.1)));
            Err(Error::new(cause, "hide or delete the others, or save the right one as CSV"))
        }
        [(_, name), others @ ..] => {
            if !others.is_empty() {
                let others = listed(others.iter().map(|size| &size.1));
                out.notices().warn(format!("only the sheet {} is read, and not {others}", quoted(name)));
            }
            Ok(name.clone())
        }
    }
}

fn for_each_row(
    workbook: &mut Workbook,
    sheet: &str,
    left: &mut Allowance,
    take: &mut dyn FnMut(usize, Vec<Cell>) -> Result<()>,
) -> Result<()> {
    let mut reader = guard(FORMAT, || workbook.worksheet_cells_reader(sheet))?;
    let (mut line, mut cells) = (0, Vec::new());
    while let Some(found) = guard(FORMAT, || reader.next_cell())? {
        let (row, column) = found.get_position();
        let (row, column, cell) = (row as usize + 1, column as usize, convert(found.get_value()));
        if cell.is_empty() {
            continue;
        }
        if (row, column) < (line, cells.len()) {
            return Err(Error::damaged(FORMAT, "its cells are out of order").at(Place::line(row)));
        }
        if row > line {
            take(line, std::mem::take(&mut cells))?;
            if row > line + 1 {
                take(row - 1, Vec::new())?;
            }
            line = row;
        }
        check_columns(column + 1)?;
        // Gaps and shared strings cost the file nothing, so they are a way to inflate it.
        let text = if let Cell::Text(text) = &cell { text.len() } else { 0 };
        left.spend((column - cells.len() + text) as u64)?;
        cells.resize(column, Cell::Empty);
        cells.push(cell);
    }
    take(line, cells)
}

fn convert(value: &DataRef) -> Cell<'static> {
    match value {
        DataRef::Empty => Cell::Empty,
        DataRef::Int(value) => Cell::Integer((*value).into()),
        DataRef::Float(value) => Cell::float(*value),
        DataRef::Bool(value) => Cell::boolean(*value),
        DataRef::String(text) => Cell::text(text).to_static(),
        DataRef::SharedString(text) => Cell::text(text).to_static(),
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => Cell::Date,
        DataRef::Error(error) => Cell::Text(error.to_string().into()),
    }
}
