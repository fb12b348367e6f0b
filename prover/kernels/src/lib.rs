//! The prover's kernels, and the shards that hold their state.
//!
//! A [`Shard`] is a deterministic state machine: [`Command`]s in, [`Reply`]s out, and no I/O. The same
//! shards serve one machine and a cluster. All arithmetic is exact, so neither the thread count nor the
//! vector width changes a reply.

mod arithmetic;
mod cost;
mod cpu;
mod directions;
mod fractions;
mod game;
mod hashing;
mod histogram;
mod job;
mod keys;
mod lookup;
mod margin;
mod matrix;
mod message;
mod packed;
mod party;
mod plan;
mod projection;
mod reconstruction;
mod secret;
mod shard;
mod slice;
mod sumcheck;
mod weight;
mod worth;

// A provider may commit in WebAssembly, as that counts only what is in its memory. There, `Job::new` refuses.
#[cfg(not(target_family = "wasm"))]
const _: () = assert!(usize::BITS >= 64, "proving needs 64-bit sizes");

pub use cost::{Cost, peak_memory, peak_memory_in};
pub use cpu::{VectorPathError, better_vector_path, check_vector_path, vector_path, vector_paths};
pub use fractions::PRODUCTS_PER_DOT;
pub use game::Game;
#[doc(hidden)]
pub use game::Scores;
pub use hashing::RowError;
pub use job::{Job, ShardId};
pub use keys::Column;
pub use message::{Command, Module, Reply, ShardError, ShardInput};
pub use party::{commit, commit_with_crowns, score_roots};
pub use plan::Plan;
pub use projection::reduce;
pub use shard::Shard;

/// The kernels with which the driver finishes what shards began. No promise covers them.
#[doc(hidden)]
pub mod internal {
    pub use crate::cost::{MOST_MERGED, Memory, process_bytes};
    pub use crate::fractions::{Climb, Forests, Move};
    pub use crate::job::Task;
    pub use crate::matrix::{Committed, Sheet, Values, blinding};
    pub use crate::party::{Matrices, block_score_key};
    pub use crate::plan::{Part, group_tables};
    pub use crate::reconstruction::PoolSum;
    pub use crate::secret::{inverse, products};
    pub use crate::shard::Workspace;
    pub use crate::sumcheck::{Cube, ProductSum};
    pub use crate::weight::BucketSum;
}
