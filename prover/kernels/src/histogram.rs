//! The histogram: the leaves of the cells' tree.

use zkv_core::field::{Base, PrimeCharacteristicRing};
use zkv_core::proof::Naming;

use crate::arithmetic::{Arithmetic, Exts, Unreduced, Words};
use crate::cpu::vectorised;
use crate::fractions::Nodes;
use crate::packed::{Bases, Pack, WIDTH};

/// Each lane's number.
const LANES: Bases = Bases(Base::new_array([0, 1, 2, 3, 4, 5, 6, 7]));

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
        // First each leaf's share is gathered into its numerator, and its two counts into its denominator.
        for ((Pack(p), Pack(q)), start) in p.iter_mut().zip(&mut *q).zip((start..).step_by(WIDTH)) {
            for lane in 0..WIDTH {
                let cell = (start + (lane & (self.lanes - 1))) * self.classes + class;
                [p[0].0[lane], p[1].0[lane]] = self.share[cell];
                [q[0].0[lane], q[1].0[lane]] = self.counts[cell].map(Base::from_u32);
            }
        }
        let [train, val] = [self.naming.train, self.naming.val].map(Pack::from);
        let name = self.naming.class * Base::from_usize(class) + Base::from_usize(self.first + start);
        let pole = Pack::from(self.naming.pole - name);
        vectorised!(|W| for (index, (p, q)) in p.iter_mut().zip(q).enumerate() {
            for part in W::parts() {
                let (share, Exts([trains, vals])) = (Exts::<W>::load(p, part), Exts::load(q, part));
                let sum = Unreduced::new(share).plus(Exts::load(&train, part), trains);
                sum.plus(Exts::load(&val, part), vals).reduce().store(p, part);
                let Exts([low, high]) = Exts::<W>::load(&pole, part);
                let lanes = W::load(&LANES.0[part..]) + W::splat((index * WIDTH) as u64);
                Exts([low.minus(lanes), high]).store(q, part);
            }
        });
    }
}
