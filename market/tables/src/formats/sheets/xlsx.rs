//! Excel's .xlsx, streamed cell by cell.

use std::io::BufReader;

use calamine::{DataRef, Reader, SheetType, SheetVisible};

use super::formulas::Formulas;
use super::workbook::{FORMAT, Merge, Sheet, Take, Workbook};
use crate::bytes::archive::Archive;
use crate::bytes::blob::Blob;
use crate::bytes::guard::guard;
use crate::cell::Cell;
use crate::error::Result;
use crate::rules::{Rule, Rules};

pub(in crate::formats) struct Xlsx {
    book: calamine::Xlsx<BufReader<Blob>>,
    /// Whether it asks to be calculated when it is opened.
    is_stale: bool,
    rules: Rules,
}

impl Xlsx {
    /// Both `blob` and `archive` are the whole file.
    pub fn open(blob: Blob, archive: &mut Archive, rules: Rules) -> Result<Self> {
        let book = guard(FORMAT, || calamine::Xlsx::new(BufReader::new(blob)))?;
        let is_stale = archive.holds("workbook.xml", b"fullCalcOnLoad=\"1\"")?
            || archive.holds("workbook.xml", b"fullCalcOnLoad=\"true\"")?;
        Ok(Self { book, is_stale, rules })
    }

    fn name(&self, sheet: usize) -> String {
        self.sheets().swap_remove(sheet).name
    }
}

impl Workbook for Xlsx {
    fn sheets(&self) -> Vec<Sheet> {
        let sheets = self.book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets
            .map(|sheet| Sheet { name: sheet.name.clone(), visible: sheet.visible == SheetVisible::Visible })
            .collect()
    }

    fn merges(&mut self, sheet: usize) -> Result<Vec<Merge>> {
        let name = self.name(sheet);
        let merges = guard(FORMAT, || self.book.merge_cells_by_sheet_name(&name))?.into_iter();
        Ok(merges
            .map(|area| Merge {
                rows: area.start.0 as usize..area.end.0 as usize + 1,
                column: area.start.1 as usize,
            })
            .collect())
    }

    fn cells(&mut self, sheet: usize, formulas: &mut Formulas, take: Take) -> Result<()> {
        let name = self.name(sheet);
        let mut reader = guard(FORMAT, || self.book.worksheet_cells_reader(&name))?;
        let mut next = || {
            Ok::<_, calamine::XlsxError>(if self.rules.has(Rule::Formulas) {
                let found = reader.next_cell_with_formula_metadata()?;
                found.map(|found| (found.pos, found.formula.is_some(), found.value))
            } else {
                reader.next_cell()?.map(|found| (found.get_position(), false, found.get_value().clone()))
            })
        };
        formulas.are_stale = self.is_stale;
        while let Some(((row, column), is_formula, value)) = guard(FORMAT, &mut next)? {
            let (row, column, cell) = (row as usize, column as usize, convert(&value));
            if is_formula {
                formulas.add(row, column, (value != DataRef::Empty).then_some(&cell));
            }
            take(row, column, cell)?;
        }
        Ok(())
    }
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
