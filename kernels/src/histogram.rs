//! The histogram: the leaves of the cells' tree.

use zkv_core::field::{Base, PrimeCharacteristicRing};
use zkv_core::proof::Naming;

use crate::fractions::Nodes;
use crate::packed::{Bases, Factor, Pack, WIDTH, from_halves};

/// One group's cells. Lanes are a bucket's low bits; rows are its high bits and then the class, so
/// that the padding classes come last.
pub struct CellLeaves<'a> {
    pub naming: &'a Naming,
    /// Bucket by class: the training rows and the validation rows.
    pub counts: &'a [[u32; 2]],
    /// Bucket by class: the halves of the share.
    pub share: &'a [[Base; 2]],
    pub classes: usize,
    pub lanes: usize,
    /// The group's first bucket, among all buckets.
    pub first: usize,
}

impl Nodes for CellLeaves<'_> {
    fn rows(&self) -> usize {
        self.counts.len() / self.lanes
    }

    fn fill(&self, row: usize, p: &mut [Pack], q: &mut [Pack]) {
        let per_class = self.rows() / self.classes;
        let (class, start) = (row / per_class, row % per_class * self.lanes);
        let (train, val) = (Factor::splat(self.naming.train), Factor::splat(self.naming.val));
        let pole = Pack::from(self.naming.pole - self.naming.class * Base::from_usize(class));
        for ((p, q), start) in p.iter_mut().zip(q).zip((start..).step_by(WIDTH)) {
            let cell = |lane: usize| (start + (lane & (self.lanes - 1))) * self.classes + class;
            let counts =
                [0, 1].map(|side| Bases::from_fn(|lane| Base::from_u32(self.counts[cell(lane)][side])));
            let share = from_halves([0, 1].map(|half| Bases::from_fn(|lane| self.share[cell(lane)][half])));
            *p = share + train.times_base(counts[0]) + val.times_base(counts[1]);
            *q = pole - Bases::from_fn(|lane| Base::from_usize(self.first + start + lane));
        }
    }
}
