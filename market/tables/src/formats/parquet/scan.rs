//! A Parquet file's rows, read in batches. Only the columns that are wanted are decoded.

use arrow_schema::{DataType, Fields};
use base64::Engine;
use parquet::file::metadata::ParquetMetaData;

use super::column::{self, Column, Meaning};
use super::spilled::{Spilled, held_bytes};
use super::vet::{FORMAT, Vetted};
use crate::bytes::allowance::Allowance;
use crate::bytes::blob::Blob;
use crate::bytes::guard::guard;
use crate::cell::Cell;
use crate::error::Result;
use crate::formats::arrow::schema::{self, Holder};
use crate::formats::expected::Expected;
use crate::formats::fields::{Annotations, Field, Probe, Stored, fields};
use crate::formats::lists::{Layout, SAMPLE_ROWS, wanted_fields};
use crate::formats::metadata::{describe, duration_digits};
use crate::formats::output::{Head, Output, check_columns, check_rows};
use crate::rules::Rule;

/// The cells that are decoded at a time.
const BATCH_CELLS: usize = 1 << 16;

/// A leaf of the file's schema.
struct Leaf {
    name: String,
    stored: Stored,
    meaning: Meaning,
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
    let arrow = note("ARROW:schema").and_then(|text| arrow_fields(text, expected)).unwrap_or_default();
    let annotations = Annotations::of(&arrow, expected);
    let leaves = leaves(&metadata, arrow, &annotations)?;
    let mut fields =
        fields(&Vec::from_iter(leaves.iter().map(|leaf| (&*leaf.name, leaf.stored))), &annotations, expected);
    let mut width = 0;
    for field in &mut fields {
        // A fault here matters only if the column is wanted, and then its entries are found to be absent.
        field.measure(|leaf, probe| {
            lengths(&file, &metadata, leaf, leaves[leaf].meaning, probe).unwrap_or_default()
        });
        width += field.layout.width();
        check_columns(width)?;
    }
    let mut head = Head::named(fields.iter().flat_map(|field| field.layout.names(&field.name)).collect());
    describe(&mut head, note);
    file.spend(all_rows * width as u64)?;
    let wanted = wanted_fields(fields.iter().map(|field| field.layout), &out.head(head)?);
    let mut decoded = vec![false; leaves.len()];
    for (field, &is_wanted) in fields.iter().zip(&wanted) {
        decoded[field.leaves()].fill(is_wanted && field.layout != Layout::Opaque);
    }

    let (batch, rows) = (BATCH_CELLS / width.max(1), Rows { fields: &fields, wanted: &wanted });
    for group in metadata.row_groups().iter().filter(|group| group.num_rows() > 0) {
        let open = |leaf: usize| {
            decoded[leaf].then(|| Column::open(&file, group, leaf, leaves[leaf].meaning)).transpose()
        };
        let (count, room) = (group.num_rows() as usize, expected.room());
        if held_bytes(group, &decoded) > room
            && let Some(mut columns) = Spilled::all(leaves.len(), count, room, open)
        {
            rows.pass_on(count, &mut columns, Spilled::next_row, out)?;
            continue;
        }
        let mut columns: Vec<Option<Column>> = (0..leaves.len()).map(open).collect::<Result<_>>()?;
        for count in (0..count).step_by(batch).map(|done| batch.min(count - done)) {
            columns.iter_mut().flatten().try_for_each(|column| column.load(count))?;
            rows.pass_on(count, &mut columns, Column::next_row, out)?;
        }
        columns.iter_mut().flatten().try_for_each(Column::finish)?;
    }
    Ok(())
}

/// How leaves make rows.
struct Rows<'a> {
    fields: &'a [Field],
    wanted: &'a [bool],
}

impl Rows<'_> {
    /// Gives `out` the next `count` rows of the leaves that are decoded.
    fn pass_on<C>(
        &self,
        count: usize,
        columns: &mut [Option<C>],
        next_row: impl Fn(&mut C, &mut Vec<Cell<'static>>) -> Result<()>,
        out: &mut dyn Output,
    ) -> Result<()> {
        let mut cells = Vec::new();
        for _ in 0..count {
            let place = out.place(None);
            cells.clear();
            for (field, &is_wanted) in self.fields.iter().zip(self.wanted) {
                let next = |leaf: usize, cells: &mut _| {
                    columns[leaf].as_mut().map_or(Ok(()), |column| next_row(column, cells))
                };
                field
                    .read(is_wanted, &mut cells, next)
                    .map_err(|error| error.at(place).in_column(&field.name))?;
            }
            out.row(place, &cells)?;
        }
        Ok(())
    }
}

/// The Arrow schema that is saved with the file. Only it tells a duration from a count, or a period from a number.
fn arrow_fields(note: &str, expected: &Expected) -> Option<Fields> {
    let bytes = base64::prelude::BASE64_STANDARD.decode(note).ok()?;
    let plain = guard(FORMAT, || arrow_ipc::convert::try_schema_from_ipc_buffer(&bytes)).ok();
    // A marker and a length come before the message.
    let message = bytes.get(8..).filter(|_| expected.rules.has(Rule::StoredTypes));
    Some(plain.or_else(|| schema::read(message?, Holder::Message).ok())?.fields)
}

fn leaves(metadata: &ParquetMetaData, arrow: Fields, annotations: &Annotations) -> Result<Vec<Leaf>> {
    let (schema, root) = (metadata.file_metadata().schema_descr(), DataType::Struct(arrow));
    check_columns(schema.num_columns())?;
    let leaves = schema.columns().iter().enumerate().map(|(index, leaf)| {
        let name = column::name(schema, index);
        let meaning =
            Meaning::annotated(leaf, duration_digits(&root, leaf.path().parts()), annotations.get(&name));
        Leaf { name, stored: column::stored(leaf), meaning }
    });
    Ok(leaves.collect())
}

/// The first lengths, other than 0, that a probe finds in a leaf.
fn lengths(
    file: &Vetted,
    metadata: &ParquetMetaData,
    index: usize,
    meaning: Meaning,
    probe: Probe,
) -> Result<Vec<usize>> {
    let (mut lengths, mut cells) = (Vec::new(), Vec::new());
    for group in metadata.row_groups().iter().filter(|group| group.num_rows() > 0) {
        let mut column = Column::open(file, group, index, meaning)?;
        for _ in 0..group.num_rows() {
            cells.clear();
            column.load(1)?;
            column.next_row(&mut cells)?;
            lengths.extend(probe.length(&cells));
            if lengths.len() == SAMPLE_ROWS {
                return Ok(lengths);
            }
        }
    }
    Ok(lengths)
}
