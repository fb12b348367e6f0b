//! Bytes that can be read more than once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;

use crate::error::Result;

#[derive(Clone)]
enum Store {
    /// One piece after the other, so that an array's values need not be copied to follow its header.
    Memory([Bytes; 2]),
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
    pub fn in_memory(pieces: [Bytes; 2]) -> Self {
        Self { len: (pieces[0].len() + pieces[1].len()) as u64, at: 0, store: Store::Memory(pieces) }
    }

    pub fn of(file: File) -> Result<Self> {
        Ok(Self { len: file.metadata()?.len(), at: 0, store: Store::File(Arc::new(Mutex::new(file))) })
    }

    /// Copies a stream to a temporary file that has no name, and so cannot outlive the process.
    #[cfg(not(target_family = "wasm"))]
    pub fn spool(mut stream: impl Read) -> Result<Self> {
        use crate::error::Error;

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

    /// Copies a stream to memory, as WebAssembly has no files.
    #[cfg(target_family = "wasm")]
    pub fn spool(mut stream: impl Read) -> Result<Self> {
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes)?;
        Ok(Self::in_memory([bytes.into(), Bytes::new()]))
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
            Store::Memory([first, second]) => match (self.at as usize).checked_sub(first.len()) {
                None => (&first[self.at as usize..]).read(buffer)?,
                Some(at) => (&second[at..]).read(buffer)?,
            },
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
