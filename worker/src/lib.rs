//! The prover's kernels, and the shards that hold their state.
