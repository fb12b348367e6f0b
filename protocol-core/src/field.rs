//! Goldilocks, p = 2^64 - 2^32 + 1, and its quadratic extension by a root of 7.
//!
//! The byte forms are defined here, so that proofs do not depend on a library's serialisation.

use p3_field::extension::BinomialExtensionField;
use p3_field::integers::QuotientMap;
use p3_field::{BasedVectorSpace, PrimeField64};
pub use p3_field::{Field, PrimeCharacteristicRing};

/// The field of committed values.
pub type Base = p3_goldilocks::Goldilocks;
/// The field of challenges and pads.
pub type Ext = BinomialExtensionField<Base, 2>;

/// Bytes in a written [`Base`].
pub const BASE_BYTES: usize = 8;
/// Bytes in a written [`Ext`].
pub const EXT_BYTES: usize = 16;

/// The element `low + high * sqrt(7)`.
#[inline]
pub fn join(low: Base, high: Base) -> Ext {
    Ext::from_basis_coefficients_fn(|i| [low, high][i])
}

/// The inverse of [`join`].
#[inline]
pub fn split(x: Ext) -> [Base; 2] {
    let parts: &[Base] = x.as_basis_coefficients_slice();
    [parts[0], parts[1]]
}

/// The element that multiplies the high half in [`join`].
pub fn root_of_seven() -> Ext {
    join(Base::ZERO, Base::ONE)
}

/// The least residue, little-endian.
#[inline]
pub fn base_bytes(x: Base) -> [u8; BASE_BYTES] {
    x.as_canonical_u64().to_le_bytes()
}

/// Writes each element as its low half, then its high half.
pub fn ext_bytes(values: &[Ext]) -> Vec<u8> {
    Vec::from_iter(values.iter().map(|&x| split(x).map(base_bytes))).into_flattened().into_flattened()
}

/// Reads base elements, or `None` if one is not a least residue or bytes are left over.
pub fn read_bases(bytes: &[u8]) -> Option<Vec<Base>> {
    let (words, []) = bytes.as_chunks() else { return None };
    let words = words.iter().map(|&word| u64::from_le_bytes(word));
    words.clone().all(|word| word < Base::ORDER_U64).then(|| words.map(Base::new).collect())
}

/// The inverse of [`ext_bytes`], as strict as [`read_bases`].
pub fn read_exts(bytes: &[u8]) -> Option<Vec<Ext>> {
    let halves = read_bases(bytes)?;
    let (pairs, []) = halves.as_chunks() else { return None };
    Some(pairs.iter().map(|&[low, high]| join(low, high)).collect())
}

/// The least `bits` with `2^bits >= count`.
pub fn bits_for(count: usize) -> usize {
    count.next_power_of_two().trailing_zeros() as usize
}

/// Unbiased draws from a BLAKE3 output stream, which is read as little-endian 64-bit words.
pub struct Coins {
    stream: blake3::OutputReader,
    buffer: [[u8; 8]; Self::BUFFERED],
    used: usize,
}

impl Coins {
    const BUFFERED: usize = 32;

    /// Starts at the stream's present position.
    pub fn new(stream: blake3::OutputReader) -> Self {
        Self { stream, buffer: [[0; 8]; Self::BUFFERED], used: Self::BUFFERED }
    }

    /// The next word.
    pub fn word(&mut self) -> u64 {
        if self.used == Self::BUFFERED {
            // Most squeezes need only the rest of the block that their key came from.
            let spent = (self.stream.position() % blake3::BLOCK_LEN as u64) as usize;
            self.used = if spent == 0 { 0 } else { Self::BUFFERED - (blake3::BLOCK_LEN - spent).div_ceil(8) };
            self.stream.fill(self.buffer[self.used..].as_flattened_mut());
        }
        self.used += 1;
        u64::from_le_bytes(self.buffer[self.used - 1])
    }

    /// A uniform base element: the next word that is below p.
    pub fn base(&mut self) -> Base {
        loop {
            if let Some(x) = Base::from_canonical_checked(self.word()) {
                return x;
            }
        }
    }

    /// A uniform extension element, low half first.
    pub fn ext(&mut self) -> Ext {
        join(self.base(), self.base())
    }

    /// A challenge: the next extension element that lies outside the base field.
    ///
    /// So no challenge is 0, 1 or any other integer, and a prover can always divide by `r`,
    /// by `1 - r`, and by a pole less a dot product.
    pub fn challenge(&mut self) -> Ext {
        loop {
            let x = self.ext();
            if split(x)[1] != Base::ZERO {
                return x;
            }
        }
    }
}
