//! One .npy array, read in blocks of rows whichever way it is laid out.

use std::io::{self, Read};

use npyz::{DType, NpyHeader, Order};

use super::element::Element;
use crate::bytes::blob::Blob;
use crate::bytes::guard::guard;
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::formats::output::{check_columns, check_rows};

pub(super) const SAVE_XY: &str = "save it again with numpy.savez(path, x=features, y=labels)";
const FORMAT: &str = ".npy array";
/// The bytes in a block of rows, and so the most in one row.
const BLOCK_BYTES: usize = 8 << 20;
const MAX_HEADER_BYTES: usize = 1 << 18;
/// The header's parser takes time exponential in the depth of brackets.
const MAX_BRACKETS: usize = 4;

/// Where an array's values come from.
enum Data<'a> {
    ByRow(Box<dyn Read + 'a>),
    /// One column after another, from the blob's start. Only this layout needs to seek.
    ByColumn(Blob),
}

pub(in crate::formats) struct Array<'a> {
    pub rows: usize,
    /// The columns' names, if the array is of records.
    pub names: Option<Vec<String>>,
    /// Each column's type, and the bytes that precede it in a row.
    columns: Vec<(Element, usize)>,
    row_bytes: usize,
    data: Data<'a>,
    block: Vec<u8>,
    /// The rows that `block` holds.
    held: std::ops::Range<usize>,
    next: usize,
}

impl<'a> Array<'a> {
    /// `file` holds the same bytes as `stream`, if they are not packed.
    pub fn open(mut stream: Box<dyn Read + 'a>, file: Option<&Blob>) -> Result<Self> {
        let (header, data_start) = read_header(&mut stream)?;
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
        let data = match file {
            _ if !by_column => Data::ByRow(stream),
            Some(file) => Data::ByColumn(file.from(data_start)),
            None => Data::ByColumn(Blob::spool(stream)?),
        };
        Ok(Self {
            rows: rows as usize,
            names,
            columns,
            row_bytes,
            data,
            block: Vec::new(),
            held: 0..0,
            next: 0,
        })
    }

    /// The array in a file that is not packed.
    pub fn of(file: &Blob) -> Result<Self> {
        Self::open(Box::new(file.from(0)), Some(file))
    }

    /// Refuses it unless it has one value for each of the rows of the array called `features`.
    pub fn ensure_column(&self, name: &str, rows: usize, features: &str) -> Result<()> {
        if (self.rows, self.width()) == (rows, 1) {
            return Ok(());
        }
        let cause = format!("{name} is {} by {}, but {features} has {rows} rows", self.rows, self.width());
        Err(Error::new(cause, "give it one value for each row (for one-hot labels, y.argmax(1))"))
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
        let short = |error: io::Error| match error.kind() {
            io::ErrorKind::UnexpectedEof => {
                Error::damaged(FORMAT, format!("it is too short for its {} rows", self.rows))
            }
            _ => error.into(),
        };
        let blob = match &mut self.data {
            Data::ByRow(stream) => return stream.read_exact(&mut self.block).map_err(short),
            Data::ByColumn(blob) => blob,
        };
        let size = self.columns[0].0.size;
        let mut column = vec![0; self.held.len() * size];
        for offset in (0..self.row_bytes).step_by(size) {
            blob.ahead(offset * self.rows + self.next * size).read_exact(&mut column).map_err(short)?;
            for (row, value) in self.block.chunks_exact_mut(self.row_bytes).zip(column.chunks_exact(size)) {
                row[offset..offset + size].copy_from_slice(value);
            }
        }
        Ok(())
    }

    /// Checks that nothing follows the last row. Reaching the end also tests an archive's checksum.
    pub fn finish(self) -> Result<()> {
        let mut rest = match self.data {
            Data::ByRow(stream) => stream,
            Data::ByColumn(blob) => Box::new(blob.ahead(self.rows * self.row_bytes)),
        };
        if rest.read(&mut [0])? > 0 {
            return Err(Error::new(
                "more data follow the array, as if several were saved to one file",
                SAVE_XY,
            ));
        }
        Ok(())
    }
}

/// The header, and its length.
fn read_header(stream: &mut dyn Read) -> Result<(NpyHeader, u64)> {
    let mut bytes = vec![0; 12];
    stream.read_exact(&mut bytes)?;
    let (start, length) = match bytes[6..] {
        [1, _, a, b, ..] => (10, u16::from_le_bytes([a, b]).into()),
        [2 | 3, _, a, b, c, d] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => return Err(Error::damaged(FORMAT, "its version is unknown")),
    };
    if !(2..=MAX_HEADER_BYTES).contains(&length) {
        return Err(Error::damaged(FORMAT, format!("its header claims {length} bytes")));
    }
    bytes.resize(start + length, 0);
    stream.read_exact(&mut bytes[12..])?;
    if nesting(&bytes[start..]) > MAX_BRACKETS {
        return Err(Error::new("the array has nested records", SAVE_XY));
    }
    Ok((guard(FORMAT, || NpyHeader::from_reader(&bytes[..]))?, bytes.len() as u64))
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
            DType::Plain(kind) => (Some(kind), None),
            DType::Array(length, inner) if let DType::Plain(kind) = &**inner => (Some(kind), Some(*length)),
            _ => (None, None),
        };
        // A field of any other type can be stepped over, unless it is pickled.
        let opaque =
            |error| field.dtype.num_bytes().filter(|size| (1..=BLOCK_BYTES).contains(size)).ok_or(error);
        let read =
            kind.ok_or_else(|| Error::new("the array has nested records", SAVE_XY)).and_then(Element::of);
        let (element, length) = match read {
            Ok(element) => (element, length),
            Err(error) => (Element::opaque(opaque(error)?), None),
        };
        for index in 0..length.unwrap_or(1) {
            names.push(length.map_or_else(|| field.name.clone(), |_| format!("{}[{index}]", field.name)));
            columns.push((element, offset));
            offset += element.size;
            check_columns(columns.len())?;
        }
    }
    Ok((Some(names), columns))
}
