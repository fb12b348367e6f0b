//! The prover's side of a tree of fractions.
//!
//! Leaves form rows of packed lanes, and neighbouring rows are added first. So each shard grows a
//! [`Forest`] of one tree a lane, which it folds to one row by itself. A [`Climb`] does the same
//! [`Across`] the shards, and last across the [`Lanes`].
//!
//! Padding is never stored. Every node over padding alone is its level's *filler*, and a round's sum
//! is the filler's value plus what the live rows exceed it by.

mod across;
mod climb;
mod entries;
mod forest;
mod lanes;
mod levels;
mod list;
mod lowest;
mod mix;
mod pairs;
mod rows;
#[cfg(test)]
mod tests;

use across::Across;
pub use climb::{Climb, Forests, Move};
pub use entries::Entries;
pub use forest::{Forest, Progress};
use lanes::Lanes;
pub use levels::{Nodes, Source, SourceKind};
pub use list::ListLeaves;
pub use mix::LayerMix;
use zkv_core::field::Ext;
use zkv_core::proof::Tree;

/// About how many extension products the hashing tree takes for each dot product: 15 for each of the
/// half a node above the first level, and 4 for the first level and the leaves.
pub const PRODUCTS_PER_DOT: f64 = 11.5;

/// The sum of two fractions, the second times `tilt`.
pub fn parent([p0, q0]: [Ext; 2], [p1, q1]: [Ext; 2], tilt: Ext) -> [Ext; 2] {
    [p0 * q1 + tilt * p1 * q0, q0 * q1]
}

/// The filler of each level, from the leaves to the root.
pub fn fillers(tree: &Tree) -> Vec<[Ext; 2]> {
    let mut fillers = vec![tree.leaves.padding()];
    for (level, &tilt) in tree.tilts.iter().enumerate() {
        fillers.push(parent(fillers[level], fillers[level], tilt));
    }
    fillers
}
