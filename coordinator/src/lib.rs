//! The coordinator: the driver that turns shards' answers into one proof, and the actor that runs it for a cluster.
//!
//! [`prove`] needs no cluster. The feature `actor` adds the service, which is also `zkv_cluster::coordinator`.

#[cfg(feature = "actor")]
pub mod actor;

pub use zkv_driver::*;
