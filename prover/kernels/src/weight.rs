//! The weights: the closed form for each bucket, and the sumcheck that ties it to the scores.

use rayon::prelude::*;
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, bits_for, join};
use zkv_core::market::Payoff;
use zkv_core::multilinear::{Tensor, eq_first};
use zkv_core::valuation::{self, Coefficients};

use crate::arithmetic::Exts;
use crate::packed::{Bases, Factor, Pack, WIDTH};
use crate::sumcheck::{Cube, add, summand};
use crate::worth::{LabelSum, Probes};

/// Buckets that are worth a task of their own.
const GRAIN: usize = 512;

/// Some buckets' histograms, and what follows from them.
#[derive(Default)]
pub struct Buckets {
    pub classes: usize,
    /// Bucket by class: the training rows and the validation rows.
    pub counts: Vec<[u32; 2]>,
    /// Each bucket's training rows.
    pub sizes: Vec<u32>,
    /// Each bucket's gain, loss and agree.
    pub coefficients: Vec<[i64; 3]>,
}

impl Buckets {
    pub fn new(counts: Vec<[u32; 2]>, classes: usize, payoff: Option<&Payoff>, fraction_bits: usize) -> Self {
        let buckets = || counts.chunks_exact(classes);
        let sizes: Vec<u32> = buckets().map(|cells| cells.iter().map(|&[train, _]| train).sum()).collect();
        let largest = sizes.iter().copied().max().unwrap_or(0) as usize;
        let table: Vec<_> = valuation::coefficients(fraction_bits).take(largest + 1).collect();
        let mut probes = Probes::default();
        let coefficients = |(cells, &size): (&[[u32; 2]], &u32)| {
            let Coefficients { gain, loss } = table[size as usize];
            let agree = match payoff {
                None => cells.iter().map(|&[train, val]| i64::from(train) * i64::from(val)).sum(),
                Some(_) if size == 0 => 0,
                Some(payoff) => probes.read(cells).agree(payoff, cells),
            };
            [gain, loss, agree]
        };
        let coefficients = buckets().zip(&sizes).map(coefficients).collect();
        Self { classes, counts, sizes, coefficients }
    }

    /// The weight of each cell that holds a training row, and zero for the others.
    pub fn weights(&self, payoff: Option<&Payoff>) -> Vec<i64> {
        let mut weights = vec![0; self.counts.len()];
        let mut probes = Probes::default();
        for bucket in (0..self.sizes.len()).filter(|&bucket| self.sizes[bucket] > 0) {
            let cells = &self.counts[self.cells(bucket)];
            let [gain, loss, agree] = self.coefficients[bucket];
            if payoff.is_some() {
                probes.read(cells);
            }
            for (label, (weight, &[train, val])) in
                weights[self.cells(bucket)].iter_mut().zip(cells).enumerate()
            {
                if train > 0 {
                    let worth = payoff.map_or(val.into(), |payoff| probes.worth(payoff, label));
                    *weight = Coefficients { gain, loss }.signed_weight(worth, agree);
                }
            }
        }
        weights
    }

    pub fn cells(&self, bucket: usize) -> std::ops::Range<usize> {
        bucket * self.classes..(bucket + 1) * self.classes
    }
}

/// `pole - size - fold * gain - fold^2 * loss`, from each lane's (size, gain, loss).
pub fn folded(fold: Ext, pole: Ext) -> impl Fn([[i64; 3]; WIDTH]) -> Pack + Sync {
    let (once, twice, pole) = (Factor::splat(fold), Factor::splat(fold.square()), Pack::from(pole));
    move |rows| {
        let [size, gain, loss] =
            [0, 1, 2].map(|column| Bases::from_fn(|lane| Base::new(rows[lane][column].cast_unsigned())));
        pole - size - once.times_base(gain) - twice.times_base(loss)
    }
}

/// The weight sumcheck once the class is bound. Its tables are share, count_train, worth, gain,
/// loss, agree, and `mix * eq`.
pub struct BucketSum(pub Cube<7>);

impl BucketSum {
    /// As [`Cube::round`].
    pub fn round(&self) -> [Ext; 3] {
        self.0.round(
            3,
            summand!(|[share, train, worth, gain, loss, agree, eq]| {
                Exts::sum_of_products([(share, worth * gain - agree * loss), (eq * train, worth)])
            }),
        )
    }
}

/// One group's part of the weight sumcheck, whose summand is
///
/// ```text
/// (share * gain + mix * eq * count_train) * worth - share * agree * loss
/// ```
///
/// Most cells are empty, so no table is made while classes are bound: each of those rounds weighs the
/// occupied cells afresh. Under a payoff they are weighed once, into a [`LabelSum`].
pub struct WeightSum {
    /// `mix * eq(point, bucket)` for each bucket.
    by_bucket: Vec<Ext>,
    bound: Vec<Ext>,
    stage: Stage,
}

enum Stage {
    /// The buckets that are walked.
    Classes(Vec<usize>),
    /// The same rounds under a payoff.
    Labels(LabelSum),
    Buckets(BucketSum),
}

impl WeightSum {
    /// While classes are bound, a bucket adds nothing unless it has both kinds of row. So only those
    /// are walked, unless `dense` says otherwise.
    pub fn new(
        buckets: &Buckets,
        share: &[[Base; 2]],
        payoff: Option<&Payoff>,
        by_bucket: Vec<Ext>,
        dense: bool,
    ) -> Self {
        let probed = |bucket| buckets.counts[buckets.cells(bucket)].iter().any(|&[_, val]| val > 0);
        let support =
            (0..by_bucket.len()).filter(|&bucket| dense || buckets.sizes[bucket] > 0 && probed(bucket));
        let support = Vec::from_iter(support);
        let stage = match payoff {
            None => Stage::Classes(support),
            Some(payoff) => Stage::Labels(LabelSum::new(payoff, buckets, share, &by_bucket, &support)),
        };
        Self { stage, by_bucket, bound: Vec::new() }
    }

    /// Binds the lowest variable.
    pub fn bind(&mut self, buckets: &Buckets, share: &[[Base; 2]], payoff: Option<&Payoff>, r: Ext) {
        self.bound.push(r);
        match &mut self.stage {
            Stage::Buckets(sum) => sum.0.bind(r),
            _ if self.bound.len() == bits_for(buckets.classes) => {
                self.stage = Stage::Buckets(self.over_buckets(buckets, share, payoff));
            }
            Stage::Labels(sum) => sum.bind(r),
            Stage::Classes(_) => {}
        }
    }

    fn over_buckets(&self, buckets: &Buckets, share: &[[Base; 2]], payoff: Option<&Payoff>) -> BucketSum {
        let by_class = eq_first(&self.bound, buckets.classes);
        let by_truth = &payoff.map_or_else(|| by_class.clone(), |payoff| payoff.by_truth(&by_class));
        BucketSum(Cube::new(self.by_bucket.len(), |bucket| {
            let counts = &buckets.counts[buckets.cells(bucket)];
            let [share, train] = weigh_training(counts, &share[buckets.cells(bucket)], &by_class);
            let [gain, loss, agree] = buckets.coefficients[bucket].map(Ext::from_i64);
            [share, train, weigh_validation(counts, by_truth), gain, loss, agree, self.by_bucket[bucket]]
        }))
    }

    /// The coefficients of a round that binds a bit of the class, with no payoff: worth is then count_val.
    fn class_round(&self, buckets: &Buckets, share: &[[Base; 2]], support: &[usize]) -> [Ext; 3] {
        let by_class = Tensor::at(&self.bound).all();
        let of_bucket = |&bucket: &usize| {
            let (cells, run) = (buckets.cells(bucket), 2 * by_class.len());
            let [gain, loss, agree] = buckets.coefficients[bucket].map(Base::from_i64);
            let [mut rise, mut square, mut shares] = [Ext::ZERO; 3];
            for (counts, share) in buckets.counts[cells.clone()].chunks(run).zip(share[cells].chunks(run)) {
                let half = counts.len().min(by_class.len());
                let [share0, train0] = weigh_training(counts, share, &by_class);
                let [share1, train1] = weigh_training(&counts[half..], &share[half..], &by_class);
                shares += share1 - share0;
                if counts.iter().any(|&[_, val]| val > 0) {
                    let val0 = weigh_validation(counts, &by_class);
                    let val1 = weigh_validation(&counts[half..], &by_class);
                    let first = share0 * gain + self.by_bucket[bucket] * train0;
                    let second = share1 * gain + self.by_bucket[bucket] * train1;
                    rise += second * val1 - first * val0;
                    square += (second - first) * (val1 - val0);
                }
            }
            [rise - square - shares * (agree * loss), square, Ext::ZERO]
        };
        support.par_iter().with_min_len(GRAIN).map(of_bucket).reduce(Default::default, add)
    }

    /// The next round's coefficients or, once the group's variables are bound, its tables' values.
    pub fn next(&self, buckets: &Buckets, share: &[[Base; 2]]) -> Vec<Ext> {
        let variables = bits_for(buckets.classes) + bits_for(self.by_bucket.len());
        match &self.stage {
            Stage::Classes(support) => self.class_round(buckets, share, support).to_vec(),
            Stage::Labels(sum) => sum.round().to_vec(),
            Stage::Buckets(sum) if self.bound.len() < variables => sum.round().to_vec(),
            Stage::Buckets(sum) => sum.0.values().to_vec(),
        }
    }
}

/// The sums of share and count_train over the first cells, each times its weight.
#[inline]
fn weigh_training(counts: &[[u32; 2]], share: &[[Base; 2]], weights: &[Ext]) -> [Ext; 2] {
    let [mut shares, mut trains] = [Ext::ZERO; 2];
    for ((&[train, _], &[low, high]), &weight) in counts.iter().zip(share).zip(weights) {
        if train > 0 {
            shares += weight * join(low, high);
            trains += weight * Base::from_u32(train);
        }
    }
    [shares, trains]
}

/// The same sum of count_val.
#[inline]
fn weigh_validation(counts: &[[u32; 2]], weights: &[Ext]) -> Ext {
    let occupied = counts.iter().zip(weights).filter(|&(&[_, val], _)| val > 0);
    occupied.map(|(&[_, val], &weight)| weight * Base::from_u32(val)).sum()
}

/// Each size that occurs, and how many buckets have it.
pub fn uses(sizes: &[u32]) -> Vec<(u32, u32)> {
    let mut sizes = sizes.to_vec();
    sizes.par_sort_unstable();
    sizes.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u32)).collect()
}
