//! Where challenges come from.

use crate::field::Coins;
use crate::market::Statement;

/// Hears every message, and supplies the verifier's coins.
pub trait Transcript {
    /// Takes in one message. The proof is its header and then these bytes, in order.
    fn absorb(&mut self, message: &[u8]);
    /// The coins for one round.
    fn squeeze(&mut self) -> Coins;
}

/// The Fiat-Shamir transcript: one running BLAKE3 hash.
///
/// Messages need no framing, since each one's length follows from the statement and earlier coins.
#[derive(Clone)]
pub struct FiatShamir(blake3::Hasher);

impl FiatShamir {
    /// Starts from the version and the fingerprint, which covers every parameter.
    pub fn new(statement: &Statement) -> Self {
        let mut hasher = blake3::Hasher::new_derive_key("zkv 1 transcript");
        hasher.update(&statement.format().version().to_le_bytes()).update(&statement.fingerprint().0);
        Self(hasher)
    }

    /// Starts one segment's fork, from coins of the main transcript.
    pub(super) fn fork(seed: [u64; 4], tree: u32, segment: u32) -> Self {
        let mut hasher = blake3::Hasher::new_derive_key("zkv 3 fork");
        hasher.update(seed.map(u64::to_le_bytes).as_flattened());
        hasher.update(&tree.to_le_bytes()).update(&segment.to_le_bytes());
        Self(hasher)
    }
}

impl Transcript for FiatShamir {
    fn absorb(&mut self, message: &[u8]) {
        self.0.update(message);
    }

    /// The output's first 32 bytes key the next hash, and the rest are the coins.
    fn squeeze(&mut self) -> Coins {
        let (mut output, mut key) = (self.0.finalize_xof(), [0; 32]);
        output.fill(&mut key);
        self.0 = blake3::Hasher::new_keyed(&key);
        Coins::new(output)
    }
}

/// A proof of work, which makes each try at the next challenge cost `2^bits` hashes.
#[derive(Clone, Copy, Debug)]
pub struct Puzzle {
    /// Fresh coins.
    pub seed: [u64; 4],
    /// How many of the hash's first bits must be zero.
    pub bits: usize,
}

impl Puzzle {
    /// What is hashed: the seed, then the nonce.
    pub fn attempt(&self, nonce: u64) -> [[u8; 8]; 5] {
        let [a, b, c, d] = self.seed;
        [a, b, c, d, nonce].map(u64::to_le_bytes)
    }

    /// Whether a hash, read little-endian, is a multiple of `2^bits`.
    pub fn accepts(&self, hash: &[u8; 32]) -> bool {
        u64::from_le_bytes(hash.as_chunks().0[0]).trailing_zeros() as usize >= self.bits
    }

    /// Whether the nonce is a solution.
    pub fn is_solved_by(&self, nonce: u64) -> bool {
        self.accepts(blake3::hash(self.attempt(nonce).as_flattened()).as_bytes())
    }
}
