//! From a file's bytes to rows of cells, in each format.

mod arff;
mod arrow;
mod asides;
mod delimited;
mod expected;
mod fields;
mod grid;
mod header;
mod json;
mod lists;
mod metadata;
mod numpy;
mod output;
mod pair;
mod parquet;
mod printout;
mod scan;
mod sheets;
mod text_lists;

pub(crate) use expected::{Expected, is_positional};
pub(crate) use lists::{SAMPLE_ROWS, usual_length};
pub(crate) use output::{Head, check_rows};
pub(crate) use scan::{Sink, Use, scan};
