//! All parties' rows under one numbering: the providers' in order, then the buyer's.

use std::ops::Range;

use zkv_core::limits;
use zkv_core::valuation::Rows;
use zkv_kernels::RowError;

pub(super) struct Pool<'a> {
    pub parties: Vec<&'a Rows>,
    /// The number of each party's first row, and then the number of all rows.
    starts: Vec<usize>,
    /// Each row's party.
    holders: Vec<u32>,
    /// One more than the greatest label.
    pub classes: usize,
}

impl<'a> Pool<'a> {
    pub fn new(providers: &[&'a Rows], validation: &'a Rows) -> Result<Self, RowError> {
        let parties = [providers, &[validation]].concat();
        let whole =
            |rows: &&Rows| rows.width == validation.width && rows.features.len() == rows.len() * rows.width;
        let count: usize = parties.iter().map(|rows| rows.len()).sum();
        if !limits::FEATURES.contains(&validation.width)
            || !parties.iter().all(whole)
            || u32::try_from(count).is_err()
        {
            return Err(RowError::Shape);
        }
        let (mut starts, mut holders) = (vec![0], Vec::with_capacity(count));
        for (party, rows) in (0..).zip(&parties) {
            holders.resize(holders.len() + rows.len(), party);
            starts.push(holders.len());
        }
        let classes =
            parties.iter().flat_map(|rows| &rows.labels).max().map_or(0, |&last| usize::from(last) + 1);
        Ok(Self { parties, starts, holders, classes })
    }

    pub fn len(&self) -> usize {
        self.holders.len()
    }

    /// The buyer's index among the parties.
    pub fn buyer(&self) -> usize {
        self.parties.len() - 1
    }

    pub fn rows_of(&self, party: usize) -> Range<usize> {
        self.starts[party]..self.starts[party + 1]
    }

    pub fn party(&self, row: usize) -> usize {
        self.holders[row] as usize
    }

    pub fn label(&self, row: usize) -> u16 {
        let party = self.party(row);
        self.parties[party].labels[row - self.starts[party]]
    }

    pub fn features(&self, row: usize) -> &'a [i16] {
        self.features_in(self.party(row), row)
    }

    /// The same where the row's party is known, which spares a look-up.
    pub fn features_in(&self, party: usize, row: usize) -> &'a [i16] {
        let Rows { width, features, .. } = self.parties[party];
        &features[(row - self.starts[party]) * width..][..*width]
    }
}
