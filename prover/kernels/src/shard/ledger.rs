//! The ledger: the tables that belong to no row or bucket.

use std::ops::Range;

use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, bits_for, split};
use zkv_core::layout::{Small, Table, TreeId};
use zkv_core::market::Basis;
use zkv_core::proof::Leaves;
use zkv_core::valuation::{self, Coefficients};

use super::{Contents, expect, filled};
use crate::fractions::{Entries, ListLeaves, Source};
use crate::matrix::Values;
use crate::packed::{Bases, Pack, WIDTH, from_halves};
use crate::{Command, Job, Reply, ShardError, projection, reconstruction, weight};

#[derive(Default)]
pub(super) struct Ledger {
    /// Its lanes of the tree of sizes.
    lanes: Range<usize>,
    /// The axes, with their entries and their skew.
    basis: Option<(Basis, [Entries; 2])>,
    uses: Vec<u32>,
    /// The rows of the public table that lie in those lanes.
    coefficients: Vec<Coefficients>,
    digits: Vec<u16>,
    tallies: Vec<(Small, Vec<Base>)>,
}

impl Ledger {
    pub fn new(lanes: Range<usize>, basis: Option<Basis>) -> Result<Self, ShardError> {
        basis.iter().try_for_each(Basis::validate).map_err(|_| ShardError::Input)?;
        let basis = basis.map(|basis| (basis.clone(), projection::basis_entries(&basis)));
        Ok(Self { lanes, basis, ..Self::default() })
    }

    fn tally(&self, small: Small) -> Option<&[Base]> {
        self.tallies.iter().find(|(other, _)| *other == small).map(|(_, tally)| &tally[..])
    }

    /// Completes the four tallies of a projection. Each padding leaf counts as a zero.
    fn record_tallies(&mut self, job: &Job, of_blocks: &[i64]) -> Result<(), ShardError> {
        let Some((_, [entries, skew])) = &self.basis else { return Ok(()) };
        let own = [entries.tally(Small::Basis), skew.tally(Small::Skew)].concat();
        let mut counts = of_blocks.iter().copied().chain(own.into_iter().map(i64::from)).map(Base::from_i64);
        for small in Small::PROJECTED {
            let mut tally: Vec<Base> = counts.by_ref().take(1 << small.bits()).collect();
            expect(tally.len() == 1 << small.bits())?;
            let leaves = Base::from_u64(1 << job.layout().shape(TreeId::Entries(small)).bits());
            let padding = leaves - tally.iter().copied().sum::<Base>();
            tally[small.zero()] += padding;
            self.tallies.push((small, tally));
        }
        Ok(())
    }
}

impl Contents for Ledger {
    fn apply(&mut self, job: &Job, command: &Command) -> Result<Reply, ShardError> {
        let layout = job.layout();
        match command {
            Command::Record { uses, totals, tallies } => {
                expect(uses.len() <= layout.training_rows + 1 && totals.len() == layout.providers)?;
                self.uses = vec![0; layout.training_rows + 1];
                self.uses[..uses.len()].copy_from_slice(uses);
                let all = 1 << layout.shape(TreeId::Sizes).lane_bits;
                let table = (0..self.uses.len()).zip(valuation::coefficients(layout.fraction_bits));
                self.coefficients = table
                    .filter(|(size, _)| self.lanes.contains(&(size % all)))
                    .map(|(_, row)| row)
                    .collect();
                self.digits = reconstruction::digits(totals);
                self.record_tallies(job, tallies)?;
            }
            Command::SetSpread(spread) => {
                expect(spread.len() == 1 << Small::Dots.bits())?;
                // All leaves together weigh the sum of 2^k. What the live ones leave is the padding's.
                let mut spread = spread.clone();
                let all = Ext::from_u64((1 << (1 << bits_for(layout.depth))) - 1);
                let padding = all - spread.iter().copied().sum::<Ext>();
                spread[Small::Dots.zero()] += padding;
                self.tallies.push((Small::Dots, spread.into_iter().flat_map(split).collect()));
            }
            _ => return Err(ShardError::Unexpected),
        }
        Ok(Reply::Done)
    }

    fn values(&self, table: Table) -> Option<Values<'_>> {
        match table {
            Table::Basis => Some(Values::I16(&self.basis.as_ref()?.0.entries)),
            Table::Uses => filled(&self.uses).map(Values::U32),
            Table::Digits => filled(&self.digits).map(Values::U16),
            Table::Tally(small) => self.tally(small).map(Values::Field),
            _ => None,
        }
    }

    fn source<'a>(&'a self, job: &'a Job, leaves: &'a Leaves) -> Option<Source<'a>> {
        let lanes = 1 << job.layout().shape(leaves.id()).lane_bits;
        Some(match *leaves {
            Leaves::Entries(Small::Basis, _) => Source::Entries(&self.basis.as_ref()?.1[0]),
            Leaves::Entries(Small::Skew, _) => Source::Entries(&self.basis.as_ref()?.1[1]),
            Leaves::Sizes { fold, pole } => {
                let (uses, denominators) = (filled(&self.uses)?, weight::folded(fold, pole));
                // The lanes that are held make a list of their own.
                let held = self.lanes.len();
                let size = move |index: usize| {
                    (index >> held.ilog2()) * lanes + self.lanes.start + (index & (held - 1))
                };
                let row = move |index: usize| {
                    self.coefficients
                        .get(index)
                        .map_or([0; 3], |row| [size(index) as i64, row.gain, row.loss])
                };
                let leaves = move |indices: [usize; WIDTH]| {
                    let uses = Bases::from_fn(|lane| {
                        Base::from_u32(uses.get(size(indices[lane])).copied().unwrap_or(0))
                    });
                    [from_halves([uses, Bases::ZERO]), denominators(indices.map(row))]
                };
                Source::Nodes(Box::new(ListLeaves {
                    length: uses.len().div_ceil(lanes) * held,
                    lanes: held,
                    leaves,
                }))
            }
            Leaves::Values(small, pole) => {
                let (tally, pole) = (self.tally(small)?, Pack::from(pole + Ext::from_usize(small.zero())));
                let columns = tally.len() >> small.bits();
                let leaves = move |indices: [usize; WIDTH]| {
                    let half = |half| Bases::from_fn(|lane| tally[indices[lane] * columns + half]);
                    let tally = from_halves([half(0), if columns == 2 { half(1) } else { Bases::ZERO }]);
                    [tally, pole - Bases::from_fn(|lane| Base::from_usize(indices[lane]))]
                };
                Source::Nodes(Box::new(ListLeaves { length: 1 << small.bits(), lanes, leaves }))
            }
            _ => return None,
        })
    }
}
