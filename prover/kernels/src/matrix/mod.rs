//! The hiding commitment to a matrix: blind and encode each row, then salt and hash each column.
//!
//! What is kept is the tree's [`Crown`], and only in a small market the codewords. Opening a column encodes
//! and hashes again the span of columns under its node of the crown, which is under half the work of committing.

mod band;
mod columns;
mod encode;
mod scattered;
mod sheet;
#[cfg(test)]
mod tests;

pub use encode::Encoder;
pub use scattered::Powers;
pub use sheet::{Sheet, Values, halves_at};
use zkv_core::code::Code;
use zkv_core::field::Base;
use zkv_core::keys::{Key, Root};
use zkv_core::merkle::{self, Crown, Node, Opened, Salt};

use self::columns::{Columns, parents, salts};
use self::encode::Spans;
use crate::packed::{Bases, WIDTH};

/// A matrix is encoded in passes over its columns that hold about this many values, or else as many
/// columns as a matrix row has values.
const PASS_VALUES: usize = 1 << 21;
/// A crown has a node for about this many of the matrix's values: an eighth of the bytes of a party's rows.
const VALUES_A_NODE: usize = 128;
/// Under this, most columns would be hashed again. Over that, the transform costs more than they do.
const CROWN_NODES: [usize; 2] = [512, 4096];

/// The random low coefficients of one row of the matrix with this key.
pub fn blinding(key: &Key, code: Code, row: usize) -> impl Iterator<Item = Base> + use<> {
    let mut coins = key.coins("blinding", row);
    (0..code.queries).map(move |_| coins.base())
}

/// What is kept of a committed matrix.
pub struct Committed {
    /// The key of its blinding and salts.
    pub key: Key,
    crown: Vec<Node>,
    root: Root,
    /// Every column, if they are kept.
    bands: Option<Vec<Vec<Bases>>>,
}

impl Committed {
    /// Commits the sheets, one below another.
    pub fn new(encoder: &Encoder, key: Key, sheets: &[Sheet]) -> Self {
        Self::keeping(false, encoder, key, sheets)
    }

    /// The same. If `keep` says so and one pass encodes them all, it keeps the codewords.
    pub fn keeping(keep: bool, encoder: &Encoder, key: Key, sheets: &[Sheet]) -> Self {
        let (code, height) = (encoder.code, height(sheets));
        let numbers = Vec::from_iter(0..crown_nodes(code, height));
        let (bits, mut crown) = (code.length_bits() - numbers.len().ilog2() as usize, Vec::new());
        let mut bands = None;
        for numbers in numbers.chunks(pass_columns(code, height) >> bits) {
            let columns = Columns::new(encoder, &key, sheets, Spans { numbers, bits });
            crown.extend((0..bits).fold(columns.leaves(), |level, _| parents(&level)));
            bands = (keep && numbers.len() << bits == code.length()).then_some(columns.bands);
        }
        Self { bands, ..Self::crowned(key, crown) }
    }

    /// Takes somebody's word for the crown of a matrix of this height, if its size will do.
    pub fn recall(code: Code, height: usize, key: Key, crown: &Crown) -> Option<Self> {
        let nodes = crown.nodes().len();
        let fits = nodes.is_power_of_two() && (crown_nodes(code, height)..=code.length()).contains(&nodes);
        fits.then(|| Self::crowned(key, crown.nodes().to_vec()))
    }

    fn crowned(key: Key, crown: Vec<Node>) -> Self {
        let root = Root((0..crown.len().ilog2()).fold(crown.clone(), |level, _| parents(&level))[0]);
        Self { key, crown, root, bands: None }
    }

    /// The Merkle root.
    pub fn root(&self) -> Root {
        self.root
    }

    /// The crown.
    pub fn into_crown(self) -> Crown {
        Crown::new(self.crown)
    }

    /// Opens some columns, which must be increasing. `None` if the sheets are not those under the crown.
    pub fn open(&self, encoder: &Encoder, sheets: &[Sheet], columns: &[usize]) -> Option<Opened> {
        let (depth, above) = (encoder.code.length_bits(), self.crown.len().ilog2() as usize);
        let bits = depth - above;
        let mut numbers = Vec::from_iter(columns.iter().map(|column| column >> bits));
        numbers.dedup();
        let spans = Spans { numbers: &numbers, bits };
        let encoded = match &self.bands {
            Some(all) => Columns::among(all, &self.key, height(sheets), spans),
            None => Columns::scattered(encoder, &self.key, sheets, spans),
        };
        let (lower, upper) = (levels(encoded.leaves(), bits), levels(self.crown.clone(), above));
        numbers.iter().map(|&span| &self.crown[span]).eq(&lower[bits]).then_some(())?;

        // Where a node that is this many levels below the crown lies, among those of the spans.
        let place = |index: usize, below: usize| {
            (numbers.partition_point(|&span| span < index >> below) << below) + index % (1 << below)
        };
        let node = |(level, index): (usize, usize)| match level.checked_sub(bits) {
            Some(height) => upper[height][index],
            None => lower[level][place(index, bits - level)],
        };
        let salt = |&column: &usize| {
            let mut salt = [Salt::default()];
            salts(&self.key, column, &mut salt);
            salt[0]
        };
        Some(Opened {
            salts: columns.iter().map(salt).collect(),
            values: columns.iter().flat_map(|&column| encoded.column(place(column, bits))).collect(),
            siblings: merkle::siblings(depth, columns).into_iter().map(node).collect(),
        })
    }
}

fn height(sheets: &[Sheet]) -> usize {
    sheets.iter().map(|sheet| sheet.grid.height()).sum()
}

/// The nodes in the crown of a matrix of this height.
pub fn crown_nodes(code: Code, height: usize) -> usize {
    let [fewest, most] = CROWN_NODES;
    1 << (height * code.width() / VALUES_A_NODE).clamp(fewest, most).min(code.length()).ilog2()
}

/// The columns that are encoded at once, of a matrix of this height.
pub fn pass_columns(code: Code, height: usize) -> usize {
    1 << (PASS_VALUES / height.next_multiple_of(WIDTH)).clamp(code.width(), code.length()).ilog2()
}

/// A level, and this many above it.
fn levels(lowest: Vec<Node>, above: usize) -> Vec<Vec<Node>> {
    let mut levels = vec![lowest];
    (0..above).for_each(|level| levels.push(parents(&levels[level])));
    levels
}
