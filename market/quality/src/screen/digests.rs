//! Exact copies among rows that are not held. Each row is stood in for by a keyed hash of 64 bits.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use zkv_core::keys::Key;
use zkv_core::valuation::Rows;

use super::Repeats;

/// The shorts in a hash.
const WIDTH: usize = 4;

/// Every party's labels and hashes, with the buyer's last: ten bytes a row.
pub struct Digests {
    hasher: FixedState,
    parties: Vec<Rows>,
}

impl Digests {
    /// For parties with these numbers of rows. No party may know the key.
    pub fn new(counts: &[usize], key: &Key) -> Self {
        let room = |&rows: &usize| Rows {
            width: WIDTH,
            features: Vec::with_capacity(WIDTH * rows),
            labels: Vec::with_capacity(rows),
        };
        Self {
            hasher: FixedState::with_seed(key.coins("digests", 0).word()),
            parties: counts.iter().map(room).collect(),
        }
    }

    /// Takes a party's next rows.
    pub fn add(&mut self, party: usize, rows: &Rows) {
        let digests = &mut self.parties[party];
        for row in rows.iter() {
            let hash = self.hasher.hash_one(row);
            digests
                .features
                .extend(std::array::from_fn::<_, WIDTH, _>(|short| (hash >> (16 * short)) as i16));
        }
        digests.labels.extend(&rows.labels);
    }

    /// What [`repeats`](super::repeats) would find in the rows themselves.
    pub fn repeats(&self) -> Vec<Repeats> {
        let (buyer, providers) = self.parties.split_last().expect("there is a buyer");
        super::repeats(&Vec::from_iter(providers), buyer)
            .expect("a market's hashes are whole rows of one width")
    }

    /// The class of each of the providers' rows.
    pub fn providers_labels(&self) -> Vec<u16> {
        let providers = &self.parties[..self.parties.len() - 1];
        Vec::from_iter(providers.iter().map(|rows| &rows.labels[..])).concat()
    }
}
