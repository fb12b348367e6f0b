//! Arrow's arrays as cells.

use std::ops::Range;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_schema::{DataType, TimeUnit};

use crate::cell::Cell;

/// How a column's binary values are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bytes {
    /// Not at all, and nor are wide decimals or runs, as before [`StoredTypes`](crate::rules::Rule::StoredTypes).
    Unread,
    /// As text if they are UTF-8, which is how Parquet's are.
    Text,
    Uuid,
}

/// The array that has a row's value and the value's place there, unless it is null. Without a dictionary, they are
/// those that are given.
pub(super) fn through_dictionary(array: &dyn Array, row: usize) -> Option<(&dyn Array, usize)> {
    let Some(dictionary) = array.as_any_dictionary_opt() else { return Some((array, row)) };
    let Cell::Integer(key) = cell(dictionary.keys(), row, Bytes::Unread) else { return None };
    Some((&**dictionary.values(), key as usize)).filter(|(values, key)| values.is_valid(*key))
}

/// All the entries of an array of lists, and which of them are one row's.
pub(super) fn list(array: &dyn Array, row: usize) -> (&dyn Array, Range<usize>) {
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

pub(super) fn cell(array: &dyn Array, row: usize, bytes: Bytes) -> Cell<'_> {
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
        DataType::Dictionary(..) => {
            through_dictionary(array, row).map_or(Cell::Empty, |(values, key)| cell(values, key, bytes))
        }
        kind if kind.is_temporal() => Cell::Date,
        _ if bytes == Bytes::Unread => Cell::Opaque,
        &DataType::Decimal256(_, scale) => {
            Cell::wide_decimal(array.as_primitive::<Decimal256Type>().value(row), scale.into())
        }
        DataType::FixedSizeBinary(_) if bytes == Bytes::Uuid => {
            Cell::uuid(array.as_fixed_size_binary().value(row)).unwrap_or(Cell::Opaque)
        }
        DataType::FixedSizeBinary(_) => Cell::bytes(array.as_fixed_size_binary().value(row)),
        DataType::Binary => Cell::bytes(array.as_binary::<i32>().value(row)),
        DataType::LargeBinary => Cell::bytes(array.as_binary::<i64>().value(row)),
        DataType::BinaryView => Cell::bytes(array.as_binary_view().value(row)),
        DataType::RunEndEncoded(..) => in_run::<Int16Type>(array, row, bytes)
            .or_else(|| in_run::<Int32Type>(array, row, bytes))
            .or_else(|| in_run::<Int64Type>(array, row, bytes))
            .unwrap_or(Cell::Opaque),
        _ => Cell::Opaque,
    }
}

/// The value of a row, if the array is of runs whose ends have this type.
fn in_run<R: RunEndIndexType>(array: &dyn Array, row: usize, bytes: Bytes) -> Option<Cell<'_>> {
    let runs = array.as_run_opt::<R>()?;
    let index = runs.get_physical_index(row);
    (index < runs.values().len()).then(|| cell(&**runs.values(), index, bytes))
}
