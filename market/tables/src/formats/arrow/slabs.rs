//! A record batch that is too large to hold, cut into slabs of rows.
//!
//! Each slab is a message of its own: the batch's header with other lengths, and a body with just those rows' part of
//! each buffer. So the library checks and decodes it like any other. Packed buffers are first unpacked to a
//! temporary file.

use std::io::{self, BufReader, Read};
use std::ops::Range;

use arrow_buffer::Buffer;
use arrow_ipc::{CompressionType, RecordBatch};
use arrow_schema::{DataType, Fields};

use super::batches::FORMAT;
use crate::bytes::allowance::{Allowance, ensure_room};
use crate::bytes::blob::Blob;
use crate::bytes::guard::guard;
use crate::bytes::spill::spill;
use crate::error::{Error, Result};

/// What a buffer of a packed batch starts with if it is not packed itself. Otherwise that is its unpacked size.
const NOT_PACKED: i64 = -1;
/// Enough for any type.
const ALIGNMENT: usize = 16;
/// A view's size, and the most bytes that it holds itself.
const VIEW_BYTES: (usize, usize) = (16, 12);

#[derive(Clone)]
pub(super) struct Slabs {
    header: Buffer,
    /// Where the unpacked buffers are.
    blob: Blob,
    buffers: Vec<Range<u64>>,
    /// The rows that have not been given, and those in a slab.
    rows: Range<u64>,
    step: u64,
}

fn malformed() -> Error {
    Error::damaged(FORMAT, "a batch's buffers do not fit its rows")
}

/// Whether rows of this type lie in order in its buffers.
fn is_in_order(kind: &DataType) -> bool {
    use DataType::*;
    match kind {
        Union(..) | RunEndEncoded(..) | ListView(_) | LargeListView(_) => false,
        List(entry) | LargeList(entry) | FixedSizeList(entry, _) | Map(entry, _) => {
            is_in_order(entry.data_type())
        }
        Struct(fields) => fields.iter().all(|field| is_in_order(field.data_type())),
        _ => true,
    }
}

fn batch_of(header: &[u8]) -> Result<RecordBatch<'_>> {
    guard(FORMAT, || arrow_ipc::root_as_message(header))?.header_as_record_batch().ok_or_else(malformed)
}

impl Slabs {
    /// The slabs of the batch with this header and body, if it takes more than `room` and can be cut.
    pub fn of(
        header: &Buffer,
        blob: &Blob,
        body: Range<u64>,
        fields: &Fields,
        room: u64,
        left: &mut Allowance,
    ) -> Option<Self> {
        let batch = batch_of(header).ok()?;
        let place = |buffer: &arrow_ipc::Buffer| {
            let start = body.start.checked_add_signed(buffer.offset())?;
            Some(start..start.checked_add(buffer.length().try_into().ok()?)?)
                .filter(|range| range.end <= body.end)
        };
        let stored: Vec<Range<u64>> = batch.buffers()?.iter().map(place).collect::<Option<_>>()?;
        let codec = batch.compression().map(|compression| compression.codec());
        let sizes: Vec<u64> =
            stored.iter().map(|range| unpacked_size(blob, range, codec)).collect::<Option<_>>()?;
        let size = sizes.iter().try_fold(0, |sum: u64, &size| sum.checked_add(size))?;
        let held = size.saturating_add(if codec.is_some() { body.end - body.start } else { 0 });
        if held <= room || batch.length() < 2 || !fields.iter().all(|field| is_in_order(field.data_type())) {
            return None;
        }
        // Buffers may overlap, and so cost the file nothing.
        let mut after = *left;
        after.spend(size).ok()?;
        let (blob, buffers) = match codec {
            None => (blob.clone(), stored),
            Some(codec) => unpack(blob, &stored, &sizes, codec)?,
        };
        *left = after;
        let rows = batch.length().cast_unsigned();
        // A slab is held twice as it is made, and the one before may not have been dropped.
        let step = (rows / size.div_ceil(room / 8 + 1).max(1)).max(1);
        Some(Self { header: header.clone(), blob, buffers, rows: 0..rows, step })
    }

    pub fn is_done(&self) -> bool {
        self.rows.is_empty()
    }

    /// The header and the body of the next slab. Only the `wanted` ones of the schema's fields have their rows.
    pub fn next(
        &mut self,
        fields: &Fields,
        wanted: &[usize],
        left: &mut Allowance,
    ) -> Result<(Buffer, Buffer)> {
        let rows = self.rows.start..self.rows.end.min(self.rows.start + self.step);
        self.rows.start = rows.end;
        left.spend(self.header.len() as u64)?;
        let batch = batch_of(&self.header)?;
        let mut cutter = Cutter {
            slabs: self,
            batch,
            left,
            nodes: Vec::new(),
            buffers: Vec::new(),
            views: 0,
            body: Vec::new(),
        };
        for (index, field) in fields.iter().enumerate() {
            cutter.cut(
                field.data_type(),
                if wanted.binary_search(&index).is_ok() { rows.clone() } else { 0..0 },
            )?;
        }
        let Cutter { nodes, buffers, body, .. } = cutter;

        let mut header = self.header.to_vec();
        let length = batch._tab.loc() + usize::from(batch._tab.vtable().get(RecordBatch::VT_LENGTH));
        header[length..length + 8].copy_from_slice(&(rows.end - rows.start).to_le_bytes());
        let lists =
            [batch.nodes().map(|nodes| nodes.bytes()), batch.buffers().map(|buffers| buffers.bytes())];
        for (old, new) in lists.into_iter().zip([nodes, buffers]) {
            let start = old.ok_or_else(malformed)?.as_ptr().addr() - self.header.as_ptr().addr();
            let new = Vec::from_iter(new.as_flattened().iter().flat_map(|number| number.to_le_bytes()));
            header[start..start + new.len()].copy_from_slice(&new);
        }
        Ok((Buffer::from_slice_ref(header), Buffer::from_slice_ref(body)))
    }
}

fn unpacked_size(blob: &Blob, stored: &Range<u64>, codec: Option<CompressionType>) -> Option<u64> {
    let length = stored.end - stored.start;
    if codec.is_none() || length == 0 {
        return Some(length);
    }
    let rest = length.checked_sub(8)?;
    match prefix(&mut blob.from(stored.start)).ok()? {
        NOT_PACKED => Some(rest),
        size => size.try_into().ok(),
    }
}

fn prefix(buffer: &mut impl Read) -> io::Result<i64> {
    let mut bytes = [0; 8];
    buffer.read_exact(&mut bytes)?;
    Ok(i64::from_le_bytes(bytes))
}

/// Buffers of these unpacked sizes, one after another in a temporary file, and where each is.
fn unpack(
    blob: &Blob,
    stored: &[Range<u64>],
    sizes: &[u64],
    codec: CompressionType,
) -> Option<(Blob, Vec<Range<u64>>)> {
    let (mut buffers, mut end) = (Vec::new(), 0);
    let unpacked = spill(|file| {
        for (range, &size) in stored.iter().zip(sizes) {
            zkv_system::stop::checkpoint();
            buffers.push(end..end + size);
            end += size;
            if size == 0 {
                continue;
            }
            let mut packed = BufReader::new(blob.from(range.start).take(range.end - range.start));
            let plain: Box<dyn Read> = match (prefix(&mut packed)?, codec) {
                (NOT_PACKED, _) => Box::new(packed),
                (_, CompressionType::LZ4_FRAME) => Box::new(lz4_flex::frame::FrameDecoder::new(packed)),
                #[cfg(feature = "zstd")]
                (_, CompressionType::ZSTD) => Box::new(zstd::Decoder::with_buffer(packed)?),
                _ => return Err(malformed()),
            };
            if guard(FORMAT, || io::copy(&mut plain.take(size + 1), file))? != size {
                return Err(malformed());
            }
        }
        Ok(())
    })?;
    Some((unpacked, buffers))
}

/// Makes one slab, by going through the batch's nodes and buffers in their order.
struct Cutter<'a> {
    slabs: &'a Slabs,
    batch: RecordBatch<'a>,
    left: &'a mut Allowance,
    /// The slab's so far: each node's rows and nulls, and each buffer's offset and length.
    nodes: Vec<[u64; 2]>,
    buffers: Vec<[u64; 2]>,
    /// The columns of views so far.
    views: usize,
    body: Vec<u8>,
}

impl Cutter<'_> {
    /// Takes these rows of the next array, and of those within it.
    fn cut(&mut self, kind: &DataType, rows: Range<u64>) -> Result<()> {
        let node =
            self.batch.nodes().and_then(|nodes| nodes.iter().nth(self.nodes.len())).ok_or_else(malformed)?;
        if rows.start > rows.end || i128::from(rows.end) > node.length().into() {
            return Err(malformed());
        }
        let count = rows.end - rows.start;
        if *kind == DataType::Null {
            self.nodes.push([count, count]);
            return Ok(());
        }
        let validity = if node.null_count() > 0 { self.bits(&rows)? } else { Buffer::default() };
        let nulls = if validity.is_empty() {
            0
        } else {
            count - validity.count_set_bits_offset(0, count as usize) as u64
        };
        self.nodes.push([count, nulls]);
        self.put(&validity)?;
        match kind {
            DataType::Boolean => self.bits(&rows).and_then(|bits| self.put(&bits)),
            DataType::Utf8 | DataType::Binary => {
                self.offsets::<4>(&rows).and_then(|bytes| self.values(&bytes, 1))
            }
            DataType::LargeUtf8 | DataType::LargeBinary => {
                self.offsets::<8>(&rows).and_then(|bytes| self.values(&bytes, 1))
            }
            DataType::Utf8View | DataType::BinaryView => self.views(&rows),
            DataType::List(entry) | DataType::Map(entry, _) => {
                self.offsets::<4>(&rows).and_then(|entries| self.cut(entry.data_type(), entries))
            }
            DataType::LargeList(entry) => {
                self.offsets::<8>(&rows).and_then(|entries| self.cut(entry.data_type(), entries))
            }
            DataType::FixedSizeList(entry, length) => {
                self.cut(entry.data_type(), scaled(&rows, *length as usize))
            }
            DataType::Struct(fields) => {
                fields.iter().try_for_each(|field| self.cut(field.data_type(), rows.clone()))
            }
            DataType::FixedSizeBinary(width) => self.values(&rows, *width as usize),
            DataType::Dictionary(keys, _) => {
                self.values(&rows, keys.primitive_width().ok_or_else(malformed)?)
            }
            _ => self.values(&rows, kind.primitive_width().ok_or_else(malformed)?),
        }
    }

    /// Some bytes of the batch's buffer that is so far `ahead` of the next.
    fn get(&self, ahead: usize, bytes: Range<u64>) -> Result<Vec<u8>> {
        let buffer = self.slabs.buffers.get(self.buffers.len() + ahead).ok_or_else(malformed)?;
        if bytes.start > bytes.end || bytes.end > buffer.end - buffer.start {
            return Err(malformed());
        }
        let length = bytes.end - bytes.start;
        ensure_room(length.saturating_mul(3))?;
        let mut found = vec![0; length as usize];
        self.slabs.blob.from(buffer.start + bytes.start).read_exact(&mut found)?;
        Ok(found)
    }

    /// Adds the slab's next buffer.
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        if self.buffers.len() == self.slabs.buffers.len() {
            return Err(malformed());
        }
        let is_marked = self.batch.compression().is_some() && !bytes.is_empty();
        let mark = if is_marked { &NOT_PACKED.to_le_bytes()[..] } else { &[] };
        let start = (self.body.len() + mark.len()).next_multiple_of(ALIGNMENT) - mark.len();
        self.body.resize(start, 0);
        self.body.extend_from_slice(mark);
        self.body.extend_from_slice(bytes);
        self.buffers.push([start as u64, (self.body.len() - start) as u64]);
        Ok(())
    }

    fn values(&mut self, rows: &Range<u64>, width: usize) -> Result<()> {
        self.get(0, scaled(rows, width)).and_then(|bytes| self.put(&bytes))
    }

    /// The rows' bits in the next buffer, from its first bit.
    fn bits(&self, rows: &Range<u64>) -> Result<Buffer> {
        let bytes = Buffer::from_vec(self.get(0, rows.start / 8..rows.end.div_ceil(8))?);
        Ok(bytes.bit_slice((rows.start % 8) as usize, (rows.end - rows.start) as usize))
    }

    /// Takes the rows' offsets, of `N` bytes each, to count from 0. Gives the range that they spanned.
    fn offsets<const N: usize>(&mut self, rows: &Range<u64>) -> Result<Range<u64>> {
        let stored =
            if rows.is_empty() { vec![0; N] } else { self.get(0, scaled(&(rows.start..rows.end + 1), N))? };
        let value = |bytes: &[u8]| bytes.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte));
        let (first, last) = (value(&stored[..N]), value(&stored[stored.len() - N..]));
        let moved = stored
            .chunks(N)
            .flat_map(|bytes| value(bytes).wrapping_sub(first).to_le_bytes().into_iter().take(N));
        self.put(&Vec::from_iter(moved))?;
        Ok(first..last)
    }

    /// Takes the rows' views, and gathers the text that they point at in the first of their buffers.
    fn views(&mut self, rows: &Range<u64>) -> Result<()> {
        let count = self.batch.variadicBufferCounts().and_then(|counts| counts.iter().nth(self.views));
        let count = count.and_then(|count| usize::try_from(count).ok()).ok_or_else(malformed)?;
        self.views += 1;
        let (mut views, mut text) = (self.get(0, scaled(rows, VIEW_BYTES.0))?, Vec::new());
        for view in views.chunks_mut(VIEW_BYTES.0) {
            let [length, _, buffer, offset] = [0, 4, 8, 12]
                .map(|at| u32::from_le_bytes([view[at], view[at + 1], view[at + 2], view[at + 3]]));
            if length as usize > VIEW_BYTES.1 {
                let buffer = Some(buffer as usize).filter(|&buffer| buffer < count).ok_or_else(malformed)?;
                let start = u32::try_from(text.len()).map_err(|_| malformed())?;
                view[8..].copy_from_slice(&(u64::from(start) << 32).to_le_bytes());
                // Views may share their text.
                self.left.spend(length.into())?;
                text.try_reserve(length as usize).map_err(|_| malformed())?;
                text.extend(self.get(1 + buffer, offset.into()..u64::from(offset) + u64::from(length))?);
            }
        }
        self.put(&views)?;
        (0..count).try_for_each(|buffer| self.put(if buffer == 0 { &text } else { &[] }))
    }
}

fn scaled(range: &Range<u64>, factor: usize) -> Range<u64> {
    range.start.saturating_mul(factor as u64)..range.end.saturating_mul(factor as u64)
}
