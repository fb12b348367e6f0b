//! What a party's steps need of the place in which they run: this machine, or a page in a browser.
//!
//! A browser cannot block, so whatever waits for the network is a future. No runtime is involved.

use std::fs::File;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use zkv_core::market::JsonFile;
use zkv_files::Access;
use zkv_steps::Result;
use zkv_steps::folder::Market;
use zkv_steps::internal::{Document, Source};

use crate::address::Address;
use crate::draft::{Draft, Held};

/// Something that the host has yet to finish.
pub type Pending<'a, T> = Pin<Box<dyn Future<Output = T> + 'a>>;

/// A clock, a place for a party's folder, and a way to a hub.
pub trait Host {
    /// The time.
    fn now(&self) -> SystemTime;
    /// A line to this hub.
    fn connect(&self, address: &Address) -> Result<Box<dyn Line>>;
    /// Whether anything has this name.
    fn exists(&self, path: &Path) -> bool;
    /// Reads a file.
    fn read(&self, path: &Path) -> Result<Document>;
    /// The names in a folder, or none if there is no such folder.
    fn names_in(&self, folder: &Path) -> Vec<String>;
    /// Writes a file that can be made again.
    fn replace(&self, path: &Path, access: Access, bytes: &[u8]) -> Result<()>;
    /// Writes files that cannot be made again, and their folders: all or none, and never over another file. They
    /// must be safe before the next call leaves.
    fn create(&self, market: &Market, files: &[(PathBuf, Access, &[u8])]) -> Result<()>;

    /// Opens a file that may be long.
    fn open(&self, path: &Path) -> Result<Box<dyn Source>> {
        Ok(Box::new(Cursor::new(self.read(path)?.bytes)))
    }

    /// An empty private file that may grow long, and may get this name.
    fn draft(&self, path: &Path) -> Result<Box<dyn Draft>> {
        Ok(Box::new(Held::new(path)))
    }
}

impl dyn Host + '_ {
    /// Reads and validates one of the JSON files.
    pub fn load<T: JsonFile>(&self, path: &Path) -> Result<T> {
        self.read(path)?.parse()
    }

    /// The same, of a file that need not be there.
    pub fn load_any<T: JsonFile>(&self, path: &Path) -> Result<Option<T>> {
        self.exists(path).then(|| self.load(path)).transpose()
    }
}

/// Carries calls to one hub. It follows no redirect, and judges no answer.
pub trait Line: Send + Sync {
    /// Makes a call once. An error is one that no retry would mend.
    fn send<'a>(&'a self, call: &'a Call) -> Pending<'a, Result<Reply>>;
    /// Waits at least this long.
    fn pause(&self, wait: Duration) -> Pending<'_, ()>;
}

/// One call over HTTP.
pub struct Call {
    /// Such as `GET`.
    pub method: &'static str,
    /// The whole address.
    pub url: String,
    /// The bearer token.
    pub token: Option<String>,
    /// What is sent.
    pub body: Option<Body>,
    /// The most that an answer may have. A line stops reading past that.
    pub most_bytes: u64,
    /// The same, if its status is not one of success.
    pub most_refusal_bytes: u64,
}

/// What a call sends.
pub struct Body {
    /// Its `Content-Type`.
    pub media_type: &'static str,
    /// Its bytes.
    pub content: Content,
}

/// Where the bytes of a body are.
pub enum Content {
    /// In memory.
    Held(Bytes),
    /// In a file, which is read as it is sent. Only a host that has such drafts meets one.
    File {
        /// The file.
        file: File,
        /// Its length.
        length: u64,
    },
}

impl Content {
    /// The number of bytes.
    pub fn length(&self) -> u64 {
        match self {
            Self::Held(bytes) => bytes.len() as u64,
            Self::File { length, .. } => *length,
        }
    }
}

/// What came of one call.
pub enum Reply {
    /// A whole answer.
    Answer {
        /// Its status.
        status: u16,
        /// Its `Retry-After`, in seconds.
        retry_after: Option<u64>,
        /// Its body.
        bytes: Vec<u8>,
    },
    /// An answer that was longer than this many bytes.
    TooLong(u64),
    /// A redirect.
    Redirect,
    /// No answer, for this reason.
    Lost(String),
}
