//! Leaves that form a plain list.

use super::Nodes;
use crate::packed::{Pack, WIDTH};

/// The leaves of a tree over a plain list, each worked out from its index.
pub struct ListLeaves<F> {
    /// The number of leaves before the padding.
    pub length: usize,
    /// The lanes of a row: a power of two.
    pub lanes: usize,
    /// The numerators and the denominators of a pack, given each lane's index. An index may lie in the
    /// padding, and must then give a padding leaf.
    pub leaves: F,
}

impl<F: Fn([usize; WIDTH]) -> [Pack; 2] + Sync> Nodes for ListLeaves<F> {
    fn rows(&self) -> usize {
        self.length.div_ceil(self.lanes)
    }

    fn fill(&self, row: usize, p: &mut [Pack], q: &mut [Pack]) {
        for ((p, q), start) in p.iter_mut().zip(q).zip((row * self.lanes..).step_by(WIDTH)) {
            [*p, *q] = (self.leaves)(std::array::from_fn(|lane| start + (lane & (self.lanes - 1))));
        }
    }
}
