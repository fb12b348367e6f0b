//! Arrow's arrays as rows of cells.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Field, TimeUnit};

use super::batches::Batches;
use crate::bytes::allowance::Allowance;
use crate::bytes::blob::Blob;
use crate::cell::Cell;
use crate::error::Result;
use crate::formats::lists::{Layout, SAMPLE_ROWS, wanted_fields};
use crate::formats::metadata::describe;
use crate::formats::output::{Head, Output, check_columns};

/// A field that is no struct.
struct Leaf {
    name: String,
    /// Its index in the schema, and then in each struct that holds it.
    path: Vec<usize>,
    layout: Layout,
}

pub(in crate::formats) fn scan(blob: Blob, allowance: Allowance, out: &mut dyn Output) -> Result<()> {
    let (mut batches, mut leaves) = (Batches::open(blob, allowance)?, Vec::new());
    for (index, field) in batches.schema.fields().iter().enumerate() {
        add_leaves(field, field.name().trim().into(), vec![index], &mut leaves)?;
    }
    measure_lists(batches.clone(), &mut leaves)?;
    let width = leaves.iter().map(|leaf| leaf.layout.width()).sum();
    check_columns(width)?;
    let mut head = Head::named(leaves.iter().flat_map(|leaf| leaf.layout.names(&leaf.name)).collect());
    describe(&mut head, |key| batches.schema.metadata().get(key).map(String::as_str));
    let wanted = wanted_fields(leaves.iter().map(|leaf| leaf.layout), &out.head(head)?);
    let decoded = Vec::from_iter(
        leaves.iter().zip(wanted).map(|(leaf, wanted)| wanted && leaf.layout != Layout::Opaque),
    );
    let fields =
        fields_of(leaves.iter().zip(&decoded).filter(|(_, decoded)| **decoded).map(|(leaf, _)| leaf));

    while let Some(batch) = batches.next(&fields)? {
        batches.left.spend(batch.num_rows() as u64 * width as u64)?;
        let roots = leaves
            .iter()
            .zip(&decoded)
            .map(|(leaf, &decoded)| decoded.then(|| leaf.root(batch.columns(), &fields)));
        let (roots, mut cells) = (Vec::from_iter(roots), Vec::new());
        for row in 0..batch.num_rows() {
            let place = out.place(None);
            cells.clear();
            for (leaf, root) in leaves.iter().zip(&roots) {
                let start = cells.len();
                match (leaf.layout, root.and_then(|root| leaf.array(root, row))) {
                    (Layout::Opaque, _) => cells.push(Cell::Opaque),
                    (_, None) => {}
                    (Layout::Single, Some(array)) => cells.push(cell(array, row)),
                    (Layout::List(_), Some(array)) => {
                        let (entries, range) = list(array, row);
                        check_columns(range.len())?;
                        cells.extend(range.map(|entry| cell(entries, entry)));
                    }
                }
                leaf.layout.fit(&mut cells, start).map_err(|error| error.at(place).in_column(&leaf.name))?;
            }
            out.row(place, &cells)?;
        }
    }
    Ok(())
}

/// A list's length is left at 0, since only the data tell it.
fn add_leaves(field: &Field, name: String, path: Vec<usize>, leaves: &mut Vec<Leaf>) -> Result<()> {
    let layout = match field.data_type() {
        DataType::Struct(fields) => {
            return fields.iter().enumerate().try_for_each(|(index, inner)| {
                add_leaves(
                    inner,
                    format!("{name}.{}", inner.name().trim()),
                    [&path[..], &[index]].concat(),
                    leaves,
                )
            });
        }
        DataType::List(entry) | DataType::LargeList(entry) | DataType::FixedSizeList(entry, _) => {
            let kind = entry.data_type();
            let of_numbers = kind.is_numeric() || matches!(kind, DataType::Boolean | DataType::Duration(_));
            if of_numbers { Layout::List(0) } else { Layout::Opaque }
        }
        kind if kind.is_nested() => Layout::Opaque,
        _ => Layout::Single,
    };
    leaves.push(Leaf { name, path, layout });
    check_columns(leaves.len())
}

/// The schema's fields that hold these leaves, in order.
fn fields_of<'a>(leaves: impl Iterator<Item = &'a Leaf>) -> Vec<usize> {
    let mut fields = Vec::from_iter(leaves.map(|leaf| leaf.path[0]));
    fields.dedup();
    fields
}

/// Gives each list the length that the first rows show.
fn measure_lists(mut batches: Batches, leaves: &mut [Leaf]) -> Result<()> {
    let lists = leaves.iter_mut().filter(|leaf| leaf.layout == Layout::List(0));
    let mut lists = Vec::from_iter(lists.map(|leaf| (leaf, Vec::new())));
    let (fields, mut rows) = (fields_of(lists.iter().map(|(leaf, _)| &**leaf)), 0);
    while lists.iter().any(|(_, lengths)| lengths.is_empty() || rows < SAMPLE_ROWS)
        && let Some(batch) = batches.next(&fields)?
    {
        batches.left.spend(batch.num_rows() as u64 * lists.len() as u64)?;
        rows += batch.num_rows();
        for (leaf, lengths) in &mut lists {
            let root = leaf.root(batch.columns(), &fields);
            let found =
                (0..batch.num_rows()).filter_map(|row| Some(list(leaf.array(root, row)?, row).1.len()));
            lengths.extend(found.filter(|&length| length > 0).take(SAMPLE_ROWS - lengths.len()));
        }
    }
    lists.into_iter().for_each(|(leaf, lengths)| leaf.layout = Layout::of_lists(&lengths));
    Ok(())
}

impl Leaf {
    /// The column that holds it, in a batch of these fields.
    fn root<'a>(&self, columns: &'a [ArrayRef], fields: &[usize]) -> &'a dyn Array {
        &*columns[fields.partition_point(|&field| field < self.path[0])]
    }

    /// Its array, unless it or a struct that holds it is null in this row.
    fn array<'a>(&self, root: &'a dyn Array, row: usize) -> Option<&'a dyn Array> {
        let present = |array: &'a dyn Array| array.is_valid(row).then_some(array);
        self.path[1..]
            .iter()
            .try_fold(present(root)?, |array, &index| present(&**array.as_struct().column(index)))
    }
}

/// All the entries of an array of lists, and which of them are one row's.
fn list(array: &dyn Array, row: usize) -> (&dyn Array, Range<usize>) {
    if let Some(lists) = array.as_list_opt::<i32>() {
        (&**lists.values(), lists.value_offsets()[row] as usize..lists.value_offsets()[row + 1] as usize)
    } else if let Some(lists) = array.as_list_opt::<i64>() {
        (&**lists.values(), lists.value_offsets()[row] as usize..lists.value_offsets()[row + 1] as usize)
    } else {
        let (lists, length) =
            (array.as_fixed_size_list(), array.as_fixed_size_list().value_length() as usize);
        (&**lists.values(), row * length..(row + 1) * length)
    }
}

fn cell(array: &dyn Array, row: usize) -> Cell<'_> {
    macro_rules! value {
        ($kind:ty) => {
            array.as_primitive::<$kind>().value(row).into()
        };
    }
    match array.data_type() {
        _ if array.is_null(row) => Cell::Empty,
        DataType::Null => Cell::Empty,
        DataType::Boolean => Cell::boolean(array.as_boolean().value(row)),
        DataType::Int8 => Cell::Integer(value!(Int8Type)),
        DataType::Int16 => Cell::Integer(value!(Int16Type)),
        DataType::Int32 => Cell::Integer(value!(Int32Type)),
        DataType::Int64 => Cell::Integer(value!(Int64Type)),
        DataType::UInt8 => Cell::Integer(value!(UInt8Type)),
        DataType::UInt16 => Cell::Integer(value!(UInt16Type)),
        DataType::UInt32 => Cell::Integer(value!(UInt32Type)),
        DataType::UInt64 => Cell::Integer(value!(UInt64Type)),
        DataType::Float16 => Cell::float(value!(Float16Type)),
        DataType::Float32 => Cell::float(value!(Float32Type)),
        DataType::Float64 => Cell::float(value!(Float64Type)),
        &DataType::Decimal32(_, scale) => Cell::decimal(value!(Decimal32Type), scale.into()),
        &DataType::Decimal64(_, scale) => Cell::decimal(value!(Decimal64Type), scale.into()),
        &DataType::Decimal128(_, scale) => Cell::decimal(value!(Decimal128Type), scale.into()),
        DataType::Duration(TimeUnit::Second) => Cell::decimal(value!(DurationSecondType), 0),
        DataType::Duration(TimeUnit::Millisecond) => Cell::decimal(value!(DurationMillisecondType), 3),
        DataType::Duration(TimeUnit::Microsecond) => Cell::decimal(value!(DurationMicrosecondType), 6),
        DataType::Duration(TimeUnit::Nanosecond) => Cell::decimal(value!(DurationNanosecondType), 9),
        DataType::Utf8 => Cell::short_text(array.as_string::<i32>().value(row)),
        DataType::LargeUtf8 => Cell::short_text(array.as_string::<i64>().value(row)),
        DataType::Utf8View => Cell::short_text(array.as_string_view().value(row)),
        DataType::Dictionary(..) => match cell(array.as_any_dictionary().keys(), row) {
            Cell::Integer(key) => cell(&**array.as_any_dictionary().values(), key as usize),
            _ => Cell::Empty,
        },
        kind if kind.is_temporal() => Cell::Date,
        _ => Cell::Opaque,
    }
}
