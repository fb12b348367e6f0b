//! Parquet, read in batches of rows. A list of numbers gives one column for each entry.

mod column;
mod vet;
mod wire;

use parquet::basic::Compression;
use parquet::file::metadata::ParquetMetaData;

use self::column::{Column, Layout};
use self::vet::Vetted;
use super::{Head, Output, check_columns, check_rows};
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::source::{Allowance, Blob};

const FORMAT: &str = "Parquet file";
/// The cells that are decoded at a time.
const BATCH_CELLS: usize = 1 << 16;

pub(super) fn scan(blob: Blob, allowance: Allowance, out: &mut dyn Output) -> Result<()> {
    let file = Vetted::new(blob, allowance);
    let metadata = file.metadata()?;
    check(&metadata)?;
    let (mut names, mut layouts) = (Vec::new(), Vec::new());
    for (index, leaf) in metadata.file_metadata().schema_descr().columns().iter().enumerate() {
        let layout = match Layout::of(leaf) {
            Layout::List(_) => list_length(&file, &metadata, index)?.map_or(Layout::Opaque, Layout::List),
            other => other,
        };
        check_columns(names.len() + layout.width())?;
        let name = column::name(metadata.file_metadata().schema_descr(), index);
        match layout {
            Layout::List(length) => names.extend((0..length).map(|entry| format!("{name}[{entry}]"))),
            _ => names.push(name.clone()),
        }
        layouts.push((name, layout));
    }
    let width = names.len();
    out.head(Head::named(names))?;

    let (batch, mut cells) = (BATCH_CELLS / width.max(1), Vec::new());
    for group in metadata.row_groups() {
        let open =
            |(index, (_, layout)): (usize, &(String, Layout))| Column::open(&file, group, index, *layout);
        let mut columns: Vec<Column> = layouts.iter().enumerate().map(open).collect::<Result<_>>()?;
        let rows = group.num_rows() as usize;
        for count in (0..rows).step_by(batch).map(|done| batch.min(rows - done)) {
            file.spend((count * width) as u64)?;
            columns.iter_mut().try_for_each(|column| column.load(count))?;
            for _ in 0..count {
                cells.clear();
                for (column, (name, layout)) in columns.iter_mut().zip(&layouts) {
                    let start = cells.len();
                    column.next_row(&mut cells)?;
                    fit(&mut cells, start, layout.width())
                        .map_err(|error| error.at(out.place(None)).in_column(name))?;
                }
                out.row(None, &cells)?;
            }
        }
        columns.iter_mut().try_for_each(Column::finish)?;
    }
    Ok(())
}

/// Checks that the cells from `start` on are `width` in number. An absent list is all missing values.
fn fit(cells: &mut Vec<Cell>, start: usize, width: usize) -> Result<()> {
    match cells.len() - start {
        0 => cells.resize(start + width, Cell::Empty),
        length if length == width => {}
        length => {
            let cause = format!("this list has length {length}, but the first has length {width}");
            return Err(Error::new(
                cause,
                "give every list one length, or save the file without this column",
            ));
        }
    }
    Ok(())
}

fn check(metadata: &ParquetMetaData) -> Result<()> {
    let mut rows = 0;
    for group in metadata.row_groups() {
        check_rows(group.num_rows().cast_unsigned())?;
        rows += group.num_rows();
        let unread = |codec| matches!(codec, Compression::BROTLI(_) | Compression::LZO);
        if group.columns().iter().any(|column| unread(column.compression())) {
            let cause = "it is compressed with Brotli or LZO, which is not read";
            return Err(Error::new(cause, "save it with Snappy, Zstandard, gzip or LZ4"));
        }
    }
    if rows != metadata.file_metadata().num_rows() {
        return Err(Error::damaged(FORMAT, "its counts of rows disagree"));
    }
    check_rows(rows.cast_unsigned())
}

/// The length of a column's first list that has any entries.
fn list_length(file: &Vetted, metadata: &ParquetMetaData, index: usize) -> Result<Option<usize>> {
    let mut cells = Vec::new();
    for group in metadata.row_groups() {
        let mut column = Column::open(file, group, index, Layout::List(0))?;
        for _ in 0..group.num_rows() {
            column.load(1)?;
            column.next_row(&mut cells)?;
            if !cells.is_empty() {
                return Ok(Some(cells.len()));
            }
        }
    }
    Ok(None)
}
