//! A cell's worth under a payoff: `sum over truth of payoff[label][truth] * count_val[truth]`.
//!
//! A bucket has few classes of validation row, and worth matters only where there is a training row. So no table
//! of it is made, and only counts that are not zero are multiplied.

use rayon::prelude::*;
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, base_bytes, join, split};
use zkv_core::market::Payoff;

use crate::sumcheck::{Cube, summand};
use crate::weight::Buckets;

/// The most tasks that gather one [`LabelSum`]. Each needs a table of its own.
const TASKS: usize = 4;
/// Buckets that are worth such a task.
const GRAIN: usize = 1024;

/// The classes that one bucket's validation rows have.
#[derive(Default)]
pub struct Probes(Vec<Probe>);

struct Probe {
    truth: usize,
    count: u32,
}

impl Probes {
    /// Turns to the bucket with these cells.
    pub fn read(&mut self, cells: &[[u32; 2]]) -> &Self {
        let all = cells.iter().enumerate().map(|(truth, &[_, count])| Probe { truth, count });
        self.0.clear();
        self.0.extend(all.filter(|probe| probe.count > 0));
        self
    }

    /// The worth of the cell with this label. T is at most 2^20, so it is within 2^32.
    pub fn worth(&self, payoff: &Payoff, label: usize) -> i64 {
        let row = payoff.row(label);
        self.0.iter().map(|probe| i64::from(row[probe.truth]) * i64::from(probe.count)).sum()
    }

    /// The sum of the worth of the bucket's training rows. N is at most 2^24, so it is within 2^56.
    pub fn agree(&self, payoff: &Payoff, cells: &[[u32; 2]]) -> i64 {
        let occupied = cells.iter().enumerate().filter(|&(_, &[train, _])| train > 0);
        occupied.map(|(label, &[train, _])| i64::from(train) * self.worth(payoff, label)).sum()
    }
}

/// The rounds of the weight sumcheck that bind the label, under a payoff.
///
/// The payoff is the same in every bucket, so the buckets can be added up before the first round:
///
/// ```text
/// earned[label][truth] = sum over buckets of (share * gain + mix * eq * count_train)[label] * count_val[truth]
/// lost[label]          = sum over buckets of share[label] * agree * loss
/// ```
///
/// That leaves the sum of `earned * payoff - lost` over (label, truth), with `lost` at truth 0 alone.
pub struct LabelSum(Cube<3>);

/// Some buckets' part of a [`LabelSum`].
struct Gathered {
    /// Label by truth, the halves of `earned`, not reduced. The counts add up to L T at most, so each is below 2^92.
    earned: Vec<[u128; 2]>,
    lost: Vec<Ext>,
}

impl LabelSum {
    /// Adds up the buckets in `support`. `by_bucket` is `mix * eq` for each bucket.
    pub fn new(
        payoff: &Payoff,
        buckets: &Buckets,
        share: &[[Base; 2]],
        by_bucket: &[Ext],
        support: &[usize],
    ) -> Self {
        let classes = buckets.classes;
        let tasks = support.par_chunks(support.len().div_ceil(TASKS).max(GRAIN));
        let parts: Vec<Gathered> = tasks.map(|some| Gathered::new(buckets, share, by_bucket, some)).collect();
        let padded = classes.next_power_of_two();
        Self(Cube::new(padded * padded, |index| {
            let (truth, label) = (index / padded, index % padded);
            if truth >= classes || label >= classes {
                return [Ext::ZERO; 3];
            }
            let earned = |half: usize| {
                reduce(parts.iter().map(|part| part.earned[label * classes + truth][half]).sum())
            };
            let lost = if truth == 0 { parts.iter().map(|part| part.lost[label]).sum() } else { Ext::ZERO };
            [join(earned(0), earned(1)), Ext::from_i32(payoff.get(label, truth)), lost]
        }))
    }

    /// The most bytes that one takes while it is made, for a group of this many buckets.
    pub fn bytes(classes: usize, buckets: usize) -> usize {
        let parts = buckets.div_ceil(GRAIN).min(TASKS);
        classes.next_power_of_two().pow(2) * (size_of::<[Ext; 3]>() + parts * size_of::<[u128; 2]>())
    }

    /// As [`Cube::round`].
    pub fn round(&self) -> [Ext; 3] {
        self.0.round(2, summand!(|[earned, payoff, lost]| earned * payoff - lost))
    }

    /// Binds the label's lowest bit.
    pub fn bind(&mut self, r: Ext) {
        self.0.bind(r);
    }
}

impl Gathered {
    fn new(buckets: &Buckets, share: &[[Base; 2]], by_bucket: &[Ext], support: &[usize]) -> Self {
        let classes = buckets.classes;
        let mut earned = vec![[0; 2]; classes * classes];
        let mut lost = vec![Ext::ZERO; classes];
        let mut probes = Probes::default();
        for &bucket in support {
            let counts = &buckets.counts[buckets.cells(bucket)];
            let [gain, loss, agree] = buckets.coefficients[bucket].map(Base::from_i64);
            let penalty = agree * loss;
            probes.read(counts);
            for (label, (&[train, _], &[low, high])) in
                counts.iter().zip(&share[buckets.cells(bucket)]).enumerate()
            {
                if train == 0 {
                    continue;
                }
                let share = join(low, high);
                lost[label] += share * penalty;
                let factor = share * gain + by_bucket[bucket] * Base::from_u32(train);
                let halves = split(factor).map(|half| u64::from_le_bytes(base_bytes(half)));
                for probe in &probes.0 {
                    for (sum, half) in earned[label * classes + probe.truth].iter_mut().zip(halves) {
                        *sum += u128::from(half) * u128::from(probe.count);
                    }
                }
            }
        }
        Self { earned, lost }
    }
}

/// The residue of a number. 2^64 is 2^32 - 1 modulo p.
#[inline]
fn reduce(number: u128) -> Base {
    Base::new(number as u64) + Base::new((number >> 64) as u64) * Base::from_u32(u32::MAX)
}
