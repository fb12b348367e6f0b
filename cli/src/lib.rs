//! Verifiable data valuation: the steps of a market, as the `zkv` program takes them.
//!
//! | Who | Step | Needs | Makes |
//! |---|---|---|---|
//! | buyer | [`terms`] | its validation table | the terms, its key, its commitment and opening |
//! | provider | [`commit`] | its table, the terms | its commitment and opening |
//! | buyer | [`seal`] | its key, the commitments | the statement |
//! | operator | [`prove`] | the statement, the openings | the proof, the receipts |
//! | anyone | [`verify`] | the proof | what was proved |
//! | provider | [`check`] | its table, its receipt, the proof | the payout due |
//!
//! Steps read and write the files of a [`Market`] folder, so each party may use the library or the
//! program. They print nothing: what a user should hear comes back as [`Notice`]s. They work on the current
//! rayon pool. [`value`] gives the values with no proof.
//!
//! ```no_run
#![doc = include_str!("../examples/market.rs")]
//! ```

mod commands;
mod console;
mod error;
mod files;
mod market;
mod notice;
mod progress;
mod report;
mod share;
mod spent;
mod steps;

#[doc(hidden)]
pub use commands::main;
pub use error::{Error, ErrorKind, Result};
pub use market::Market;
pub use notice::Notice;
pub use share::Share;
pub use steps::{
    CheckOptions, Checked, Committed, Method, Offered, ProveOptions, Proved, Sealed, TermsOptions, Values,
    check, commit, prove, seal, terms, value,
};
pub use zkv_core::keys::{Fingerprint, Seed};
pub use zkv_core::market::{Commitment, PartyName, Roster, Statement, Terms};
pub use zkv_core::{Rejection, Verified, verify};
pub use zkv_tables::{Options as TableOptions, ReadOptions, Scaling};
