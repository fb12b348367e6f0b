//! The valuation, the market's formats and the verifier.
//!
//! This crate is what an auditor has to trust. It is plain scalar code with no threads, sockets,
//! clock or files, and provers depend on it, never the reverse. Start at [`verify`].

pub mod beacon;
pub mod code;
pub mod field;
pub mod keys;
pub mod layout;
pub mod limits;
pub mod market;
pub mod merkle;
pub mod multilinear;
pub mod proof;
pub mod soundness;
pub mod valuation;

const _: () = assert!(usize::BITS >= 64, "sizes within the limits need 64-bit arithmetic");

pub use proof::{BadVoucher, MAX_PROOF_BYTES, Rejection, Verified, proof_size, verify};
pub use soundness::{ErrorTerm, Soundness};
