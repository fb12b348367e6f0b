//! A job's [result](zkv_service::internal::result), read a part at a time.

use std::io;

use zkv_net::message::Blob;
use zkv_service::internal::result::{HEAD, KEY, KEY_BYTES, TOTALS};

use super::{Bundle, Home, RESULT, Store};

/// The first version of a bundle whose results have the whole head.
const WITH_TOTALS: u32 = 4;

/// A result, wherever it is.
pub enum Kept {
    Stored(Bundle),
    /// The disk has had no room for it.
    InMemory(Vec<Blob>),
}

impl Kept {
    /// The head's parts and then the receipts', of the `wanted` providers or else of all. A result with no totals
    /// gives every receipt, from which a client can add them up.
    pub fn select(&self, wanted: Option<Vec<u32>>) -> Vec<usize> {
        let (parts, stored_head) = match self {
            Self::Stored(bundle) => (bundle.parts(), stored_head(bundle)),
            Self::InMemory(parts) => (parts.len(), HEAD),
        };
        let all = || Vec::from_iter(0..parts.saturating_sub(stored_head) as u32);
        let providers = wanted.filter(|_| stored_head == HEAD).unwrap_or_else(all);
        (0..HEAD).chain(providers.into_iter().map(|provider| HEAD + provider as usize)).collect()
    }

    pub fn read(&self, part: usize) -> io::Result<Blob> {
        match self {
            Self::InMemory(parts) => {
                parts.get(part).cloned().ok_or_else(|| super::invalid("a part is missing"))
            }
            Self::Stored(bundle) => match (part, stored_head(bundle)) {
                (HEAD.., head) => bundle.read(part - HEAD + head).map(Blob::from),
                (_, head) if part < head => bundle.read(part).map(Blob::from),
                _ => Ok(Blob::default()),
            },
        }
    }
}

/// How many of the head's parts a bundle has.
fn stored_head(bundle: &Bundle) -> usize {
    if bundle.version >= WITH_TOTALS {
        HEAD
    } else if bundle.length(KEY) == Some(KEY_BYTES) {
        TOTALS
    } else {
        KEY
    }
}

impl Store {
    pub fn result(&self, home: Home) -> io::Result<Kept> {
        Bundle::open(&self.path(home).join(RESULT), None).map(Kept::Stored)
    }
}
