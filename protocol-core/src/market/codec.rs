//! The canonical binary encoding: little-endian integers, and a 32-bit count before each list.
//!
//! A value has exactly one encoding, so these bytes are what is hashed and signed.

use std::ops::RangeInclusive;

use super::error::ensure;
use super::{FORMAT_VERSION, FormatError};
use crate::limits;

/// The first bytes of a binary file, and what users call it.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    pub magic: &'static [u8; 8],
    pub name: &'static str,
}

#[derive(Default)]
pub(crate) struct Writer(pub Vec<u8>);

impl Writer {
    /// Starts a file with its magic and the format version.
    pub fn file(kind: Kind) -> Self {
        Self::file_of_version(kind, FORMAT_VERSION)
    }

    /// Starts a file of a kind that has versions of its own.
    pub fn file_of_version(kind: Kind, version: u32) -> Self {
        let mut writer = Self::default();
        writer.raw(kind.magic).count(version as usize);
        writer
    }

    pub fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    pub fn count(&mut self, count: usize) -> &mut Self {
        self.raw(&u32::try_from(count).expect("every count is limited to 32 bits").to_le_bytes())
    }

    pub fn word(&mut self, word: u64) -> &mut Self {
        self.raw(&word.to_le_bytes())
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.count(bytes.len()).raw(bytes)
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.bytes(text.as_bytes())
    }

    pub fn shorts(&mut self, values: &[i16]) -> &mut Self {
        self.0.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        self
    }

    pub fn list<T>(
        &mut self,
        items: &[T],
        write: impl for<'w> Fn(&'w mut Self, &T) -> &'w mut Self,
    ) -> &mut Self {
        self.count(items.len());
        for item in items {
            write(self, item);
        }
        self
    }

    /// The hash of what was written, in the domain `context`.
    pub fn digest(&self, context: &str) -> [u8; 32] {
        blake3::derive_key(context, &self.0)
    }

    /// Ends a private file with the hash of all its bytes.
    pub fn with_checksum(mut self) -> Vec<u8> {
        let checksum = blake3::hash(&self.0);
        self.raw(checksum.as_bytes());
        self.0
    }
}

/// Reads what [`Writer`] wrote. It allocates only for bytes that are really there.
pub(crate) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// Checks the magic, and returns the version if it is no later than `newest`.
    pub fn file_up_to(bytes: &'a [u8], kind: Kind, newest: u32) -> Result<(Self, u32), FormatError> {
        let rest = bytes.strip_prefix(kind.magic).ok_or(FormatError::WrongKind { expected: kind.name })?;
        let mut reader = Self(rest);
        match reader.count()? as u32 {
            version if (1..=newest).contains(&version) => Ok((reader, version)),
            version => Err(FormatError::Version(version.into())),
        }
    }

    /// Opens a file that [`Writer::with_checksum`] ended.
    pub fn checked_file(bytes: &'a [u8], kind: Kind) -> Result<Self, FormatError> {
        Ok(Self::checked_file_up_to(bytes, kind, FORMAT_VERSION)?.0)
    }

    /// [`Reader::checked_file`], for a kind that has versions of its own. It returns the file's version.
    pub fn checked_file_up_to(bytes: &'a [u8], kind: Kind, newest: u32) -> Result<(Self, u32), FormatError> {
        let (reader, version) = Self::file_up_to(bytes, kind, newest)?;
        let (body, checksum) = reader.0.split_last_chunk::<32>().ok_or(FormatError::Truncated)?;
        if blake3::hash(&bytes[..bytes.len() - checksum.len()]) != *checksum {
            return Err(FormatError::Checksum);
        }
        Ok((Self(body), version))
    }

    pub fn raw(&mut self, length: usize) -> Result<&'a [u8], FormatError> {
        self.0.split_off(..length).ok_or(FormatError::Truncated)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], FormatError> {
        Ok(self.raw(N)?.try_into().expect("N bytes were taken"))
    }

    pub fn count(&mut self) -> Result<usize, FormatError> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    pub fn word(&mut self) -> Result<u64, FormatError> {
        Ok(u64::from_le_bytes(self.array()?))
    }

    pub fn bytes(&mut self) -> Result<&'a [u8], FormatError> {
        let length = self.count()?;
        self.raw(length)
    }

    pub fn text(&mut self) -> Result<String, FormatError> {
        let text = str::from_utf8(self.bytes()?);
        Ok(text.map_err(|_| FormatError::Invalid("it holds text that is not UTF-8".into()))?.to_owned())
    }

    pub fn shorts(&mut self, count: usize) -> Result<Vec<i16>, FormatError> {
        let (pairs, _) = self.raw(count.saturating_mul(2))?.as_chunks();
        Ok(pairs.iter().map(|&pair| i16::from_le_bytes(pair)).collect())
    }

    /// A count past the limit is refused before any item is read, since items may be larger in memory.
    pub fn list<T>(
        &mut self,
        limit: RangeInclusive<usize>,
        read: impl Fn(&mut Self) -> Result<T, FormatError>,
    ) -> Result<Vec<T>, FormatError> {
        let count = self.count()?;
        limits::check("the length of a list", count, 0..=*limit.end())?;
        (0..count).map(|_| read(self)).collect()
    }

    /// An optional value is a list of at most one.
    pub fn option<T>(
        &mut self,
        read: impl Fn(&mut Self) -> Result<T, FormatError>,
    ) -> Result<Option<T>, FormatError> {
        let count = self.count()?;
        ensure!(count <= 1, "it holds {count} values where at most one belongs");
        (count == 1).then(|| read(self)).transpose()
    }

    pub fn finish(self) -> Result<(), FormatError> {
        if self.0.is_empty() { Ok(()) } else { Err(FormatError::SpareBytes(self.0.len())) }
    }
}
