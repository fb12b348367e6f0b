//! Digests, secrets, and the one-way tree of keys behind every pad, mask and salt.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, ZeroizeOnDrop};

use crate::field::Coins;

macro_rules! digest {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub struct $name(#[serde(with = "hex")] pub [u8; 32]);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&hex::encode(self.0))
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}({self})", stringify!($name))
            }
        }

        impl FromStr for $name {
            type Err = NotADigest;

            fn from_str(text: &str) -> Result<Self, NotADigest> {
                hex::FromHex::from_hex(text.trim()).map(Self).map_err(|_| NotADigest)
            }
        }
    };
}

digest!(
    /// The commitment to one matrix.
    Root
);
digest!(
    /// The hash of a market's terms.
    TermsHash
);
digest!(
    /// The hash of a roster: the terms and the ordered commitments.
    RosterHash
);
digest!(
    /// The hash of a statement, which names a market.
    Fingerprint
);
digest!(
    /// The public seed of the planes.
    Seed
);
digest!(
    /// The buyer's Ed25519 public key.
    PublicKey
);
digest!(
    /// What a proof holds of one provider's voucher.
    VoucherHash
);

/// Random bytes that make a market's terms unique.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct MarketId(#[serde(with = "hex")] pub [u8; 16]);

impl fmt::Display for MarketId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

/// Text that does not spell 32 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected 64 hexadecimal digits")]
pub struct NotADigest;

/// 32 secret bytes: a party's own secret, or a key derived from secrets.
#[derive(Clone, PartialEq, Eq, Zeroize, ZeroizeOnDrop, Serialize, Deserialize)]
pub struct Key([u8; 32]);

impl Key {
    /// Wraps bytes that are uniformly random and used for nothing else.
    pub fn new(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    /// The bytes, for writing to a private file.
    pub fn expose(&self) -> &[u8; 32] {
        &self.0
    }

    /// A subkey, from which neither this key nor its other subkeys can be found.
    pub fn derive(&self, purpose: &str, index: usize) -> Self {
        Self(self.hasher(0, purpose, index).finalize().into())
    }

    /// A pseudorandom byte stream, independent of every subkey.
    pub fn stream(&self, purpose: &str, index: usize) -> blake3::OutputReader {
        self.hasher(1, purpose, index).finalize_xof()
    }

    /// Field elements drawn from [`Key::stream`].
    pub fn coins(&self, purpose: &str, index: usize) -> Coins {
        Coins::new(self.stream(purpose, index))
    }

    fn hasher(&self, kind: u8, purpose: &str, index: usize) -> blake3::Hasher {
        let mut hasher = blake3::Hasher::new_keyed(&self.0);
        hasher.update(&[kind]).update(&(index as u64).to_le_bytes()).update(purpose.as_bytes());
        hasher
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(..)")
    }
}
