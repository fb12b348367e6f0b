//! Excel's .xlsx, streamed cell by cell.

use std::io::BufReader;

use calamine::{DataRef, Reader, SheetType, SheetVisible};

use super::workbook::{FORMAT, Merge, Sheet, Take, Workbook};
use crate::bytes::blob::Blob;
use crate::bytes::guard::guard;
use crate::cell::Cell;
use crate::error::Result;

pub(in crate::formats) struct Xlsx(calamine::Xlsx<BufReader<Blob>>);

impl Xlsx {
    pub fn open(blob: Blob) -> Result<Self> {
        guard(FORMAT, || calamine::Xlsx::new(BufReader::new(blob))).map(Self)
    }

    fn name(&self, sheet: usize) -> String {
        self.sheets().swap_remove(sheet).name
    }
}

impl Workbook for Xlsx {
    fn sheets(&self) -> Vec<Sheet> {
        let sheets = self.0.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets
            .map(|sheet| Sheet { name: sheet.name.clone(), visible: sheet.visible == SheetVisible::Visible })
            .collect()
    }

    fn merges(&mut self, sheet: usize) -> Result<Vec<Merge>> {
        let name = self.name(sheet);
        let merges = guard(FORMAT, || self.0.merge_cells_by_sheet_name(&name))?.into_iter();
        Ok(merges
            .map(|area| Merge {
                rows: area.start.0 as usize..area.end.0 as usize + 1,
                column: area.start.1 as usize,
            })
            .collect())
    }

    fn cells(&mut self, sheet: usize, take: Take) -> Result<()> {
        let name = self.name(sheet);
        let mut reader = guard(FORMAT, || self.0.worksheet_cells_reader(&name))?;
        while let Some(found) = guard(FORMAT, || reader.next_cell())? {
            let (row, column) = found.get_position();
            take(row as usize, column as usize, convert(found.get_value()))?;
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
