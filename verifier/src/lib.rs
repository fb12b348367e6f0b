//! The auditor's program: arguments, files, and words around [`zkv_core::verify`].
//!
//! This is a library only for the page, the Python package and the prover's tests. Other programs call
//! [`zkv_core::verify`].

mod audit;
mod facts;
mod files;
mod payouts;
mod program;
mod refusal;
mod summary;

#[doc(hidden)]
pub use crate::program::run;

/// What the page and the Python package share with the program. No promise covers it.
#[doc(hidden)]
pub mod internal {
    pub use crate::audit::{Audit, Removal};
    pub use crate::files::{Failure, Proof, Request};
    pub use crate::payouts::{Payment, Payouts};
    pub use crate::refusal::Refusal;
    pub use crate::summary::payoff_in_words;
}
