//! The valuation, the market's formats and the verifier.
//!
//! This crate is what an auditor has to trust. It is plain scalar code with no threads, sockets,
//! clock or files, and provers depend on it, never the reverse. Start at [`verify`].
//!
//! It also runs where `usize` has 32 bits, as in a browser. Counts within the [`limits`] fit that. Whatever
//! can be larger is a `u64`, or saturates and is then refused.

pub mod beacon;
pub mod code;
pub mod field;
#[doc(hidden)]
pub mod internal;
pub mod keys;
pub mod layout;
pub mod limits;
pub mod market;
pub mod merkle;
pub mod multilinear;
pub mod proof;
pub mod soundness;
pub mod valuation;

pub use proof::{BadVoucher, MAX_PROOF_BYTES, Rejection, Verified, proof_size, verify};
pub use soundness::{ErrorTerm, Soundness};
