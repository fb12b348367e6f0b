//! The simulator: an accepted conversation from the public sizes, the pool and the coins alone.
//!
//! It commits to tables of zeros, and sends noise in place of every secret, masked value and voucher's hash.
//! That leaves each named check false by a known amount. Knowing the scale beforehand, it makes up the
//! difference in the one value that each check sends in the clear.

use std::ops::Range;

use zkv_core::field::{Coins, Ext};
use zkv_core::keys::{Key, Root, VoucherHash};
use zkv_core::layout::{Layout, Step};
use zkv_core::market::{Clauses, Format, Roster, Statement};
use zkv_core::merkle::Opened;
use zkv_core::proof::{Clear, Commit, End, Fork, Gathering, Prover, Puzzle, Secret};
use zkv_core::{Rejection, Verified};

use crate::market::{bind_to, publish};
use crate::matrix::{self, Matrix};
use crate::secrets::Hiding;
use crate::sheet::Sheets;
use crate::{Cheat, Foreseen, Sheet, prover, record, seal_under};

/// The simulator's side of the conversation.
pub struct Simulator {
    /// The roster that it was given, with its own commitments in place of the parties', and sealed.
    pub statement: Statement,
    layout: Layout,
    pool: u64,
    matrices: Vec<Matrix>,
    masks: Matrix,
    noise: Coins,
    /// The scale of the revealed pads, when it was last seen.
    scale: Ext,
}

impl Simulator {
    /// Reads only the terms, names and row counts of `roster`. Commitments hide, so those to zeros
    /// stand in for the parties' own.
    pub fn new(roster: Roster, pool: u64, key: &Key) -> Self {
        Self::of_format(Format::One, roster, pool, key)
    }

    /// The same, in any format.
    pub fn of_format(format: Format, roster: Roster, pool: u64, key: &Key) -> Self {
        Self::under(format, None, roster, pool, key)
    }

    /// The same, with any clauses added to the terms.
    pub fn under(
        format: Format,
        clauses: Option<&Clauses>,
        mut roster: Roster,
        pool: u64,
        key: &Key,
    ) -> Self {
        bind_to(clauses, &mut roster);
        let layout = Layout::of(&seal_under(format, clauses, roster.clone()));
        let mut zeros = Sheets::default();
        let honest = &mut Cheat::default();
        let mut matrices = Vec::new();
        for (index, matrix) in layout.matrices.iter().enumerate() {
            matrix.tables.iter().for_each(|&table| zeros.insert(table, Sheet::of(&layout, table)));
            matrices.push(Matrix::commit(&layout, matrix, &zeros, &key.derive("matrix", index), honest));
            if matrix.step == Step::Statement {
                publish(&mut roster, &layout, matrix, matrices[index].root());
            }
        }
        let masks = Matrix::commit_masks(&layout, &Hiding::new(&layout, key), key, honest);
        let statement = seal_under(format, clauses, roster);
        let noise = key.coins("noise", 0);
        Self { statement, layout, pool, matrices, masks, noise, scale: Ext::default() }
    }

    /// Rehearses once to learn the scale, rewinds, and returns the second conversation.
    pub fn run(&mut self, coins: &Foreseen) -> (Vec<u8>, Result<Verified, Rejection>) {
        let statement = self.statement.clone();
        let _rehearsal = record(&statement, self, &mut coins.clone());
        record(&statement, self, &mut coins.clone())
    }

    fn noise(&mut self, count: usize) -> Vec<Ext> {
        (0..count).map(|_| self.noise.ext()).collect()
    }
}

impl Prover for Simulator {
    fn commit(&mut self, commit: Commit, _: usize) -> Result<Vec<Root>, Rejection> {
        let steps = self.layout.matrices.iter().map(|matrix| matrix.step).chain([Step::Results]);
        let due =
            self.matrices.iter().chain([&self.masks]).zip(steps).filter(|(_, step)| *step == commit.step());
        Ok(due.map(|(matrix, _)| matrix.root()).collect())
    }

    fn pool(&mut self) -> Result<u64, Rejection> {
        Ok(self.pool)
    }

    fn padded(&mut self, _: Secret, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        Ok(self.noise(pads.len()))
    }

    fn clear(&mut self, clear: Clear, count: usize) -> Result<Vec<Ext>, Rejection> {
        Ok(match clear {
            Clear::Values(_) => self.noise(count),
            Clear::Combination(weights) => matrix::combine(self.matrices.iter(), weights, &self.masks),
            Clear::Forms(forms) => {
                let (rows, blinding) = (self.masks.masked_pads(self.scale), self.layout.code.queries);
                let shown: Vec<Ext> = rows.iter().flat_map(|row| &row[blinding..]).copied().collect();
                forms.iter().map(|form| self.scale * form.constant + form.linear(&shown)).collect()
            }
            Clear::Pads(scale) => {
                self.scale = scale;
                self.masks.masked_pads(scale).concat()
            }
        })
    }

    fn voucher_hashes(&mut self, pads: Range<usize>) -> Result<Vec<VoucherHash>, Rejection> {
        let mut hash = || [(); 4].map(|()| self.noise.word().to_le_bytes()).as_flattened().try_into();
        Ok(pads.map(|_| VoucherHash(hash().expect("four words are 32 bytes"))).collect())
    }

    fn masked_totals(&mut self, _: Ext, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        Ok(self.noise(pads.len()))
    }

    fn fork(&mut self, _: &[Fork], _: usize) -> Result<(), Rejection> {
        Ok(())
    }

    fn gathered(
        &mut self,
        _: &Gathering,
        _: Option<&[Ext]>,
        pads: Range<usize>,
    ) -> Result<Vec<Ext>, Rejection> {
        Ok(self.noise(pads.len()))
    }

    fn commit_spread(&mut self, _: &[End], count: usize) -> Result<Vec<Root>, Rejection> {
        self.commit(Commit::Spread { point: &[] }, count)
    }

    fn nonce(&mut self, puzzle: Puzzle) -> Result<u64, Rejection> {
        Ok(prover::solve(puzzle))
    }

    fn open(&mut self, columns: &[usize], _: &[usize]) -> Result<Vec<Opened>, Rejection> {
        Ok(self.matrices.iter().chain([&self.masks]).map(|matrix| matrix.open(columns)).collect())
    }
}
