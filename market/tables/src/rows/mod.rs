//! From a file's columns to the terms' features and classes.

pub(crate) mod batches;
pub(crate) mod decode;
mod drift;
mod extremes;
mod numeric;
pub(crate) mod read;
mod words;
