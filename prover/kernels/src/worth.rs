//! A cell's worth under a payoff: `sum over truth of payoff[label][truth] * count_val[truth]`.
//!
//! A bucket has few classes of validation row, and worth matters only where there is a training row. So no table
//! of it is made, and only counts that are not zero are multiplied.

use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, base_bytes, join, split};
use zkv_core::market::Payoff;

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

/// A payoff's extension in the label, with the label's lowest bits bound.
pub struct BoundPayoff {
    /// For each run of labels that differ only in bound bits, an entry for each truth. Padding labels have zeros.
    runs: Vec<Vec<Ext>>,
}

impl BoundPayoff {
    pub fn new(payoff: &Payoff) -> Self {
        let classes = payoff.classes();
        let row = |label| payoff.row(label).iter().copied().map(Ext::from_i32).collect();
        let mut runs: Vec<Vec<Ext>> = (0..classes).map(row).collect();
        runs.resize(classes.next_power_of_two(), vec![Ext::ZERO; classes]);
        Self { runs }
    }

    /// The bytes that one for this many classes takes, with its first fold beside it.
    pub fn bytes(classes: usize) -> usize {
        size_of::<Ext>() * classes * classes.next_power_of_two() * 3 / 2
    }

    /// Binds the lowest bit that is left.
    pub fn bind(&mut self, r: Ext) {
        let fold = |[low, high]: &[Vec<Ext>; 2]| {
            low.iter().zip(high).map(|(&low, &high)| low + r * (high - low)).collect()
        };
        self.runs = self.runs.as_chunks().0.iter().map(fold).collect();
    }

    /// The weight of each class's count of validation rows, once every bit is bound.
    pub fn by_truth(&self) -> &[Ext] {
        &self.runs[0]
    }

    /// The worth of a run of labels. At most 256 products of 96 bits are added, and reduced once.
    #[inline]
    pub fn worth(&self, run: usize, probes: &Probes) -> Ext {
        let entries = &self.runs[run];
        let mut sums = [0u128; 2];
        for probe in &probes.0 {
            for (sum, half) in sums.iter_mut().zip(split(entries[probe.truth])) {
                *sum += u128::from(u64::from_le_bytes(base_bytes(half))) * u128::from(probe.count);
            }
        }
        let [low, high] = sums.map(reduce);
        join(low, high)
    }
}

/// The residue of a number below 2^104. 2^64 is 2^32 - 1 modulo p.
#[inline]
fn reduce(number: u128) -> Base {
    Base::new(number as u64) + Base::new((number >> 64) as u64) * Base::from_u32(u32::MAX)
}
