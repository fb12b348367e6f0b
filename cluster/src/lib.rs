//! The cluster: a coordinator, its workers and its clients.
//!
//! The [`coordinator`] runs the single-node prover's driver unchanged, over shards that live in
//! [`worker`] processes. Shards are deterministic, so a lost one is rebuilt by replaying its
//! commands, a wrong answer is found by replaying them elsewhere, and the proof's bytes never
//! depend on who held what.
//!
//! Membership, probes and dismissal are actor messages, carried by `ractor_cluster` on one QUIC stream.
//! Everything secret or large has a stream of its own for each job and worker, under back-pressure.

// The two services have folders of their own beside this one. They are modules and not crates, so that
// what they share stays private.
pub mod client;
#[path = "../../coordinator/src/mod.rs"]
pub mod coordinator;
mod error;
pub mod health;
mod node;
mod service;
mod size;
#[path = "../../worker/src/mod.rs"]
pub mod worker;

pub use error::Error;
pub use size::Size;
