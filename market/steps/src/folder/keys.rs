//! The files of the buyer's and the operator's keys.

use std::path::Path;

use zkv_core::market::{BuyerKey, utf8};
use zkv_files::Access;

use super::read;
use crate::envelope::OperatorKeys;
use crate::{Error, ErrorCode, OperatorPublicKey, Result};

/// The operator's first step: writes a new secret key, as `age-keygen` would, and returns its public key.
///
/// It never overwrites a file.
pub fn keygen(path: &Path) -> Result<OperatorPublicKey> {
    let (public, text) = OperatorKeys::generate();
    zkv_files::ensure_absent([path.to_owned()])?;
    zkv_files::create_all(&[(path.to_owned(), Access::Private, text.as_bytes())])?;
    Ok(public)
}

impl OperatorPublicKey {
    /// Reads a file that holds one public key.
    pub fn load(path: &Path) -> Result<Self> {
        String::from_utf8_lossy(&utf8(&read(path)?.bytes)).parse().map_err(|error: Error| error.in_file(path))
    }
}

/// The operator's public key, from its own text or from the name of a file that holds it.
pub fn operator_key(text: &str) -> Result<OperatorPublicKey> {
    if Path::new(text).exists() { OperatorPublicKey::load(text.as_ref()) } else { text.parse() }
}

/// Reads a buyer's signing key.
pub fn buyer_key(path: &Path) -> Result<BuyerKey> {
    let file = read(path)?;
    BuyerKey::from_bytes(&file.bytes).map_err(|error| file.error(ErrorCode::BadKey, error))
}
