//! The rounds of a layer's sumcheck over rows. A round adds up, for each pair of units, the inner product
//! of the first and that of the step from the first to the second.
//!
//! Stored units are folded in place, each into the first of its pair, so live units lie ever further
//! apart. One pass both folds and sums the next round, while the rows are still in cache. It leaves the
//! second of each pair as its step, which is what the next fold needs. Units that are not stored are
//! made a pair at a time, and dropped.

use rayon::prelude::*;
use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::multilinear::Tensor;

use super::rows::{add_scaled, subtract};
use crate::arithmetic::{Scale, inner_product};
use crate::packed::{Pack, total};
use crate::sumcheck::add;

/// Packs that are worth a task of their own.
pub(super) const GRAIN: usize = 1024;

/// Writes the unit with an index, given its place and some scratch.
pub(super) trait Make: Fn(usize, &mut [Pack], &mut [Pack]) + Sync {}
impl<F: Fn(usize, &mut [Pack], &mut [Pack]) + Sync> Make for F {}

/// The state of a sumcheck over a list of units that the caller keeps or makes. Each round is given
/// as in [`Progress::Round`](super::Progress::Round), or as `None` if no variable is left.
pub(super) struct Pairs {
    /// The coordinates of the variables that are not yet bound.
    point: Vec<Ext>,
    /// The unit of every padding row.
    filler: Vec<Pack>,
    /// The distance between stored units, in packs.
    stride: usize,
    /// Whether this is a layer's first round.
    first: bool,
}

impl Pairs {
    pub fn new(point: &[Ext], filler: Vec<Pack>, first: bool) -> Self {
        Self { point: point.to_vec(), stride: filler.len(), filler, first }
    }

    /// Moves on to the next variable.
    pub fn advance(&mut self) {
        self.point.drain(..1);
        self.first = false;
    }

    /// The round of units that are stored as they are made, with this much scratch.
    pub fn begin(&self, units: &mut [Pack], scratch: usize, make: impl Make) -> Option<[Ext; 2]> {
        self.pass(units, scratch, &make)
    }

    /// Folds stored units by the last challenge, and returns the round.
    pub fn fold(&mut self, units: &mut [Pack], r: Ext) -> Option<[Ext; 2]> {
        let (r, half) = (Scale::new(r), self.stride);
        self.stride *= 2;
        self.pass(units, 0, &|_, stretch, _| {
            let (even, step) = stretch.split_at_mut(half.min(stretch.len()));
            let to_filler = step.is_empty().then(|| self.step_to_filler(even));
            add_scaled(even, &r, &to_filler.as_deref().unwrap_or(step)[..self.filler.len()]);
        })
    }

    /// The round of `count` units that are not stored. `make` must give the filler past those.
    pub fn stream(&self, count: usize, scratch: usize, make: impl Make) -> [Ext; 2] {
        let length = 2 * self.filler.len();
        self.sum(count.div_ceil(2), &mut [], length + scratch, &|pair, _, scratch| {
            let (units, scratch) = scratch.split_at_mut(length);
            self.products(pair, units, scratch, &make)
        })
    }

    /// As [`Pairs::stream`] for a first round, which needs only each pair's step. `make` gives that.
    pub fn stream_steps(&self, count: usize, scratch: usize, make: impl Make) -> [Ext; 2] {
        self.sum(count.div_ceil(2), &mut [], self.filler.len() + scratch, &|pair, _, scratch| {
            let (step, scratch) = scratch.split_at_mut(self.filler.len());
            make(pair, step, scratch);
            [Pack::ZERO, self.product(step)]
        })
    }

    /// `make` leaves a unit at the start of each stretch of `stride` packs.
    fn pass(&self, units: &mut [Pack], scratch: usize, make: &dyn Make) -> Option<[Ext; 2]> {
        if self.point.is_empty() {
            make(0, units, &mut vec![Pack::ZERO; scratch]);
            return None;
        }
        let pairs = units.len().div_ceil(2 * self.stride);
        Some(
            self.sum(pairs, units, scratch, &|pair, units, scratch| {
                self.products(pair, units, scratch, make)
            }),
        )
    }

    /// Makes a pair of units, and returns the inner products of the first and of the step.
    fn products(&self, pair: usize, units: &mut [Pack], scratch: &mut [Pack], make: &dyn Make) -> [Pack; 2] {
        let (even, odd) = units.split_at_mut(self.stride.min(units.len()));
        make(2 * pair, even, scratch);
        let at_zero = if self.first { Pack::ZERO } else { self.product(even) };
        if odd.is_empty() {
            return [at_zero, self.product(&self.step_to_filler(even))];
        }
        make(2 * pair + 1, odd, scratch);
        subtract(&mut odd[..self.filler.len()], even);
        [at_zero, self.product(odd)]
    }

    fn step_to_filler(&self, unit: &[Pack]) -> Vec<Pack> {
        let mut step = self.filler.clone();
        subtract(&mut step, unit);
        step
    }

    /// The inner product of the unit that begins a stretch.
    fn product(&self, stretch: &[Pack]) -> Pack {
        let (x, y) = stretch[..self.filler.len()].split_at(self.filler.len() / 2);
        inner_product(x, y)
    }

    /// Weighs and adds up what `products` gives for each pair, from its stretch of `stored`, if any.
    fn sum(&self, pairs: usize, stored: &mut [Pack], scratch: usize, products: &Products) -> [Ext; 2] {
        // A task takes 2^bits pairs, so eq splits into one factor for the task and one within it.
        let rest = Tensor::at(&self.point[1..]);
        let bits = ((GRAIN / self.filler.len()).max(1).ilog2() as usize).min(rest.0.len());
        let (within, between) = rest.split(bits);
        let within: Vec<Pack> = within.first(pairs.min(1 << bits)).into_iter().map(Pack::from).collect();
        let mut stretches = stored.chunks_mut((2 * self.stride) << bits);
        let tasks = between.first(pairs.div_ceil(1 << bits)).into_iter();
        let tasks = Vec::from_iter(tasks.map(|weight| (weight, stretches.next().unwrap_or_default())));

        let task = |scratch: &mut Vec<Pack>, (task, (weight, stored)): (usize, (Ext, &mut [Pack]))| {
            let mut stretches = stored.chunks_mut(2 * self.stride);
            let (at_zero, squares): (Vec<Pack>, Vec<Pack>) = (task << bits..pairs.min((task + 1) << bits))
                .map(|pair| products(pair, stretches.next().unwrap_or_default(), scratch).into())
                .unzip();
            [at_zero, squares].map(|products| total(inner_product(&products, &within)) * weight)
        };
        let sums = tasks.into_par_iter().enumerate().map_init(|| vec![Pack::ZERO; scratch], task);
        let [at_zero, square] = sums.reduce(|| [Ext::ZERO; 2], add);
        let filler = if self.first { Ext::ZERO } else { total(self.product(&self.filler)) };
        [at_zero - filler * rest.sum_first(pairs), square]
    }
}

type Products<'a> = dyn Fn(usize, &mut [Pack], &mut [Pack]) -> [Pack; 2] + Sync + 'a;
