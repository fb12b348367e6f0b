//! Verifiable data valuation: the steps of a market, as the `zkv` program takes them.
//!
//! | Who | Step | Needs | Makes |
//! |---|---|---|---|
//! | anyone | [`inspect`] | a table, and perhaps the terms | an account of how it is read |
//! | buyer | [`terms`] | its validation table | the terms, its key, its commitment and opening |
//! | provider | [`commit_with`] | its table, the terms | its commitment and opening |
//! | buyer | [`seal_with`] | its key, the commitments | the statement |
//! | each party | [`send_with`] | its opening, the statement, the operator's public key from [`keygen`] | its encrypted opening, and its record of the roster |
//! | operator | [`screen`] | the statement, the openings | advice on copied rows, for [`SealOptions::without`] |
//! | operator | [`prove`] | the statement, the openings | the proof, the vouchers, the receipts |
//! | anyone | [`verify`] | the proof | what was proved, and [each voucher's payout](Verified::payout) |
//! | provider | [`check_voucher`], or [`check`] | its commitment, the proof, and its voucher, or its receipt and table | the payout due |
//! | buyer | [`accept`] | a delivered table, its provider's key, the statement | |
//!
//! Steps read and write the files of a [`Market`] folder, so each party may use the library or the
//! program. They print nothing: what a user should hear comes back as [`Notice`]s. They work on the current
//! rayon pool. [`value`] gives the values with no proof. The module `hub`, behind the feature of that name, has the
//! steps for a market on a hub, where no party hands over a file.
//!
//! ```no_run
#![doc = include_str!("../examples/market.rs")]
//! ```

#[cfg(feature = "program")]
mod commands;
#[cfg(feature = "program")]
mod console;
#[cfg(feature = "hub")]
pub mod hub;
#[cfg(feature = "program")]
mod progress;

#[cfg(feature = "program")]
#[doc(hidden)]
pub use commands::main;
pub use zkv_core::keys::{Fingerprint, Seed};
pub use zkv_core::market::{
    Commitment, Contract, Currency, Distance, Format, Invitation, JsonFile, Lineup, PartyName, Payoff,
    Pledge, Roster, Statement, Terms, Voucher,
};
pub use zkv_core::{BadVoucher, Rejection, Verified, verify};
pub use zkv_quality::{Copies, Costs, Finding, PayoffRule, Repeats};
pub use zkv_steps::folder::{
    CheckOptions, Market, ProveOptions, SendOptions, Sent, accept, check, check_voucher, commit,
    commit_distinct, commit_with, inspect, invitations, keygen, payoff_rule, prove, screen, screen_tables,
    seal, seal_as, seal_with, seal_without, send, send_with, terms, value,
};
pub use zkv_steps::{
    Accepted, Checked, CommitOptions, Committed, Contradicted, Error, ErrorCode, ErrorKind, InspectOptions,
    Inspected, Method, Notice, Offered, OperatorPublicKey, Proved, Result, RosterCheck, Screened, Screening,
    SealOptions, Sealed, Share, TermsOptions, Values, Vouched, currency,
};
pub use zkv_tables::{
    Bins, ClassCount, ColumnFindings, ColumnRole, ColumnTerms, Commonest, Findings, Options as TableOptions,
    ReadOptions, Scaling,
};
