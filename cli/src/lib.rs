//! Verifiable data valuation: the steps of a market, as the `zkv` program takes them.
//!
//! | Who | Step | Needs | Makes |
//! |---|---|---|---|
//! | buyer | [`terms`] | its validation table | the terms, its key, its commitment and opening |
//! | provider | [`commit`] | its table, the terms | its commitment and opening |
//! | buyer | [`seal`] | its key, the commitments | the statement |
//! | each party | [`send`] | its opening, the statement, the operator's public key from [`keygen`] | its encrypted opening |
//! | operator | [`screen`] | the statement, the openings | advice on copied rows, for [`seal_without`] |
//! | operator | [`prove`] | the statement, the openings | the proof, the vouchers, the receipts |
//! | anyone | [`verify`] | the proof | what was proved, and [each voucher's payout](Verified::payout) |
//! | provider | [`check_voucher`], or [`check`] | its commitment, the proof, and its voucher, or its receipt and table | the payout due |
//! | buyer | [`accept`] | a delivered table, its provider's key, the statement | |
//!
//! Steps read and write the files of a [`Market`] folder, so each party may use the library or the
//! program. They print nothing: what a user should hear comes back as [`Notice`]s. They work on the current
//! rayon pool. [`value`] gives the values with no proof.
//!
//! ```no_run
#![doc = include_str!("../examples/market.rs")]
//! ```

#![cfg_attr(
    not(feature = "program"),
    allow(dead_code, unused_imports, reason = "only the program uses some")
)]

#[cfg(feature = "program")]
mod commands;
mod console;
mod envelope;
mod error;
mod files;
mod input;
mod market;
mod notice;
#[cfg(feature = "program")]
mod progress;
mod report;
mod share;
mod spent;
mod steps;

#[cfg(feature = "program")]
#[doc(hidden)]
pub use commands::main;
pub use envelope::{OperatorPublicKey, keygen};
pub use error::{Error, ErrorKind, Result};
pub use market::Market;
pub use notice::Notice;
pub use share::Share;
pub use steps::{
    Accepted, CheckOptions, Checked, Committed, Method, Offered, ProveOptions, Proved, Screened, Screening,
    Sealed, Sent, TermsOptions, Values, Vouched, accept, check, check_voucher, commit, commit_distinct,
    prove, screen, screen_tables, seal, seal_as, seal_without, send, terms, value,
};
pub use zkv_core::keys::{Fingerprint, Seed};
pub use zkv_core::market::{
    Commitment, Distance, Format, JsonFile, PartyName, Roster, Statement, Terms, Voucher,
};
pub use zkv_core::{BadVoucher, Rejection, Verified, verify};
pub use zkv_quality::{Copies, Finding, Repeats};
pub use zkv_tables::{Bins, Options as TableOptions, ReadOptions, Scaling};

/// The steps as the Python package takes them: with tables in memory, and with progress. This is not a
/// stable interface.
#[doc(hidden)]
pub mod bindings {
    pub use crate::input::Input;
    pub use crate::share::value_of;
    pub use crate::steps::{
        UNPINNED, accept_input, check_input, commit_input, ensure_paper_suits, prepare, prove_observed,
        roster_to_send, screen_inputs, terms_of_input, value_inputs,
    };
}
