//! NumPy's .npy and .npz.

mod array;
mod element;
mod scan;

pub(super) use array::Array;
pub(super) use scan::{scan_archive, scan_labelled, scan_one};
