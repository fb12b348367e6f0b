//! The terms' schema, drawn from the buyer's file.

mod bins;
mod disclosure;
pub(crate) mod draw;
mod scaling;
