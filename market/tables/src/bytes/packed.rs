//! A file's content, out of gzip if it is in it.

use std::io::Read;

use flate2::read::MultiGzDecoder;

use super::allowance::Allowance;
use super::blob::Blob;
use crate::error::Result;

/// A file's bytes, perhaps inside gzip.
pub(crate) struct Packed {
    pub blob: Blob,
    pub gzip: bool,
    /// That of the outermost file, so that layers do not multiply it.
    pub allowance: Allowance,
    /// Whether it came out of a zip archive.
    pub zipped: bool,
}

impl Packed {
    /// The content from its start.
    pub fn stream(&self) -> Box<dyn Read> {
        let bytes = self.blob.from(0);
        if self.gzip { Box::new(self.allowance.limit(MultiGzDecoder::new(bytes))) } else { Box::new(bytes) }
    }

    /// The content, for formats that are not read from front to back.
    pub fn seekable(&self) -> Result<Blob> {
        if self.gzip { Blob::spool(self.stream()) } else { Ok(self.blob.from(0)) }
    }

    /// The content's first few kilobytes.
    pub fn start(&self) -> Result<Vec<u8>> {
        let mut start = Vec::new();
        self.stream().take(1 << 12).read_to_end(&mut start)?;
        Ok(start)
    }
}
