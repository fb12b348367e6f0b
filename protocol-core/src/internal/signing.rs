//! Signatures and subkeys for messages that no verifier reads.
//!
//! What is signed is a hash under the message's own context, so it can never pass for a seal or a pledge.

use crate::keys::{Key, PublicKey};
use crate::market::{BuyerKey, buyer_key};

/// An Ed25519 key, whoever holds it.
pub type SigningKey = BuyerKey;

/// Signs a message of the kind that `context` names.
pub fn sign(key: &SigningKey, context: &str, message: &[u8]) -> [u8; 64] {
    key.sign(&blake3::derive_key(context, message))
}

/// Whether this is what [`sign`] gives for the key with this public half.
pub fn is_signed(key: PublicKey, context: &str, message: &[u8], signature: &[u8; 64]) -> bool {
    buyer_key::is_signed(key, &blake3::derive_key(context, message), signature)
}

/// A secret that follows one way from the key and the input.
pub fn subkey(key: &SigningKey, context: &str, input: &[u8]) -> Key {
    Key::new(blake3::Hasher::new_derive_key(context).update(key.seed()).update(input).finalize().into())
}
