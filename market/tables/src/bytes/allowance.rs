//! Limits on what a file may unpack to, and on the memory that it may claim.

use std::io::{self, Read};

use super::blob::Blob;
use crate::error::{Error, Result};

/// The number of bytes that a compressed file may unpack to.
#[derive(Clone, Copy)]
pub(crate) struct Allowance(pub u64);

impl Allowance {
    /// Real tables shrink up to about 30 times, and bombs about 1,000 times.
    const RATIO: u64 = 200;
    /// What any file may unpack to.
    const FLOOR: u64 = 64 << 20;

    pub fn of(file: &Blob) -> Self {
        Self(file.len.saturating_mul(Self::RATIO).max(Self::FLOOR))
    }

    pub fn spend(&mut self, bytes: u64) -> Result<()> {
        self.0 = self.0.checked_sub(bytes).ok_or_else(|| {
            let cause = format!("it unpacks to more than {} times its size", Self::RATIO);
            Error::new(cause, "if it really is a table, save it as plain CSV or .npy")
        })?;
        Ok(())
    }

    /// A stream that fails once it has given more than is allowed.
    pub fn limit<R: Read>(self, stream: R) -> Limited<R> {
        Limited { stream, left: self }
    }
}

/// See [`Allowance::limit`].
pub(crate) struct Limited<R> {
    stream: R,
    left: Allowance,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.left.spend(count as u64).map_err(io::Error::other)?;
        Ok(count)
    }
}

/// Checks that so much memory can be had, before a library asks for it. An allocation that fails there ends the process.
pub(crate) fn ensure_room(bytes: u64) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    let reserved = probe.try_reserve_exact(usize::try_from(bytes).unwrap_or(usize::MAX));
    std::hint::black_box(&probe);
    reserved.map_err(|_| {
        let cause =
            format!("a part of it claims {} MB, which is more memory than there is", bytes / 1_000_000);
        Error::new(cause, "if it really is a table, save it in smaller batches, or as CSV")
    })
}
