//! Parquet.

mod column;
mod scan;
mod vet;
mod wire;
mod zstd;

pub(super) use scan::scan;
