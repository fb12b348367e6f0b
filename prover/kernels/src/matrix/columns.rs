//! Some columns of an encoded matrix, and their leaves.

use p3_blake3::Blake3;
use p3_symmetric::CryptographicHasher;
use rayon::prelude::*;
use zkv_core::field::{BASE_BYTES, Base, base_bytes};
use zkv_core::keys::Key;
use zkv_core::merkle::{LEAF_TAG, Node, Salt};

use super::band::{Band, Room};
use super::encode::Spans;
use super::{Encoder, Powers, Sheet, Values};
use crate::cpu::vectorised;
use crate::packed::{Bases, WIDTH};

/// The leaves that are hashed together fill about this many bytes, and stay in the cache.
const BATCH_BYTES: usize = 1 << 16;
/// They are at least this many, which fill the hash's lanes.
const FEWEST_LEAVES: usize = 32;
/// With fewer rows of short integers, their [`Powers`] would cost more than they save.
const FEWEST_SHORT_ROWS: usize = 2 * WIDTH;
/// The bytes of a leaf before its column.
const HEAD: usize = 1 + size_of::<Salt>();

/// The columns in some spans, which are numbered here by their place among those.
pub struct Columns<'a> {
    key: &'a Key,
    spans: Spans<'a>,
    height: usize,
    /// For each [`WIDTH`] rows, a pack of each column.
    pub bands: Vec<Vec<Bases>>,
}

impl<'a> Columns<'a> {
    /// Blinds and encodes the sheets, one below another.
    pub fn new(encoder: &Encoder, key: &'a Key, sheets: &[Sheet], spans: Spans<'a>) -> Self {
        Self::with(None, encoder, key, sheets, spans)
    }

    /// The same, for the few spans of an opening.
    pub fn scattered(encoder: &Encoder, key: &'a Key, sheets: &[Sheet], spans: Spans<'a>) -> Self {
        let is_tall = |sheet: &Sheet| {
            matches!(sheet.values, Values::I16(_)) && sheet.grid.height() >= FEWEST_SHORT_ROWS
        };
        let powers = sheets.iter().any(is_tall).then(|| Powers::new(encoder.code, spans)).flatten();
        Self::with(powers.as_ref(), encoder, key, sheets, spans)
    }

    fn with(
        powers: Option<&Powers>,
        encoder: &Encoder,
        key: &'a Key,
        sheets: &[Sheet],
        spans: Spans<'a>,
    ) -> Self {
        let rows: Vec<_> =
            sheets.iter().flat_map(|sheet| (0..sheet.grid.height()).map(move |row| (sheet, row))).collect();
        let bands = rows.par_chunks(WIDTH).enumerate().map_init(Room::default, |room, (number, rows)| {
            let band = Band { encoder, key, spans, first: WIDTH * number, rows };
            powers.and_then(|powers| band.multiply(powers, room)).unwrap_or_else(|| band.transform(room))
        });
        Self { key, spans, height: rows.len(), bands: bands.collect() }
    }

    /// The same, from the bands of all columns.
    pub fn among(all: &[Vec<Bases>], key: &'a Key, height: usize, spans: Spans<'a>) -> Self {
        let bands = all.iter().map(|band| spans.each().map(|column| band[column]).collect());
        Self { key, spans, height, bands: bands.collect() }
    }

    /// The values of one column.
    pub fn column(&self, place: usize) -> impl Iterator<Item = Base> {
        self.bands.iter().flat_map(move |band| band[place].0).take(self.height)
    }

    /// Each column's leaf.
    pub fn leaves(&self) -> Vec<Node> {
        let (length, Spans { numbers, bits }) = (HEAD + BASE_BYTES * self.height, self.spans);
        let batch = (BATCH_BYTES / length).next_power_of_two().max(FEWEST_LEAVES).max(1 << bits);
        let mut hashes = vec![Node::default(); self.spans.columns()];
        let batches = hashes.par_chunks_mut(batch).zip(numbers.par_chunks(batch >> bits)).enumerate();
        let room = || (vec![LEAF_TAG; batch * length], vec![Salt::default(); batch]);
        batches.with_min_len(4).for_each_init(room, |(leaves, salted), (number, (hashes, spans))| {
            let (leaves, mut rest) = (&mut leaves[..hashes.len() * length], &mut salted[..]);
            for run in spans.chunk_by(|&a, &b| a + 1 == b) {
                let own = rest.split_off_mut(..run.len() << bits).expect("the spans are a batch");
                salts(self.key, run[0] << bits, own);
            }
            for (leaf, salt) in leaves.chunks_exact_mut(length).zip(salted) {
                leaf[1..HEAD].copy_from_slice(salt);
            }
            for (offset, band) in (HEAD..).step_by(size_of::<Bases>()).zip(&self.bands) {
                write_band(&band[number * batch..], leaves, length, offset);
            }
            Blake3.hash_many(leaves, hashes);
        });
        hashes
    }
}

/// Writes a pack into each leaf from this offset, or as much of it as the leaf has room for.
fn write_band(packs: &[Bases], leaves: &mut [u8], length: usize, offset: usize) {
    vectorised!(|| for (leaf, pack) in leaves.chunks_exact_mut(length).zip(packs) {
        let mut words = [[0; BASE_BYTES]; WIDTH];
        for (word, &value) in words.iter_mut().zip(&pack.0) {
            *word = base_bytes(value);
        }
        let room = leaf[offset..].as_chunks_mut().0;
        match room.first_chunk_mut() {
            Some(whole) => *whole = words,
            None => room.copy_from_slice(&words[..room.len()]),
        }
    });
}

/// Writes the salts of the columns from `first` on.
pub fn salts(key: &Key, first: usize, salts: &mut [Salt]) {
    let mut stream = key.stream("salts", 0);
    stream.set_position((first * size_of::<Salt>()) as u64);
    stream.fill(salts.as_flattened_mut());
}

/// The level above some nodes.
pub fn parents(level: &[Node]) -> Vec<Node> {
    let (mut parents, batch) = (vec![Node::default(); level.len() / 2], BATCH_BYTES / size_of::<Node>());
    let batches = parents.par_chunks_mut(batch).zip(level.par_chunks(2 * batch));
    batches.for_each(|(parents, children)| Blake3.hash_many(children.as_flattened(), parents));
    parents
}
