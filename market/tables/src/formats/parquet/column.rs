//! One column of a row group, as cells.

use std::collections::VecDeque;

use arrow_buffer::i256;
use half::f16;
use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::file::metadata::RowGroupMetaData;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor, SchemaDescriptor};

use super::vet::{FORMAT, Vetted};
use crate::bytes::guard::guard;
use crate::bytes::signature::encrypted_parquet;
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::formats::fields::{Annotation, Stored};
use crate::formats::output::check_columns;

pub(super) fn stored(leaf: &ColumnDescriptor) -> Stored {
    let is_map = leaf.path().parts().iter().any(|part| part == "key_value");
    match (leaf.max_rep_level(), Meaning::of(leaf)) {
        (0, _) => Stored::Single,
        (1, Meaning::Signed | Meaning::Unsigned | Meaning::Half | Meaning::Decimal(_)) if !is_map => {
            Stored::List
        }
        _ => Stored::Opaque,
    }
}

/// A leaf's path, less the levels that only wrap a list.
pub(super) fn name(schema: &SchemaDescriptor, index: usize) -> String {
    let leaf = schema.column(index);
    let is_wrapper =
        |part: &str| ["list", "element", "item", "array", "bag", "array_element"].contains(&part);
    let parts = leaf.path().parts().iter().map(|part| part.trim()).enumerate();
    let kept = parts.filter(|&(depth, part)| depth == 0 || leaf.max_rep_level() == 0 || !is_wrapper(part));
    kept.map(|(_, part)| part).collect::<Vec<_>>().join(".")
}

/// What a column's stored values stand for.
#[derive(Clone, Copy)]
pub(super) enum Meaning {
    /// Also floats and booleans, which stand for themselves.
    Signed,
    Unsigned,
    Half,
    /// With this many digits after the point.
    Decimal(i32),
    Date,
    Uuid,
    Text,
    /// The bytes of a 128-bit integer, whose order nothing in the file gives.
    Unknown,
}

impl Meaning {
    /// With what the file's Arrow schema adds. A duration has this many digits after a second's point, and is read as
    /// seconds.
    pub fn annotated(leaf: &ColumnDescriptor, duration: Option<i32>, annotation: Option<Annotation>) -> Self {
        match (Self::of(leaf), duration, annotation) {
            (_, Some(digits), _) => Self::Decimal(digits),
            (Self::Text, _, Some(Annotation::Uuid)) => Self::Uuid,
            (Self::Text, _, Some(Annotation::Integer)) => Self::Unknown,
            (meaning, ..) => meaning,
        }
    }

    fn of(leaf: &ColumnDescriptor) -> Self {
        use ConvertedType::*;
        match (leaf.logical_type_ref(), leaf.converted_type(), leaf.physical_type()) {
            (Some(LogicalType::Float16), ..) => Self::Half,
            (Some(LogicalType::Uuid), ..) => Self::Uuid,
            (Some(LogicalType::Time(_) | LogicalType::Timestamp(_)), ..)
            | (_, DATE | TIME_MILLIS | TIME_MICROS | TIMESTAMP_MILLIS | TIMESTAMP_MICROS | INTERVAL, _)
            | (.., Type::INT96) => Self::Date,
            (_, DECIMAL, _) => Self::Decimal(leaf.type_scale()),
            (_, UINT_8 | UINT_16 | UINT_32 | UINT_64, _) => Self::Unsigned,
            (.., Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY) => Self::Text,
            _ => Self::Signed,
        }
    }

    fn integer(self, signed: i128, unsigned: u64) -> Cell<'static> {
        match self {
            Self::Unsigned => Cell::Integer(unsigned.into()),
            Self::Decimal(scale @ 1..) => Cell::decimal(signed, scale),
            Self::Date => Cell::Date,
            _ => Cell::Integer(signed),
        }
    }

    fn bytes(self, bytes: &[u8]) -> Cell<'static> {
        match (self, bytes) {
            (Self::Half, &[low, high]) => Cell::float(f16::from_le_bytes([low, high]).to_f64()),
            (Self::Decimal(scale), [first, rest @ ..]) => {
                let shift = |value: i128, &byte: &u8| value.checked_mul(256)?.checked_add(byte.into());
                match rest.iter().try_fold(first.cast_signed().into(), shift) {
                    Some(value) => self.integer(value, 0),
                    None => wide(bytes).map_or(Cell::Opaque, |value| Cell::wide_decimal(value, scale)),
                }
            }
            (Self::Uuid, _) if let Some(cell) = Cell::uuid(bytes) => cell,
            (Self::Date, _) => Cell::Date,
            (Self::Unknown, _) => Cell::Opaque,
            _ => Cell::bytes(bytes).to_static(),
        }
    }
}

/// An integer in two's complement, with its high byte first.
fn wide(bytes: &[u8]) -> Option<i256> {
    let mut all = [if bytes.first()?.cast_signed() < 0 { u8::MAX } else { 0 }; 32];
    all[32usize.checked_sub(bytes.len())?..].copy_from_slice(bytes);
    Some(i256::from_be_bytes(all))
}

pub(super) struct Column {
    leaf: ColumnDescPtr,
    meaning: Meaning,
    file: Vetted,
    reader: ColumnReader,
    batch: Batch,
    /// The batch's values, if they are strings of bytes. A dictionary repeats a long one at no cost, so each is copied
    /// only when its row is taken.
    strings: VecDeque<ByteArray>,
}

/// Decoded rows that have not been taken yet, in the format's own terms.
#[derive(Default)]
struct Batch {
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    values: VecDeque<Cell<'static>>,
    /// The levels taken so far.
    taken: usize,
}

impl Batch {
    /// Replaces the batch with up to `rows` rows, and says how many there were.
    fn fill<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        rows: usize,
        convert: impl Fn(&T::T) -> Cell<'static>,
    ) -> Result<usize> {
        let (found, values) = self.advance(reader, rows)?;
        guard(FORMAT, || {
            self.values.extend(values.iter().map(convert));
            Ok::<_, Error>(())
        })?;
        Ok(found)
    }

    /// The same, but gives back the values as they are stored.
    fn advance<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        rows: usize,
    ) -> Result<(usize, Vec<T::T>)> {
        let mut values = Vec::new();
        self.definitions.clear();
        self.repetitions.clear();
        let levels = (Some(&mut self.definitions), Some(&mut self.repetitions));
        let (found, ..) = guard(FORMAT, || reader.read_records(rows, levels.0, levels.1, &mut values))?;
        check_columns(values.len() / rows)?;
        self.values.clear();
        self.taken = 0;
        Ok((found, values))
    }
}

impl Column {
    pub fn open(file: &Vetted, group: &RowGroupMetaData, index: usize, meaning: Meaning) -> Result<Self> {
        let leaf = group.column(index).column_descr_ptr();
        let reader = get_column_reader(leaf.clone(), file.pages(group, index)?);
        Ok(Self {
            leaf,
            meaning,
            file: file.clone(),
            reader,
            batch: Batch::default(),
            strings: VecDeque::new(),
        })
    }

    /// Decodes the next `rows` rows.
    pub fn load(&mut self, rows: usize) -> Result<()> {
        match self
            .decode(rows)
            .map_err(|error| if self.file.encrypted { encrypted_parquet() } else { error })?
        {
            found if found != rows => Err(Error::damaged(FORMAT, "a column has too few values")),
            _ => Ok(()),
        }
    }

    /// Checks that no row is left over.
    pub fn finish(&mut self) -> Result<()> {
        match self.decode(1)? {
            1.. => Err(Error::damaged(FORMAT, "a column has too many values")),
            _ => Ok(()),
        }
    }

    fn decode(&mut self, rows: usize) -> Result<usize> {
        use ColumnReader::*;
        let (batch, meaning) = (&mut self.batch, self.meaning);
        match &mut self.reader {
            BoolColumnReader(reader) => batch.fill(reader, rows, |&value| Cell::boolean(value)),
            Int32ColumnReader(reader) => {
                batch.fill(reader, rows, |&value| meaning.integer(value.into(), value.cast_unsigned().into()))
            }
            Int64ColumnReader(reader) => {
                batch.fill(reader, rows, |&value| meaning.integer(value.into(), value.cast_unsigned()))
            }
            Int96ColumnReader(reader) => batch.fill(reader, rows, |_| Cell::Date),
            FloatColumnReader(reader) => batch.fill(reader, rows, |&value| Cell::float(value.into())),
            DoubleColumnReader(reader) => batch.fill(reader, rows, |&value| Cell::float(value)),
            ByteArrayColumnReader(reader) => {
                let (found, strings) = batch.advance(reader, rows)?;
                // The library panics at a value that it did not fill in.
                guard(FORMAT, || Ok::<_, Error>(strings.iter().map(|string| string.data().len()).max()))?;
                self.strings = strings.into();
                Ok(found)
            }
            FixedLenByteArrayColumnReader(reader) => {
                batch.fill(reader, rows, |value| meaning.bytes(value.data()))
            }
        }
    }

    /// Appends the next row's cells: none for an absent or empty list.
    pub fn next_row(&mut self, cells: &mut Vec<Cell<'static>>) -> Result<()> {
        let Batch { definitions, repetitions, values, taken } = &mut self.batch;
        let defined = self.leaf.max_def_level();
        // An entry of a list, even a null one, is defined at least as deeply as the list's repeated level.
        let entry = self.leaf.repeated_ancestor_def_level();
        let length = 1 + repetitions.iter().skip(*taken + 1).take_while(|&&level| level > 0).count();
        check_columns(length)?;
        for index in *taken..*taken + length {
            match definitions.get(index).copied().unwrap_or(defined) {
                level if level == defined => {
                    let cell = match values.pop_front() {
                        Some(cell) => cell,
                        None => {
                            let string = self.strings.pop_front();
                            let cell = self.meaning.bytes(
                                string.ok_or_else(|| Error::damaged(FORMAT, "a value is absent"))?.data(),
                            );
                            if cell.excess() > 0 {
                                self.file.spend(cell.excess())?;
                            }
                            cell
                        }
                    };
                    cells.push(cell);
                }
                level if level >= entry => cells.push(Cell::Empty),
                _ => {}
            }
        }
        *taken += length;
        Ok(())
    }
}
