//! A Parquet file's rows, read in batches. Only the columns that are wanted are decoded.

use base64::Engine;
use parquet::file::metadata::ParquetMetaData;

use super::column::{self, Column};
use super::vet::{FORMAT, Vetted};
use crate::bytes::allowance::Allowance;
use crate::bytes::blob::Blob;
use crate::bytes::guard::guard;
use crate::cell::Cell;
use crate::error::Result;
use crate::formats::expected::Expected;
use crate::formats::lists::{Layout, SAMPLE_ROWS, wanted_fields};
use crate::formats::metadata::{describe, duration_digits};
use crate::formats::output::{Head, Output, check_columns, check_rows};
use crate::rules::Rule;

/// The cells that are decoded at a time.
const BATCH_CELLS: usize = 1 << 16;

/// A leaf of the file's schema.
struct Leaf {
    name: String,
    layout: Layout,
    /// If it holds durations, the digits that come after a second's point.
    duration: Option<i32>,
}

pub(in crate::formats) fn scan(
    blob: Blob,
    allowance: Allowance,
    expected: &Expected,
    out: &mut dyn Output,
) -> Result<()> {
    let mut file = Vetted::new(blob, allowance);
    let metadata = file.metadata()?;
    // Some writers get the file's own count wrong, so only the groups' are believed.
    let counts = metadata.row_groups().iter().map(|group| group.num_rows().cast_unsigned());
    let all_rows = counts.fold(0, u64::saturating_add);
    check_rows(all_rows)?;
    let notes =
        metadata.file_metadata().key_value_metadata().filter(|_| expected.rules.has(Rule::ParquetNotes));
    let note = |key: &str| notes?.iter().find(|note| note.key == key)?.value.as_deref();
    let leaves = leaves(&file, &metadata, note("ARROW:schema"))?;
    let mut head = Head::named(leaves.iter().flat_map(|leaf| leaf.layout.names(&leaf.name)).collect());
    describe(&mut head, note);
    let width = head.names.len();
    file.spend(all_rows * width as u64)?;
    let wanted = wanted_fields(leaves.iter().map(|leaf| leaf.layout), &out.head(head)?);

    let (batch, mut cells) = (BATCH_CELLS / width.max(1), Vec::new());
    for group in metadata.row_groups().iter().filter(|group| group.num_rows() > 0) {
        let open = |(index, leaf): (usize, &Leaf)| {
            let decoded = wanted[index] && leaf.layout != Layout::Opaque;
            decoded.then(|| Column::open(&file, group, index, leaf.duration)).transpose()
        };
        let mut columns: Vec<Option<Column>> = leaves.iter().enumerate().map(open).collect::<Result<_>>()?;
        let rows = group.num_rows() as usize;
        for count in (0..rows).step_by(batch).map(|done| batch.min(rows - done)) {
            columns.iter_mut().flatten().try_for_each(|column| column.load(count))?;
            for _ in 0..count {
                let place = out.place(None);
                cells.clear();
                for (column, Leaf { name, layout, .. }) in columns.iter_mut().zip(&leaves) {
                    let start = cells.len();
                    match column {
                        Some(column) => column.next_row(&mut cells)?,
                        None => cells.extend((*layout == Layout::Opaque).then_some(Cell::Opaque)),
                    }
                    layout.fit(&mut cells, start).map_err(|error| error.at(place).in_column(name))?;
                }
                out.row(place, &cells)?;
            }
        }
        columns.iter_mut().flatten().try_for_each(Column::finish)?;
    }
    Ok(())
}

fn leaves(file: &Vetted, metadata: &ParquetMetaData, arrow: Option<&str>) -> Result<Vec<Leaf>> {
    // Parquet has no type for durations, so only the Arrow schema that is saved with it tells them from counts.
    let arrow = arrow.and_then(|text| base64::prelude::BASE64_STANDARD.decode(text).ok());
    let arrow =
        arrow.and_then(|bytes| guard(FORMAT, || arrow_ipc::convert::try_schema_from_ipc_buffer(&bytes)).ok());
    let root = arrow.map(|arrow| arrow_schema::DataType::Struct(arrow.fields));
    let (schema, mut leaves, mut width) = (metadata.file_metadata().schema_descr(), Vec::new(), 0);
    for (index, leaf) in schema.columns().iter().enumerate() {
        let layout = column::layout(leaf).unwrap_or_else(|| {
            // A fault here matters only if the column is wanted, and then its entries are found to be absent.
            Layout::of_lists(&list_lengths(file, metadata, index).unwrap_or_default())
        });
        width += layout.width();
        check_columns(width)?;
        let duration = root.as_ref().and_then(|root| duration_digits(root, leaf.path().parts()));
        leaves.push(Leaf { name: column::name(schema, index), layout, duration });
    }
    Ok(leaves)
}

/// The lengths of a column's first lists that have any entries.
fn list_lengths(file: &Vetted, metadata: &ParquetMetaData, index: usize) -> Result<Vec<usize>> {
    let (mut lengths, mut cells) = (Vec::new(), Vec::new());
    for group in metadata.row_groups().iter().filter(|group| group.num_rows() > 0) {
        let mut column = Column::open(file, group, index, None)?;
        for _ in 0..group.num_rows() {
            cells.clear();
            column.load(1)?;
            column.next_row(&mut cells)?;
            lengths.extend(Some(cells.len()).filter(|&length| length > 0));
            if lengths.len() == SAMPLE_ROWS {
                return Ok(lengths);
            }
        }
    }
    Ok(lengths)
}
