//! An Arrow file's record batches. The sizes that each claims are checked before the library unpacks it.

use std::collections::{HashMap, VecDeque};
use std::io::Read;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::{Buffer, MutableBuffer};
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_schema::SchemaRef;

use super::schema::{self, Holder};
use super::slabs::Slabs;
use crate::bytes::allowance::{Allowance, ensure_room};
use crate::bytes::blob::Blob;
use crate::bytes::guard::guard;
use crate::error::{Error, Result};
use crate::formats::output::check_rows;

pub(super) const FORMAT: &str = "Arrow file";
const MAGIC: &[u8; 6] = b"ARROW1";
/// What comes before a message's length, in all but the oldest files.
const CONTINUATION: u32 = u32::MAX;
const MAX_HEADER_BYTES: u64 = 64 << 20;

#[derive(Clone)]
pub(super) struct Batches {
    pub schema: SchemaRef,
    pub left: Allowance,
    blob: Blob,
    /// Where the messages start that have not been read. A stream learns of each from the one before.
    offsets: VecDeque<u64>,
    is_stream: bool,
    dictionaries: HashMap<i64, ArrayRef>,
    /// The most bytes in a batch that is read whole, and the rest of a larger one.
    room: u64,
    slabs: Option<Slabs>,
}

fn cut_short() -> Error {
    Error::damaged(FORMAT, "it claims more bytes than it has, as if it were cut short")
}

/// Some of the file's bytes, aligned for any type.
fn bytes(blob: &Blob, start: u64, length: u64) -> Result<Buffer> {
    if start.saturating_add(length) > blob.len {
        return Err(cut_short());
    }
    ensure_room(length)?;
    let mut buffer = MutableBuffer::from_len_zeroed(length as usize);
    blob.from(start).read_exact(&mut buffer)?;
    Ok(buffer.into())
}

fn word(blob: &Blob, at: u64) -> Result<u32> {
    Ok(u32::from_le_bytes(*bytes(blob, at, 4)?.first_chunk().ok_or_else(cut_short)?))
}

/// The header of the message here, which is empty at a stream's end, and where its body starts.
fn header(blob: &Blob, at: u64) -> Result<(Buffer, u64)> {
    let at = if word(blob, at)? == CONTINUATION { at + 4 } else { at };
    let length =
        Some(word(blob, at)?.into()).filter(|&length| length <= MAX_HEADER_BYTES).ok_or_else(cut_short)?;
    Ok((bytes(blob, at + 4, length)?, at + 4 + length))
}

impl Batches {
    pub fn open(blob: Blob, left: Allowance, room: u64) -> Result<Self> {
        let is_stream = word(&blob, 0)? == CONTINUATION;
        let (schema, offsets) = if is_stream {
            let (header, end) = header(&blob, 0)?;
            (schema::read(&header, Holder::Message)?, [end].into())
        } else {
            let end = blob.len.checked_sub(10).ok_or_else(cut_short)?;
            let length = u64::from(word(&blob, end)?);
            if bytes(&blob, end + 4, 6)?.as_slice() != MAGIC || length > end.min(MAX_HEADER_BYTES) {
                return Err(cut_short());
            }
            let footer = bytes(&blob, end - length, length)?;
            let schema = schema::read(&footer, Holder::Footer)?;
            let footer = guard(FORMAT, || arrow_ipc::root_as_footer(&footer))?;
            let blocks = [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten();
            (schema, blocks.map(|block| block.offset().cast_unsigned()).collect())
        };
        Ok(Self {
            schema: Arc::new(schema),
            left,
            blob,
            offsets,
            is_stream,
            dictionaries: HashMap::new(),
            room,
            slabs: None,
        })
    }

    /// Whether the next rows are of the same record batch as the last.
    pub fn is_within_batch(&self) -> bool {
        self.slabs.is_some()
    }

    /// These fields, in rising order, of the next batch or slab.
    pub fn next(&mut self, fields: &[usize]) -> Result<Option<RecordBatch>> {
        if let Some(mut slabs) = self.slabs.take() {
            let (header, body) = slabs.next(self.schema.fields(), fields, &mut self.left)?;
            self.slabs = Some(slabs).filter(|slabs| !slabs.is_done());
            return self
                .decode(guard(FORMAT, || arrow_ipc::root_as_message(&header))?, &body, fields)
                .map(Some);
        }
        while let Some(at) = self.offsets.pop_front().filter(|&at| !self.is_stream || at < self.blob.len) {
            let (header, start) = header(&self.blob, at)?;
            if header.is_empty() && self.is_stream {
                break;
            }
            let message = guard(FORMAT, || arrow_ipc::root_as_message(&header))?;
            let (length, version) = (message.bodyLength().cast_unsigned(), message.version());
            let end = start.checked_add(length).filter(|&end| end <= self.blob.len).ok_or_else(cut_short)?;
            // A footer may list one message many times.
            self.left.spend(header.len() as u64 + length)?;
            self.offsets.extend(self.is_stream.then_some(end));
            if let Some(batch) = message.header_as_record_batch() {
                check_rows(batch.length().cast_unsigned())?;
                self.slabs = Slabs::of(
                    &header,
                    &self.blob,
                    start..end,
                    self.schema.fields(),
                    self.room,
                    &mut self.left,
                );
                if self.slabs.is_some() {
                    return self.next(fields);
                }
                return self.decode(message, &bytes(&self.blob, start, length)?, fields).map(Some);
            }
            let body = bytes(&self.blob, start, length)?;
            let dictionary = message.header_as_dictionary_batch();
            let (dictionary, batch) = dictionary
                .and_then(|dictionary| Some((dictionary, dictionary.data()?)))
                .ok_or_else(|| Error::damaged(FORMAT, "a message is neither rows nor a dictionary"))?;
            self.vet(batch, &body)?;
            guard(FORMAT, || {
                read_dictionary(&body, dictionary, &self.schema, &mut self.dictionaries, &version)
            })?;
        }
        Ok(None)
    }

    fn decode(
        &mut self,
        message: arrow_ipc::Message,
        body: &Buffer,
        fields: &[usize],
    ) -> Result<RecordBatch> {
        let batch = message.header_as_record_batch().ok_or_else(cut_short)?;
        self.vet(batch, body)?;
        let (schema, version) = (self.schema.clone(), message.version());
        guard(FORMAT, || read_record_batch(body, batch, schema, &self.dictionaries, Some(fields), &version))
    }

    fn vet(&mut self, batch: arrow_ipc::RecordBatch, body: &[u8]) -> Result<()> {
        check_rows(batch.length().cast_unsigned())?;
        let codec = batch.compression().map(|compression| compression.codec());
        if !cfg!(feature = "zstd") && codec == Some(arrow_ipc::CompressionType::ZSTD) {
            return Err(Error::no_zstd());
        }
        // A packed buffer starts with its size, or -1 if packing did not help.
        let unpacked = |buffer: &arrow_ipc::Buffer| {
            let start = body.get(usize::try_from(buffer.offset()).ok()?..).filter(|_| buffer.length() > 0)?;
            u64::try_from(i64::from_le_bytes(*start.first_chunk()?)).ok()
        };
        let packed = batch.buffers().filter(|_| batch.compression().is_some()).into_iter().flatten();
        // Nulls take no bytes in the file, but may take a bit each in memory.
        let values = batch.nodes().into_iter().flatten().map(|node| node.length().cast_unsigned() / 8);
        let size = packed.filter_map(unpacked).chain(values).fold(0, u64::saturating_add);
        self.left.spend(size)?;
        ensure_room(2 * size)
    }
}
