//! One .npy array, read in blocks of rows whichever way it is laid out.

use std::io::Read;

use npyz::{DType, NpyHeader, Order};

use super::SAVE_XY;
use super::element::Element;
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::formats::guard::guard;
use crate::formats::{check_columns, check_rows};
use crate::source::Blob;

const FORMAT: &str = ".npy array";
/// The bytes in a block of rows, and so the most in one row.
const BLOCK_BYTES: usize = 8 << 20;
const MAX_HEADER_BYTES: usize = 1 << 18;
/// The header's parser takes time exponential in the depth of brackets.
const MAX_BRACKETS: usize = 4;

pub(super) struct Array {
    pub rows: usize,
    /// The columns' names, if the array is of records.
    pub names: Option<Vec<String>>,
    /// Each column's type, and the bytes that precede it in a row.
    columns: Vec<(Element, usize)>,
    row_bytes: usize,
    /// Whether the file holds one column after another.
    by_column: bool,
    blob: Blob,
    data_start: u64,
    block: Vec<u8>,
    /// The rows that `block` holds.
    held: std::ops::Range<usize>,
    next: usize,
}

impl Array {
    pub fn open(blob: Blob) -> Result<Self> {
        let (header, data_start) = read_header(&blob)?;
        let Some((&rows, rest)) = header.shape().split_first() else {
            return Err(Error::new("the array is a single value", SAVE_XY));
        };
        check_rows(rows)?;
        let width = rest.iter().fold(1, |width: u64, &length| width.saturating_mul(length));
        let width = usize::try_from(width).unwrap_or(usize::MAX);
        check_columns(width)?;
        let by_column = header.order() == Order::Fortran && width > 1;
        let (names, columns) = match header.dtype() {
            DType::Plain(kind) => {
                let element = Element::of(&kind)?;
                let place = |column| if by_column { fortran_place(column, rest) } else { column };
                (None, Vec::from_iter((0..width).map(|column| (element, place(column) * element.size))))
            }
            DType::Record(fields) if width == 1 => record(&fields)?,
            _ => return Err(Error::new("the array has nested records", SAVE_XY)),
        };
        let row_bytes: usize = columns.iter().map(|(element, _)| element.size).sum();
        if !(1..=BLOCK_BYTES).contains(&row_bytes) {
            return Err(Error::new(format!("a row of the array takes {row_bytes} bytes"), SAVE_XY));
        }
        let (claimed, present) = (rows * row_bytes as u64, blob.len - data_start);
        if claimed != present {
            return Err(Error::damaged(
                FORMAT,
                format!("its shape needs {claimed} bytes, but it has {present}"),
            ));
        }
        let rows = rows as usize;
        Ok(Self {
            rows,
            names,
            columns,
            row_bytes,
            by_column,
            blob,
            data_start,
            block: Vec::new(),
            held: 0..0,
            next: 0,
        })
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// Appends the next row's cells.
    pub fn next_row(&mut self, cells: &mut Vec<Cell<'static>>) -> Result<()> {
        if self.next == self.held.end {
            self.load()?;
        }
        let row = &self.block[(self.next - self.held.start) * self.row_bytes..][..self.row_bytes];
        cells.extend(
            self.columns.iter().map(|(element, offset)| element.read(&row[*offset..][..element.size])),
        );
        self.next += 1;
        Ok(())
    }

    /// Fills the block with the rows from `next` on, one after another.
    fn load(&mut self) -> Result<()> {
        self.held = self.next..self.rows.min(self.next + BLOCK_BYTES / self.row_bytes);
        self.block.resize(self.held.len() * self.row_bytes, 0);
        let at = |bytes: usize| self.blob.from(self.data_start + bytes as u64);
        if !self.by_column {
            return Ok(at(self.next * self.row_bytes).read_exact(&mut self.block)?);
        }
        let size = self.columns[0].0.size;
        let mut column = vec![0; self.held.len() * size];
        for offset in (0..self.row_bytes).step_by(size) {
            at(offset * self.rows + self.next * size).read_exact(&mut column)?;
            for (row, value) in self.block.chunks_exact_mut(self.row_bytes).zip(column.chunks_exact(size)) {
                row[offset..offset + size].copy_from_slice(value);
            }
        }
        Ok(())
    }
}

/// The header, and where the data start.
fn read_header(blob: &Blob) -> Result<(NpyHeader, u64)> {
    let mut start = Vec::new();
    blob.from(0).take(MAX_HEADER_BYTES as u64).read_to_end(&mut start)?;
    let text = match start.get(6..).unwrap_or_default() {
        [1, _, a, b, text @ ..] => text.get(..u16::from_le_bytes([*a, *b]).into()),
        [2 | 3, _, a, b, c, d, text @ ..] => text.get(..u32::from_le_bytes([*a, *b, *c, *d]) as usize),
        _ => None,
    };
    let text = text.ok_or_else(|| Error::damaged(FORMAT, "its header is cut short or far too long"))?;
    if nesting(text) > MAX_BRACKETS {
        return Err(Error::new("the array has nested records", SAVE_XY));
    }
    let mut rest = &start[..];
    let header = guard(FORMAT, || NpyHeader::from_reader(&mut rest))?;
    Ok((header, (start.len() - rest.len()) as u64))
}

/// The greatest depth of brackets outside quotes in a Python literal.
fn nesting(text: &[u8]) -> usize {
    let (mut depth, mut deepest, mut quote, mut bytes) = (0usize, 0, None, text.iter());
    while let Some(&byte) = bytes.next() {
        match (quote, byte) {
            (Some(_), b'\\') => drop(bytes.next()),
            (Some(open), _) if open == byte => quote = None,
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'(' | b'[' | b'{') => depth += 1,
            (None, b')' | b']' | b'}') => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// Where a column of a row flattened last axis first lies when it is flattened first axis first.
fn fortran_place(mut column: usize, shape: &[u64]) -> usize {
    shape.iter().rev().fold(0, |place, &length| {
        let index = column % length as usize;
        column /= length as usize;
        place * length as usize + index
    })
}

type Columns = Vec<(Element, usize)>;

/// The names and columns of an array of records. A field may be a vector.
fn record(fields: &[npyz::Field]) -> Result<(Option<Vec<String>>, Columns)> {
    let (mut names, mut columns, mut offset) = (Vec::new(), Vec::new(), 0);
    for field in fields {
        let (kind, length) = match &field.dtype {
            DType::Plain(kind) => (kind, None),
            DType::Array(length, inner) if let DType::Plain(kind) = &**inner => (kind, Some(*length)),
            _ => return Err(Error::new("the array has nested records", SAVE_XY)),
        };
        let element = Element::of(kind)?;
        for index in 0..length.unwrap_or(1) {
            names.push(length.map_or_else(|| field.name.clone(), |_| format!("{}[{index}]", field.name)));
            columns.push((element, offset));
            offset += element.size;
            check_columns(columns.len())?;
        }
    }
    Ok((Some(names), columns))
}
