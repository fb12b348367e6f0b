//! Checks the sizes that a file claims before the library allocates or recurses by them.
//!
//! A failed allocation or a stack overflow ends the process, and cannot be caught as a panic can.

use std::io::{BufReader, Read};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::{
    ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader, RowGroupMetaData,
};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use super::FORMAT;
use super::wire::Wire;
use crate::error::{Error, Result};
use crate::formats::guard::guard;
use crate::source::{Allowance, Blob};

const MAX_FOOTER_BYTES: u32 = 64 << 20;
const MAX_SCHEMA_DEPTH: usize = 16;

/// A file whose pages draw on one allowance.
#[derive(Clone)]
pub(super) struct Vetted {
    blob: Blob,
    left: Arc<Mutex<Allowance>>,
}

impl Vetted {
    pub fn new(blob: Blob, allowance: Allowance) -> Self {
        Self { blob, left: Arc::new(Mutex::new(allowance)) }
    }

    pub fn spend(&self, bytes: u64) -> Result<()> {
        self.left.lock().unwrap_or_else(PoisonError::into_inner).spend(bytes)
    }

    fn spend_for_library(&self, bytes: u64) -> ParquetResult<()> {
        self.spend(bytes)
            .map_err(|_| ParquetError::General("a page claims far more than the file can hold".into()))
    }

    pub fn metadata(&self) -> Result<ParquetMetaData> {
        let cut_short = || Error::damaged(FORMAT, "its footer is missing, as if it were cut short");
        let end = self.blob.len.checked_sub(8).ok_or_else(cut_short)?;
        let mut tail = [0; 8];
        self.blob.from(end).read_exact(&mut tail)?;
        let [a, b, c, d, b'P', b'A', b'R', b'1'] = tail else { return Err(cut_short()) };
        let length = Some(u32::from_le_bytes([a, b, c, d])).filter(|&length| length <= MAX_FOOTER_BYTES);
        let start = length.and_then(|length| end.checked_sub(length.into())).ok_or_else(cut_short)?;
        let footer = guard(FORMAT, || self.get_bytes(start, (end - start) as usize))?;
        if Wire(&footer).schema_depth().is_none_or(|depth| depth > MAX_SCHEMA_DEPTH) {
            return Err(Error::damaged(FORMAT, "its schema is malformed or nested too deeply"));
        }
        guard(FORMAT, || {
            // Given the schema that was checked, the library skips any second one.
            let options =
                ParquetMetaDataOptions::new().with_schema(ParquetMetaDataReader::decode_schema(&footer)?);
            ParquetMetaDataReader::decode_metadata_with_options(&footer, Some(&options))
        })
    }

    pub fn pages(&self, group: &RowGroupMetaData, index: usize) -> Result<Box<dyn PageReader>> {
        let chunk = group.column(index);
        let rows = group.num_rows() as usize;
        let inner = guard(FORMAT, || SerializedPageReader::new(Arc::new(self.clone()), chunk, rows, None))?;
        let leaf = chunk.column_descr();
        let levels = usize::from(leaf.max_def_level() > 0) + usize::from(leaf.max_rep_level() > 0);
        Ok(Box::new(Pages { inner, file: self.clone(), levels }))
    }
}

impl Length for Vetted {
    fn len(&self) -> u64 {
        self.blob.len
    }
}

impl ChunkReader for Vetted {
    type T = BufReader<Blob>;

    /// The library calls this at the header of each page.
    fn get_read(&self, start: u64) -> ParquetResult<Self::T> {
        let mut header = Vec::new();
        self.blob.from(start).take(16).read_to_end(&mut header)?;
        self.spend_for_library(Wire(&header).page_size().unwrap_or(0))?;
        Ok(BufReader::with_capacity(1 << 10, self.blob.from(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> ParquetResult<Bytes> {
        if start.saturating_add(length as u64) > self.blob.len {
            return Err(ParquetError::EOF("a page lies beyond the file's end".into()));
        }
        let mut bytes = vec![0; length];
        self.blob.from(start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

struct Pages {
    inner: SerializedPageReader<Vetted>,
    file: Vetted,
    /// The runs of levels before a page's values.
    levels: usize,
}

impl Pages {
    /// Whether the counts inside a page are no larger than its size allows.
    fn is_modest(&self, page: &Page) -> Option<bool> {
        let count = u64::from(page.num_values());
        let mut values = Wire(page.buffer());
        let runs = match page.encoding() {
            _ if page.is_dictionary_page() => return Some(count <= page.buffer().len() as u64),
            Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            Encoding::DELTA_BYTE_ARRAY => 2,
            _ => return Some(true),
        };
        if let Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } = *page {
            values.skip(u64::from(def_levels_byte_len) + u64::from(rep_levels_byte_len))?;
        } else {
            (0..self.levels).try_for_each(|_| values.skip_levels())?;
        }
        // A page of nulls may have no values at all.
        Some(values.0.is_empty() || (0..runs).try_for_each(|_| values.skip_deltas(count)).is_some())
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> ParquetResult<Option<Page>> {
        let Some(page) = self.inner.get_next_page()? else { return Ok(None) };
        self.file.spend_for_library(page.num_values().into())?;
        if self.is_modest(&page) != Some(true) {
            return Err(ParquetError::General("a page claims more values than it holds".into()));
        }
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> ParquetResult<Option<PageMetadata>> {
        self.inner.peek_next_page()
    }

    fn skip_next_page(&mut self) -> ParquetResult<()> {
        self.inner.skip_next_page()
    }
}

impl Iterator for Pages {
    type Item = ParquetResult<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
