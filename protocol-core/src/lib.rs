//! The valuation, the market's formats and the verifier.
//!
//! This crate is what an auditor has to trust. It is plain scalar code with no threads, sockets,
//! clock or files, and provers depend on it, never the reverse.

pub mod code;
pub mod field;
pub mod keys;
pub mod limits;
pub mod market;
pub mod valuation;
