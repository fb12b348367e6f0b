//! Where each random value comes from. These match the tuned prover's, so that proofs can be compared.

use zkv_core::field::{Base, Ext};
use zkv_core::keys::Key;
use zkv_core::layout::{Layout, Matrix, Step, Table};
use zkv_core::market::{Opening, Statement};
use zkv_core::merkle::Salt;
use zkv_core::proof::Masks;

/// The values in the masks' matrix.
pub(crate) struct Hiding {
    pub opening: Vec<Ext>,
    pub pads: Vec<Ext>,
    pub of_pads: Vec<Ext>,
}

impl Hiding {
    pub fn new(layout: &Layout, key: &Key) -> Self {
        let draw = |purpose, count| {
            let mut coins = key.coins(purpose, 0);
            (0..count).map(|_| coins.ext()).collect()
        };
        let pads = Masks::new(layout).pads;
        Self {
            opening: draw("opening mask", layout.code.width()),
            pads: draw("pads", pads),
            of_pads: draw("pad mask", pads),
        }
    }
}

/// The key that all of the operator's randomness comes from.
pub(crate) fn master(statement: &Statement, openings: &[Opening]) -> Key {
    let mut hasher = blake3::Hasher::new_derive_key("zkv 1 prover");
    hasher.update(&statement.format().version().to_le_bytes()).update(&statement.fingerprint().0);
    for opening in openings {
        hasher.update(opening.secret.expose());
    }
    Key::new(hasher.finalize().into())
}

/// The key of a matrix that a party commits.
pub(crate) fn party_key(layout: &Layout, openings: &[Opening], matrix: &Matrix) -> Key {
    let (party, number) = layout.committer(matrix);
    openings[party].party.matrix_key(number, &openings[party].secret)
}

/// The key of the matrix with this index.
pub(crate) fn matrix_key(layout: &Layout, openings: &[Opening], master: &Key, index: usize) -> Key {
    let matrix = &layout.matrices[index];
    match (matrix.step, layout.blocks.get(matrix.shard)) {
        (Step::Statement, _) => party_key(layout, openings, matrix),
        (_, Some(block)) if matrix.tables == [Table::Scores] => {
            master.derive("scores", block.party).derive("block", block.number)
        }
        _ => master.derive("matrix", index),
    }
}

pub(crate) fn blinding(key: &Key, row: usize, count: usize) -> Vec<Base> {
    let mut coins = key.coins("blinding", row);
    (0..count).map(|_| coins.base()).collect()
}

pub(crate) fn salts(key: &Key, count: usize) -> Vec<Salt> {
    let mut salts = vec![Salt::default(); count];
    key.stream("salts", 0).fill(salts.as_flattened_mut());
    salts
}
