//! Where each random value comes from. These match the tuned prover's, so that proofs can be compared.

use zkv_core::field::{Base, Ext};
use zkv_core::keys::Key;
use zkv_core::layout::{Layout, Step};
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
            opening: draw("opening", layout.code.width()),
            pads: draw("pads", pads),
            of_pads: draw("masks", pads),
        }
    }
}

/// The key that all of the operator's randomness comes from.
pub(crate) fn master(statement: &Statement, openings: &[Opening]) -> Key {
    let mut hasher = blake3::Hasher::new_derive_key("zkv 1 prover");
    hasher.update(&statement.fingerprint().0);
    for opening in openings {
        hasher.update(opening.secret.expose());
    }
    Key::new(hasher.finalize().into())
}

/// The key of a matrix that a party commits.
pub(crate) fn party_key(layout: &Layout, openings: &[Opening], shard: usize) -> Key {
    let (party, number) = crate::market::owner(layout, shard);
    openings[party].party.matrix_key(number, &openings[party].secret)
}

/// The key of the matrix with this index.
pub(crate) fn matrix_key(layout: &Layout, openings: &[Opening], master: &Key, index: usize) -> Key {
    let matrix = &layout.matrices[index];
    match matrix.step {
        Step::Statement => party_key(layout, openings, matrix.shard),
        _ => master.derive("matrix", index),
    }
}

pub(crate) fn masks_key(master: &Key) -> Key {
    master.derive("masks", 0)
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
