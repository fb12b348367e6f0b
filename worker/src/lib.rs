//! The worker: the prover's kernels and shards, and the actor that holds shards for a cluster.
//!
//! A [`Shard`] needs no cluster. The feature `actor` adds the service, which is also `zkv_cluster::worker`.

#[cfg(feature = "actor")]
pub mod actor;

pub use zkv_kernels::*;
