//! Whether one group of rows has more twins than chance explains.
//!
//! Groups are compared class by class, after Mantel and Haenszel, since providers' classes differ.

use std::collections::BTreeMap;

use super::Origin;
use super::pool::Pool;

/// How far a group must stand out.
#[derive(Clone, Copy)]
pub(super) struct Bar {
    /// Its twins beyond the expected number, against the other two groups together.
    excess: f64,
    /// The same in standard deviations. Twins come in pairs, so these are worth less than usual.
    deviations: f64,
    /// Its odds of a twin over those of each other group.
    odds: f64,
    /// Its rate of twins less that of each other group.
    margin: f64,
}

impl Bar {
    /// Enough to mention exact copies.
    pub const UNUSUAL: Self = Self { excess: 0.0, deviations: 0.0, odds: 2.0, margin: 0.0 };
    /// Enough to count near copies.
    pub const COUNTED: Self = Self { excess: 3.0, deviations: 5.0, odds: 2.0, margin: 0.0 };
    /// Either is enough to suspect a provider. Dense honest rows reach six deviations now and then, but only
    /// with a small margin, and a small market cannot reach nine.
    pub const SUSPECT: [Self; 2] = [
        Self { excess: 4.0, deviations: 9.0, odds: 2.5, margin: 0.05 },
        Self { excess: 4.0, deviations: 6.0, odds: 2.5, margin: 0.25 },
    ];
}

/// One party's counts in one class.
#[derive(Clone, Copy, Default)]
struct Counts {
    /// Its rows. Where twins are exclusive, only those that have none.
    rows: usize,
    /// By whose they are, the rows that have a twin among this party's.
    twins: [usize; 3],
    /// Its rows that have a twin among the buyer's.
    in_buyer: usize,
}

/// Rows with a twin, and rows without.
type Split = [f64; 2];

/// Who has twins where.
pub(super) struct Twins {
    /// By party, then by class.
    counts: Vec<BTreeMap<u16, Counts>>,
    /// The providers' rows, and their twins among the buyer's, by class.
    providers: Vec<Counts>,
    /// Whether a row has its twin in one party at most. One whose twin is in a third party then says nothing,
    /// so that no provider's copies can make another's rows look odd.
    exclusive: bool,
}

impl Twins {
    pub fn new(pool: &Pool) -> Self {
        let providers = vec![Counts::default(); pool.classes];
        Self { counts: vec![BTreeMap::new(); pool.parties.len()], providers, exclusive: false }
    }

    /// Counts for twins that are exclusive. Only rows with no twin are to be [added](Self::add_rows).
    pub fn exclusive(pool: &Pool) -> Self {
        Self { exclusive: true, ..Self::new(pool) }
    }

    pub fn add_rows(&mut self, party: usize, label: u16, rows: usize) {
        self.counts[party].entry(label).or_default().rows += rows;
        self.providers[usize::from(label)].rows += if party + 1 < self.counts.len() { rows } else { 0 };
    }

    /// Counts some of `holder`'s rows that have a twin in `party`.
    pub fn add_twins(&mut self, party: usize, holder: Origin, label: u16, rows: usize) {
        self.counts[party].entry(label).or_default().twins[holder as usize] += rows;
    }

    /// Counts some of a provider's rows that have a twin among the buyer's.
    pub fn add_twins_in_buyer(&mut self, provider: usize, label: u16, rows: usize) {
        self.counts[provider].entry(label).or_default().in_buyer += rows;
        self.providers[usize::from(label)].in_buyer += rows;
    }

    /// Whether the provider shares more with the rows of `origin` than chance explains.
    pub fn stand_out(&self, provider: usize, origin: Origin, bar: Bar) -> bool {
        let split = |twins: usize, rows: usize| {
            [twins as f64, (if self.exclusive { rows } else { rows - twins }) as f64]
        };
        let buyer = &self.counts[self.counts.len() - 1];
        let classes = self.counts[provider].iter().map(|(label, own)| {
            (own, buyer.get(label).copied().unwrap_or_default(), self.providers[usize::from(*label)])
        });
        let in_provider = classes.clone().map(|(own, buyer, all)| {
            let rows = [buyer.rows, own.rows, all.rows - own.rows];
            [0, 1, 2].map(|group| split(own.twins[group], rows[group]))
        });
        // Seen from the buyer's side, a provider cannot hide its copies behind repeats of its own.
        let in_buyer = classes.map(|(own, buyer, all)| {
            [
                split(buyer.twins[Origin::Own as usize], buyer.rows),
                split(own.in_buyer, own.rows),
                split(all.in_buyer - own.in_buyer, all.rows - own.rows),
            ]
        });
        clears(in_provider, origin, bar) || origin == Origin::Buyer && clears(in_buyer, Origin::Own, bar)
    }
}

/// Whether one of three groups clears the bar. It must exceed each of the others, so that one which is merely
/// unlike the rest makes no suspect.
fn clears(classes: impl Iterator<Item = [Split; 3]> + Clone, group: Origin, bar: Bar) -> bool {
    let against = |others: &[usize]| {
        let mut sums = Comparison::default();
        for splits in classes.clone() {
            let other =
                |side: usize| others.iter().map(|step| splits[(group as usize + step) % 3][side]).sum();
            sums.add(splits[group as usize], [0, 1].map(other));
        }
        sums
    };
    let both = against(&[1, 2]);
    let exceeds =
        |sums: Comparison| sums.more >= bar.odds * sums.fewer && sums.excess() >= bar.margin * sums.weight;
    both.excess() > bar.excess.max(bar.deviations * both.variance.sqrt())
        && [against(&[1]), against(&[2])].into_iter().all(exceeds)
}

/// Sums over the classes' two-by-two tables.
#[derive(Default)]
struct Comparison {
    /// The numerator of the odds ratio.
    more: f64,
    /// Its denominator.
    fewer: f64,
    /// What the excess is divided by to give a difference of rates.
    weight: f64,
    /// The variance of the excess, if the groups are alike.
    variance: f64,
}

impl Comparison {
    fn add(&mut self, [with, without]: Split, [others_with, others_without]: Split) {
        let (size, others) = (with + without, others_with + others_without);
        if size > 0.0 && others > 0.0 {
            let (all, weight) = (size + others, size * others / (size + others));
            self.more += with * others_without / all;
            self.fewer += without * others_with / all;
            self.weight += weight;
            self.variance += weight * (with + others_with) * (without + others_without) / (all * (all - 1.0));
        }
    }

    /// The group's twins beyond the expected number.
    fn excess(&self) -> f64 {
        self.more - self.fewer
    }
}
