//! A second prover, for tests alone.
//!
//! It keeps every table whole, follows the definitions word for word, and shares no code with the
//! tuned prover. A test can change anything that it computes, at a [`Stage`], and all later work then
//! follows from the change. So a cheat is consistent everywhere but at the check that it is aimed at,
//! and the product needs no hook for cheating.

mod blank;
mod cheat;
mod market;
mod matrix;
mod mutation;
mod prover;
mod secrets;
mod segments;
mod sheet;
mod simulator;
mod sumcheck;
mod transcript;
mod trees;
mod witness;

pub use blank::Blank;
pub use cheat::{Cheat, Fraction, Mask, Reach, Stage, Vouching};
pub use market::{CODE, Market, Sealed, Spec, buyer_key, clauses, seal, seal_as, seal_under};
pub use mutation::mutate;
pub use prover::{Attempt, Plain};
pub use sheet::{Sheet, signed};
pub use simulator::Simulator;
pub use transcript::{Foreseen, record};
