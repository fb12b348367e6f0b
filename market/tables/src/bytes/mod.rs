//! Files as bytes and as lines: opening, unpacking, decoding, and telling their formats.

mod account;
pub(crate) mod allowance;
pub(crate) mod archive;
pub(crate) mod blob;
pub(crate) mod encoding;
mod folder;
pub(crate) mod guard;
pub(crate) mod lines;
pub(crate) mod packed;
pub(crate) mod signature;
pub(crate) mod source;
pub(crate) mod spill;
