//! The hiding commitment to a matrix: blind and encode each row, then salt and hash each column.

mod encode;
mod sheet;

pub use encode::Encoder;
use p3_blake3::Blake3;
use p3_symmetric::CryptographicHasher;
use rayon::prelude::*;
pub use sheet::{Sheet, Values};
use zkv_core::code::Code;
use zkv_core::field::{BASE_BYTES, Base, PrimeCharacteristicRing, base_bytes, bits_for};
use zkv_core::keys::{Key, Root};
use zkv_core::merkle::{self, LEAF_TAG, Node, Opened, Salt};

use crate::packed::{Bases, WIDTH};

/// The columns that are hashed together.
const BATCH: usize = 256;
/// The packs of a codeword that hold a batch.
const SPAN: usize = BATCH / WIDTH;
/// The rows that fill a cache line of a column.
const TILE: usize = 8;

/// The random low coefficients of one row of the matrix with this key.
pub fn blinding(key: &Key, code: Code, row: usize) -> impl Iterator<Item = Base> + use<> {
    let mut coins = key.coins("blinding", row);
    (0..code.queries).map(move |_| coins.base())
}

/// An encoded matrix and its Merkle tree.
pub struct Committed {
    /// The key of its blinding and salts.
    pub key: Key,
    code: Code,
    codewords: Vec<Bases>,
    levels: Vec<Vec<Node>>,
}

impl Committed {
    /// Commits the sheets, one below another.
    pub fn new(encoder: &Encoder, key: Key, sheets: &[Sheet]) -> Self {
        let code = encoder.code;
        let rows: Vec<_> =
            sheets.iter().flat_map(|sheet| (0..sheet.grid.height()).map(move |row| (sheet, row))).collect();
        let mut codewords = vec![Bases::ZERO; rows.len() * encoder.stretch()];
        codewords.par_chunks_mut(encoder.stretch()).zip(rows).enumerate().for_each_init(
            || Vec::with_capacity(code.queries + code.width()),
            |coefficients, (index, (codeword, (sheet, row)))| {
                coefficients.resize(code.queries + code.width(), Base::ZERO);
                coefficients
                    .iter_mut()
                    .zip(blinding(&key, code, index))
                    .for_each(|(slot, coin)| *slot = coin);
                sheet.fill(row, &mut coefficients[code.queries..]);
                encoder.encode(coefficients, codeword);
            },
        );
        let mut committed = Self { key, code, codewords, levels: Vec::new() };
        committed.levels = std::iter::successors(Some(committed.hash_columns()), |level| {
            (level.len() > 1).then(|| parents(level))
        })
        .collect();
        committed
    }

    /// The Merkle root.
    pub fn root(&self) -> Root {
        Root(self.levels[self.levels.len() - 1][0])
    }

    /// The tree is kept from this level up, which makes it small beside the matrix. Lower nodes are hashed
    /// again for the few columns opened.
    fn kept_level(&self) -> usize {
        let beside_rows = bits_for(32usize.div_ceil(self.codewords.len() / self.stretch()));
        self.code.length_bits().saturating_sub(12).clamp(1, 4).min(beside_rows)
    }

    fn stretch(&self) -> usize {
        self.code.length() / WIDTH
    }

    fn salts(&self, first: usize, salts: &mut [Salt]) {
        let mut stream = self.key.stream("salts", 0);
        stream.set_position((first * size_of::<Salt>()) as u64);
        stream.fill(salts.as_flattened_mut());
    }

    /// The lowest nodes that are kept. A batch takes the same few packs of every row, so it holds a short
    /// span of columns from each lane.
    fn hash_columns(&self) -> Vec<Node> {
        const HEAD: usize = 1 + size_of::<Salt>();
        let (stretch, mut salts) = (self.stretch(), vec![Salt::default(); self.code.length()]);
        self.salts(0, &mut salts);
        let length = HEAD + BASE_BYTES * self.codewords.len() / stretch;
        let hash = |leaves: &mut Vec<u8>, batch: usize| {
            for (slot, leaf) in leaves.chunks_exact_mut(length).enumerate() {
                leaf[1..HEAD].copy_from_slice(&salts[slot / SPAN * stretch + batch * SPAN + slot % SPAN]);
            }
            let tiles = self.codewords.chunks_exact(TILE * stretch);
            let (rest, tiled) = (tiles.remainder().chunks_exact(stretch), TILE * tiles.len());
            for (tile, rows) in tiles.enumerate() {
                transpose::<TILE>(rows, batch, leaves, HEAD + BASE_BYTES * TILE * tile);
            }
            for (row, codeword) in (tiled..).zip(rest) {
                transpose::<1>(codeword, batch, leaves, HEAD + BASE_BYTES * row);
            }
            (0..self.kept_level()).fold(hash_many(leaves, BATCH), |level, _| parents(&level))
        };
        let batches = (0..stretch / SPAN).into_par_iter().with_min_len(4);
        let batches: Vec<Vec<Node>> = batches.map_init(|| vec![LEAF_TAG; BATCH * length], hash).collect();
        let run = SPAN >> self.kept_level();
        let of_lane = |lane| batches.iter().flat_map(move |nodes| &nodes[lane * run..][..run]);
        (0..WIDTH).flat_map(of_lane).copied().collect()
    }

    fn column(&self, column: usize) -> impl Iterator<Item = Base> {
        let stretch = self.stretch();
        self.codewords
            .chunks_exact(stretch)
            .map(move |codeword| codeword[column % stretch].0[column / stretch])
    }

    fn salt(&self, column: usize) -> Salt {
        let mut salt = [Salt::default()];
        self.salts(column, &mut salt);
        salt[0]
    }

    fn node(&self, level: usize, index: usize) -> Node {
        match level.checked_sub(self.kept_level()) {
            Some(height) => self.levels[height][index],
            None if level == 0 => merkle::leaf(&self.salt(index), &Vec::from_iter(self.column(index))),
            None => merkle::parent(self.node(level - 1, 2 * index), self.node(level - 1, 2 * index + 1)),
        }
    }

    /// Opens some columns, which must be increasing.
    pub fn open(&self, columns: &[usize]) -> Opened {
        let siblings = merkle::siblings(self.code.length_bits(), columns);
        Opened {
            salts: columns.iter().map(|&column| self.salt(column)).collect(),
            values: columns.iter().flat_map(|&column| self.column(column)).collect(),
            siblings: siblings.into_iter().map(|(level, index)| self.node(level, index)).collect(),
        }
    }
}

/// Copies a batch's columns of some codewords into its leaves, from this offset in each.
#[inline(always)]
fn transpose<const ROWS: usize>(codewords: &[Bases], batch: usize, leaves: &mut [u8], offset: usize) {
    let (stretch, length) = (codewords.len() / ROWS, leaves.len() / BATCH);
    for index in 0..SPAN {
        let packs: [Bases; ROWS] = std::array::from_fn(|row| codewords[row * stretch + batch * SPAN + index]);
        for lane in 0..WIDTH {
            let bytes: [_; ROWS] = std::array::from_fn(|row| base_bytes(packs[row].0[lane]));
            leaves[(lane * SPAN + index) * length + offset..][..ROWS * BASE_BYTES]
                .copy_from_slice(bytes.as_flattened());
        }
    }
}

/// The BLAKE3 hashes of `count` messages of one length.
fn hash_many(messages: &[u8], count: usize) -> Vec<Node> {
    let mut hashes = vec![Node::default(); count];
    Blake3.hash_many(messages, &mut hashes);
    hashes
}

fn parents(level: &[Node]) -> Vec<Node> {
    hash_many(level.as_flattened(), level.len() / 2)
}
