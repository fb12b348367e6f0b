use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use zeroize::Zeroizing;

use super::codec::{Kind, Reader, Writer};
use super::error::ensure;
use super::{FormatError, Terms};
use crate::keys::PublicKey;

const KIND: Kind = Kind { magic: b"zkv-bkey", name: "zkv buyer's key" };

/// The Ed25519 key with which the buyer seals a statement. Nobody else needs it.
pub struct BuyerKey(SigningKey);

impl BuyerKey {
    /// The key made from 32 uniformly random bytes.
    pub fn new(secret: [u8; 32]) -> Self {
        Self(SigningKey::from_bytes(&secret))
    }

    /// The half that goes in the terms.
    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    pub(super) fn check_against(&self, terms: &Terms) -> Result<(), FormatError> {
        ensure!(self.public() == terms.buyer_key, "this key is not the one that the terms name");
        Ok(())
    }

    pub(crate) fn seed(&self) -> &[u8; 32] {
        self.0.as_bytes()
    }

    pub(crate) fn sign(&self, message: &[u8]) -> [u8; 64] {
        self.0.sign(message).to_bytes()
    }

    /// The bytes of `buyer.key`.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let mut out = Writer::file(KIND);
        out.raw(self.0.as_bytes());
        out.with_checksum().into()
    }

    /// Reads `buyer.key`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        let mut input = Reader::checked_file(bytes, KIND)?;
        let key = Self::new(input.array()?);
        input.finish().map(|()| key)
    }
}

/// Whether this is the key's signature on the message. A strict one fits no other message.
pub(crate) fn is_signed(key: PublicKey, message: &[u8; 32], signature: &[u8; 64]) -> bool {
    let key = VerifyingKey::from_bytes(&key.0);
    key.is_ok_and(|key| key.verify_strict(message, &Signature::from_bytes(signature)).is_ok())
}

impl std::fmt::Debug for BuyerKey {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "BuyerKey(public: {})", self.public())
    }
}
