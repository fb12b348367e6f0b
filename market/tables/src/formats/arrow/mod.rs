//! Arrow's IPC formats: the file, which Feather is, and the stream, which Hugging Face saves.

mod batches;
mod scan;
pub(super) mod schema;
mod slabs;
mod values;

pub(super) use scan::scan;
