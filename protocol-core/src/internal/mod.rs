//! What zkv's own crates share. No promise covers it.

pub mod signing;
pub mod text;
