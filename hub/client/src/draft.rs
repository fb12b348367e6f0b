//! An opening or an upload while it is written, which a host with a disk keeps out of memory.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;
use zkv_files::Access;
use zkv_steps::Result;
use zkv_steps::folder::Market;

use crate::host::{Content, Host};

/// A private file that does not have its name yet. Dropping it removes it.
pub trait Draft: Read + Write + Seek {
    /// Names it, and writes the `others` with it, as [`Host::create`] does.
    fn create(
        self: Box<Self>,
        host: &dyn Host,
        market: &Market,
        others: &[(PathBuf, Access, &[u8])],
    ) -> Result<()>;
    /// Its bytes, to be sent and never named.
    fn into_content(self: Box<Self>) -> Result<Content>;
}

/// A draft in memory.
pub struct Held {
    path: PathBuf,
    bytes: Cursor<Vec<u8>>,
}

impl Held {
    pub fn new(path: &Path) -> Self {
        Self { path: path.into(), bytes: Cursor::default() }
    }
}

impl Draft for Held {
    fn create(
        self: Box<Self>,
        host: &dyn Host,
        market: &Market,
        others: &[(PathBuf, Access, &[u8])],
    ) -> Result<()> {
        let bytes = Zeroizing::new(self.bytes.into_inner());
        host.create(market, &[&[(self.path, Access::Private, &bytes[..])], others].concat())
    }

    fn into_content(self: Box<Self>) -> Result<Content> {
        Ok(Content::Held(self.bytes.into_inner().into()))
    }
}

impl Read for Held {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer)
    }
}

impl Write for Held {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Held {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(position)
    }
}
