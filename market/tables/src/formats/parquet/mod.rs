//! Parquet.

mod column;
mod scan;
mod spilled;
mod vet;
mod wire;
mod zstd;

pub(super) use scan::scan;
