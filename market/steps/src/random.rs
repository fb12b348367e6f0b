//! The steps' one source of secrets.

use crate::{Error, Result};

/// Fresh bytes from the operating system.
pub fn bytes<const LENGTH: usize>() -> Result<[u8; LENGTH]> {
    let mut bytes = [0; LENGTH];
    getrandom::getrandom(&mut bytes)
        .map_err(|error| Error::failed(format!("the system gave no randomness: {error}")))?;
    Ok(bytes)
}
