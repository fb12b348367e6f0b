//! A row group that is too wide to decode side by side, since each column would hold a dictionary and a page.
//!
//! Its columns are decoded one after another into a temporary file, and read from there through small buffers.

use std::io::{BufReader, Read, Write};

use parquet::file::metadata::RowGroupMetaData;

use super::column::Column;
use super::vet::FORMAT;
use crate::bytes::blob::Blob;
use crate::bytes::spill::spill;
use crate::cell::Cell;
use crate::error::{Error, Result};

/// A dictionary and a page, as writers size them by default.
const COLUMN_BYTES: u64 = 2 << 20;
/// The rows that are decoded at a time.
const ROWS: usize = 64;
/// The least and the most bytes in a column's buffer.
const BUFFER_BYTES: (u64, u64) = (1 << 10, 1 << 15);

/// The byte that comes before each value. It has [`LAST`] added if that ends its row.
const NOTHING: u8 = 0;
const EMPTY: u8 = 1;
const SINGLE: u8 = 2;
const DOUBLE: u8 = 3;
const SHORT: u8 = 4;
const INTEGER: u8 = 5;
const TEXT: u8 = 6;
const DATE: u8 = 7;
const OPAQUE: u8 = 8;
const LAST: u8 = 0x80;

/// About the memory that it takes to decode these leaves side by side.
pub(super) fn held_bytes(group: &RowGroupMetaData, decoded: &[bool]) -> u64 {
    let chunks = group.columns().iter().zip(decoded).filter(|(_, decoded)| **decoded);
    chunks.map(|(chunk, _)| chunk.uncompressed_size().cast_unsigned().min(COLUMN_BYTES)).sum()
}

/// One column's cells in the temporary file.
pub(super) struct Spilled(BufReader<Blob>);

impl Spilled {
    /// Each leaf that `open` gives a column for, with buffers that take a part of `room` together.
    pub fn all(
        leaves: usize,
        rows: usize,
        room: u64,
        open: impl Fn(usize) -> Result<Option<Column>>,
    ) -> Option<Vec<Option<Self>>> {
        let (mut starts, mut written) = (vec![None; leaves], 0);
        let blob = spill(|file| {
            for (leaf, start) in starts.iter_mut().enumerate() {
                if let Some(column) = open(leaf)? {
                    *start = Some(written);
                    written += write_column(column, rows, file)?;
                }
            }
            Ok(())
        })?;
        let buffer = (room / 4 / leaves.max(1) as u64).clamp(BUFFER_BYTES.0, BUFFER_BYTES.1) as usize;
        let reader = |start| Self(BufReader::with_capacity(buffer, blob.from(start)));
        Some(starts.into_iter().map(|start| start.map(reader)).collect())
    }

    /// As [`Column::next_row`].
    pub fn next_row(&mut self, cells: &mut Vec<Cell<'static>>) -> Result<()> {
        loop {
            let [tag] = self.bytes()?;
            cells.push(match tag & !LAST {
                NOTHING => return Ok(()),
                EMPTY => Cell::Empty,
                SINGLE => Cell::Float(f32::from_le_bytes(self.bytes()?).into()),
                DOUBLE => Cell::Float(f64::from_le_bytes(self.bytes()?)),
                SHORT => Cell::Integer(i32::from_le_bytes(self.bytes()?).into()),
                INTEGER => Cell::Integer(i128::from_le_bytes(self.bytes()?)),
                TEXT => {
                    let mut text = vec![0; u32::from_le_bytes(self.bytes()?) as usize];
                    self.0.read_exact(&mut text)?;
                    Cell::Text(String::from_utf8(text).map_err(|error| Error::damaged(FORMAT, error))?.into())
                }
                DATE => Cell::Date,
                _ => Cell::Opaque,
            });
            if tag & LAST != 0 {
                return Ok(());
            }
        }
    }

    fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.0.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

/// Gives the number of bytes that it wrote.
fn write_column(mut column: Column, rows: usize, file: &mut dyn Write) -> Result<u64> {
    let (mut cells, mut bytes, mut written) = (Vec::new(), Vec::new(), 0);
    for done in (0..rows).step_by(ROWS) {
        zkv_system::stop::checkpoint();
        let count = ROWS.min(rows - done);
        column.load(count)?;
        bytes.clear();
        for _ in 0..count {
            cells.clear();
            column.next_row(&mut cells)?;
            if cells.is_empty() {
                bytes.push(NOTHING);
            }
            for (entry, cell) in (1..).zip(&cells) {
                encode(cell, if entry == cells.len() { LAST } else { 0 }, &mut bytes);
            }
        }
        file.write_all(&bytes)?;
        written += bytes.len() as u64;
    }
    column.finish()?;
    Ok(written)
}

fn encode(cell: &Cell, last: u8, bytes: &mut Vec<u8>) {
    let mut put = |tag: u8, value: &[u8]| {
        bytes.push(tag | last);
        bytes.extend_from_slice(value);
    };
    match *cell {
        Cell::Empty => put(EMPTY, &[]),
        Cell::Float(value) if f64::from(value as f32) == value => put(SINGLE, &(value as f32).to_le_bytes()),
        Cell::Float(value) => put(DOUBLE, &value.to_le_bytes()),
        Cell::Integer(value) if let Ok(short) = i32::try_from(value) => put(SHORT, &short.to_le_bytes()),
        Cell::Integer(value) => put(INTEGER, &value.to_le_bytes()),
        Cell::Text(ref text) => put(TEXT, &[&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat()),
        Cell::Date => put(DATE, &[]),
        Cell::Opaque => put(OPAQUE, &[]),
    }
}
