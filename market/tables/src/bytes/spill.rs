//! Sets bytes aside on the disk, to spare memory.

use std::io::Write;

use super::blob::Blob;
use crate::error::Result;

/// What `write` gives, in a temporary file that has no name. None if that fails for any reason: the reader then does
/// without, and so meets any fault in the table where it otherwise would.
#[cfg(not(target_family = "wasm"))]
pub(crate) fn spill(write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Option<Blob> {
    let mut file = std::io::BufWriter::with_capacity(1 << 16, tempfile::tempfile().ok()?);
    write(&mut file).ok()?;
    Blob::of(file.into_inner().ok()?).ok()
}

/// WebAssembly has no disk.
#[cfg(target_family = "wasm")]
pub(crate) fn spill(_write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Option<Blob> {
    None
}
