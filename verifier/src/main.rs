//! Checks a zkv proof.

fn main() {}
