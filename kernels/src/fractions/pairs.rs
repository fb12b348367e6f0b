//! The rounds of a layer's sumcheck over rows. This is where most of a proof's time goes.
//!
//! Units are folded in place, each into the first of its pair, so live units lie ever further apart.
//! One pass both folds and sums the next round, while the rows are still in cache. It leaves the
//! second of each pair as its step from the first, which is what the next fold needs.

use rayon::prelude::*;
use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::multilinear::Tensor;

use super::rows::{add_scaled, subtract};
use crate::arithmetic::{Scale, inner_product};
use crate::packed::{Pack, total};
use crate::sumcheck::add;

/// Packs that are worth a task of their own.
pub(super) const GRAIN: usize = 1024;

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
        let (r, half) = (Scale::new(r), self.stride);
        self.point.drain(..1);
        self.stride *= 2;
        self.pass(units, |_, stretch| {
            let (even, step) = stretch.split_at_mut(half.min(stretch.len()));
            let to_filler = step.is_empty().then(|| self.step_to_filler(even));
            let step = to_filler.as_deref().unwrap_or(step);
            add_scaled(even, &r, &step[..self.filler.len()]);
        })
    }

    fn step_to_filler(&self, unit: &[Pack]) -> Vec<Pack> {
        self.filler.iter().zip(unit).map(|(&filler, &live)| filler - live).collect()
    }

    /// The inner product of the unit that begins a stretch.
    fn product(&self, stretch: &[Pack]) -> Pack {
        let (x, y) = stretch[..self.filler.len()].split_at(self.filler.len() / 2);
        inner_product(x, y)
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
        let within: Vec<Pack> = within.first(pairs.min(1 << bits)).into_iter().map(Pack::from).collect();
        let task = |(task, (units, weight)): (usize, (&mut [Pack], Ext))| {
            let (mut at_zero, mut squares) =
                (Vec::with_capacity(within.len()), Vec::with_capacity(within.len()));
            for (pair, units) in (task << bits..).zip(units.chunks_mut(2 * self.stride)) {
                let (even, odd) = units.split_at_mut(self.stride.min(units.len()));
                make(2 * pair, even);
                at_zero.push(self.product(even));
                if odd.is_empty() {
                    squares.push(self.product(&self.step_to_filler(even)));
                } else {
                    make(2 * pair + 1, odd);
                    subtract(&mut odd[..self.filler.len()], even);
                    squares.push(self.product(odd));
                }
            }
            [at_zero, squares].map(|products| total(inner_product(&products, &within)) * weight)
        };
        let tasks =
            units.par_chunks_mut((2 * self.stride) << bits).zip(tasks.first(pairs.div_ceil(1 << bits)));
        let [at_zero, square] = tasks.enumerate().map(task).reduce(|| [Ext::ZERO; 2], add);
        let filler = total(self.product(&self.filler));
        Some([at_zero - filler * Tensor::at(rest).sum_first(pairs), square])
    }
}
