//! Checks the sizes that a file claims before the library allocates or recurses by them.
//!
//! A failed allocation or a stack overflow ends the process, and cannot be caught as a panic can.

use std::io::{BufReader, Read};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::{
    ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader, RowGroupMetaData,
};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use super::wire::Wire;
use crate::bytes::allowance::{Allowance, ensure_room};
use crate::bytes::blob::Blob;
use crate::bytes::guard::guard;
use crate::bytes::signature::encrypted_parquet;
use crate::error::{Error, Result};

pub(super) const FORMAT: &str = "Parquet file";
/// More than the library takes for any struct in a footer's lists.
const STRUCT_BYTES: u64 = 512;
const MAX_FOOTER_BYTES: u32 = 64 << 20;
const MAX_SCHEMA_DEPTH: usize = 16;

/// A file whose pages draw on one allowance.
#[derive(Clone)]
pub(super) struct Vetted {
    blob: Blob,
    left: Arc<Mutex<Allowance>>,
    /// Whether its footer is plain, but says that some columns are encrypted.
    pub encrypted: bool,
}

impl Vetted {
    pub fn new(blob: Blob, allowance: Allowance) -> Self {
        Self { blob, left: Arc::new(Mutex::new(allowance)), encrypted: false }
    }

    pub fn spend(&self, bytes: u64) -> Result<()> {
        self.left.lock().unwrap_or_else(PoisonError::into_inner).spend(bytes)
    }

    fn spend_for_library(&self, bytes: u64) -> ParquetResult<()> {
        (self.spend(bytes).and_then(|()| ensure_room(bytes)))
            .map_err(|_| ParquetError::General("a page claims far more than the file can hold".into()))
    }

    pub fn metadata(&mut self) -> Result<ParquetMetaData> {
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
        let needed =
            Wire(&footer).footer().ok_or_else(|| Error::damaged(FORMAT, "its footer is malformed"))?;
        self.encrypted = needed.encrypted;
        ensure_room(STRUCT_BYTES * needed.structs)?;
        self.guard(|| {
            // Given the schema that was checked, the library skips any second one.
            let options =
                ParquetMetaDataOptions::new().with_schema(ParquetMetaDataReader::decode_schema(&footer)?);
            ParquetMetaDataReader::decode_metadata_with_options(&needed.bytes, Some(&options))
        })
    }

    /// Runs a call into the library, whose failure in an encrypted file is put down to that.
    fn guard<T>(&self, call: impl FnOnce() -> ParquetResult<T>) -> Result<T> {
        guard(FORMAT, call).map_err(|error| if self.encrypted { encrypted_parquet() } else { error })
    }

    pub fn pages(&self, group: &RowGroupMetaData, index: usize) -> Result<Box<dyn PageReader>> {
        let chunk = group.column(index);
        let rows = group.num_rows() as usize;
        if matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO) {
            let cause = "it is compressed with Brotli or LZO, which is not read";
            return Err(Error::new(cause, "save it with Snappy, Zstandard, gzip or LZ4"));
        }
        let is_packed = !cfg!(feature = "zstd") && matches!(chunk.compression(), Compression::ZSTD(_));
        let compression = if is_packed { Compression::UNCOMPRESSED } else { chunk.compression() };
        // Some writers give an offset of 0 for a dictionary that is not there.
        let dictionary = chunk.dictionary_page_offset().filter(|&offset| offset > 0);
        let inner = self.guard(|| {
            let chunk = chunk.clone().into_builder().set_compression(compression);
            let chunk = chunk.set_dictionary_page_offset(dictionary).build()?;
            SerializedPageReader::new(Arc::new(self.clone()), &chunk, rows, None)
        })?;
        let leaf = chunk.column_descr();
        let levels = usize::from(leaf.max_def_level() > 0) + usize::from(leaf.max_rep_level() > 0);
        Ok(Box::new(Pages { inner, file: self.clone(), levels, is_packed }))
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
    /// Whether the library, having no Zstandard, leaves the pages packed.
    is_packed: bool,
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
        let Some(mut page) = self.inner.get_next_page()? else { return Ok(None) };
        if self.is_packed {
            super::zstd::unpack(&mut page, *self.file.left.lock().unwrap_or_else(PoisonError::into_inner))?;
        }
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
