//! Parquet.

mod column;
mod scan;
mod vet;
mod wire;

pub(super) use scan::scan;
