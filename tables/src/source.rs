//! Bytes that can be read more than once, and the limit on what they may unpack to.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;

use crate::error::{Error, Result};

/// A file that holds a table, in any supported format.
#[derive(Clone)]
pub struct Source {
    name: String,
    pub(crate) blob: Blob,
}

impl Source {
    /// Opens a file. A pipe is first copied to a nameless temporary file, since tables are read in passes.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let blob = Blob::open(path.as_ref()).map_err(|error| error.in_file(&name))?;
        Ok(Self { name, blob })
    }

    /// A file's content, with the name that messages give it.
    pub fn from_bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = Bytes::from(bytes.into());
        Self { name: name.into(), blob: Blob { len: bytes.len() as u64, at: 0, store: Store::Memory(bytes) } }
    }

    /// The name that messages give the file.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Source({:?}, {} bytes)", self.name, self.blob.len)
    }
}

#[derive(Clone)]
enum Store {
    Memory(Bytes),
    File(Arc<Mutex<File>>),
}

/// A cursor over shared bytes. Clones move independently.
#[derive(Clone)]
pub(crate) struct Blob {
    store: Store,
    pub len: u64,
    at: u64,
}

impl Blob {
    fn open(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Err(Error::new("this is a folder", "name the file that holds the table"));
        }
        let mut file = File::open(path)?;
        if file.metadata()?.is_file() {
            return Self::of(file);
        }
        // A device such as /dev/zero never ends, so look before copying.
        let mut start = Vec::new();
        file.by_ref().take(1 << 12).read_to_end(&mut start)?;
        if !start.is_empty() {
            crate::formats::recognise(&start)?;
        }
        Self::spool(start.chain(file))
    }

    fn of(file: File) -> Result<Self> {
        Ok(Self { len: file.metadata()?.len(), at: 0, store: Store::File(Arc::new(Mutex::new(file))) })
    }

    /// Copies a stream to a temporary file that has no name, and so cannot outlive the process.
    pub fn spool(mut stream: impl Read) -> Result<Self> {
        let no_room = |error: io::Error| {
            let cause = format!("cannot be unpacked to a temporary file: {error}");
            Error::new(cause, "set TMPDIR to a writable folder with free space")
        };
        let mut file = tempfile::tempfile().map_err(no_room)?;
        io::copy(&mut stream, &mut file).map_err(|error| match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => no_room(error),
            _ => error.into(),
        })?;
        Self::of(file)
    }

    /// A cursor `bytes` further on.
    pub fn ahead(&self, bytes: usize) -> Self {
        self.from(self.at + bytes as u64)
    }

    /// A cursor at `offset`.
    pub fn from(&self, offset: u64) -> Self {
        Self { at: offset, ..self.clone() }
    }
}

impl Read for Blob {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.at >= self.len {
            return Ok(0);
        }
        let count = match &self.store {
            Store::Memory(bytes) => (&bytes[self.at as usize..]).read(buffer)?,
            Store::File(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(self.at))?;
                file.read(buffer)?
            }
        };
        self.at += count as u64;
        Ok(count)
    }
}

impl Seek for Blob {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let at = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.len.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.at.checked_add_signed(offset),
        };
        self.at = at.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.at)
    }
}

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
