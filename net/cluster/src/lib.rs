//! The cluster: a coordinator, its workers and its clients.
//!
//! The [`coordinator`] runs the single-node prover's driver unchanged, over shards that live in
//! [`worker`] processes. Shards are deterministic, so a lost one is rebuilt by replaying its
//! commands, a wrong answer is found by replaying them elsewhere, and the proof's bytes never
//! depend on who held what.
//!
//! Membership, probes and dismissal are actor messages, carried by `ractor_cluster` on one QUIC stream.
//! Everything secret or large has a stream of its own for each job and worker, under back-pressure.

pub mod client;

pub use zkv_coordinator::actor as coordinator;
pub use zkv_service::{Error, Size, health};
pub use zkv_worker::actor as worker;
