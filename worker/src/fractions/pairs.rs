//! The rounds of a layer's sumcheck over rows. This is where most of a proof's time goes.
//!
//! Units are folded in place, each into the first of its pair, so live units lie ever further apart.
//! One pass both folds and sums the next round, while the rows are still in cache.

use rayon::prelude::*;
use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::multilinear::Tensor;

use crate::packed::{Factor, Pack, Products, total};
use crate::sumcheck::add;

/// Packs that are worth a task of their own.
pub(super) const GRAIN: usize = 4096;

/// The state of a sumcheck over a list of units that the caller keeps.
pub(super) struct Pairs {
    /// The coordinates of the variables that are not yet bound.
    point: Vec<Ext>,
    /// The unit of every padding row.
    filler: Vec<Pack>,
    /// The distance between live units, in packs.
    stride: usize,
}

impl Pairs {
    pub fn new(point: &[Ext], filler: Vec<Pack>) -> Self {
        Self { point: point.to_vec(), stride: filler.len(), filler }
    }

    /// The packs in a unit.
    pub fn unit_length(&self) -> usize {
        self.filler.len()
    }

    /// Runs `prepare` on each live unit, with its index. Then, unless no variable is left, returns the
    /// round's excess at zero and its square's coefficient.
    pub fn begin(&self, units: &mut [Pack], prepare: impl Fn(usize, &mut [Pack]) + Sync) -> Option<[Ext; 2]> {
        self.pass(units, |index, stretch| prepare(index, &mut stretch[..self.filler.len()]))
    }

    /// Binds the lowest variable, and returns the next round as [`Pairs::begin`] does.
    pub fn bind(&mut self, units: &mut [Pack], r: Ext) -> Option<[Ext; 2]> {
        let (r, half) = (Factor::splat(r), self.stride);
        self.point.drain(..1);
        self.stride *= 2;
        self.pass(units, |_, stretch| {
            let (even, odd) = stretch.split_at_mut(half.min(stretch.len()));
            for (even, &odd) in even.iter_mut().zip(self.or_filler(odd)) {
                *even += r.times(odd - *even);
            }
        })
    }

    fn or_filler<'a>(&'a self, stretch: &'a [Pack]) -> &'a [Pack] {
        stretch.get(..self.filler.len()).unwrap_or(&self.filler)
    }

    /// `make` leaves a unit at the start of each stretch of `stride` packs.
    fn pass(&self, units: &mut [Pack], make: impl Fn(usize, &mut [Pack]) + Sync) -> Option<[Ext; 2]> {
        let Some((_, rest)) = self.point.split_first() else {
            make(0, units);
            return None;
        };
        // A task takes 2^bits pairs, so eq splits into one factor for the task and one within it.
        let pairs = units.len().div_ceil(2 * self.stride);
        let bits = ((GRAIN / self.filler.len()).max(1).ilog2() as usize).min(rest.len());
        let (within, tasks) = Tensor::at(rest).split(bits);
        let within: Vec<Ext> = within.first(pairs.min(1 << bits));
        let task = |(task, (units, weight)): (usize, (&mut [Pack], Ext))| {
            let mut sums = [Products::default(); 2];
            for (pair, (units, &eq)) in (task << bits..).zip(units.chunks_mut(2 * self.stride).zip(&within)) {
                let (even, odd) = units.split_at_mut(self.stride.min(units.len()));
                make(2 * pair, even);
                if !odd.is_empty() {
                    make(2 * pair + 1, odd);
                }
                let products = products(self.or_filler(even), self.or_filler(odd));
                sums.iter_mut().zip(products).for_each(|(sum, product)| sum.add(product, eq.into()));
            }
            sums.map(|sum| total(sum.sum()) * weight)
        };
        let tasks =
            units.par_chunks_mut((2 * self.stride) << bits).zip(tasks.first(pairs.div_ceil(1 << bits)));
        let [at_zero, square] = tasks.enumerate().map(task).reduce(|| [Ext::ZERO; 2], add);
        let filler = total(products(&self.filler, &self.filler)[0]);
        Some([at_zero - filler * Tensor::at(rest).sum_first(pairs), square])
    }
}

/// The inner product of the first unit, and that of the step from it to the second.
#[inline]
fn products(even: &[Pack], odd: &[Pack]) -> [Pack; 2] {
    let ((x0, y0), (x1, y1)) = (even.split_at(even.len() / 2), odd.split_at(odd.len() / 2));
    let (mut at_zero, mut square) = (Products::default(), Products::default());
    for (&x, &y) in x0.iter().zip(y0) {
        at_zero.add(x, y);
    }
    for ((&x0, &y0), (&x1, &y1)) in x0.iter().zip(y0).zip(x1.iter().zip(y1)) {
        square.add(x1 - x0, y1 - y0);
    }
    [at_zero.sum(), square.sum()]
}
