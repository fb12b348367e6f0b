//! The commitments that a party can work out by itself.

use rayon::prelude::*;
use zkv_core::field::bits_for;
use zkv_core::keys::{Key, Root};
use zkv_core::layout::Grid;
use zkv_core::market::{Basis, Commitment, Committer, Opening, Receipt, Terms};
use zkv_core::merkle::Crown;

use crate::matrix::{Committed, Encoder, Sheet, Values};

/// The commitment to an opening, which must pass [`Opening::check_against`] for these terms. If they are
/// a contract's, it must pass [`check_opening`](zkv_core::market::Contract::check_opening) instead.
pub fn commit(terms: &Terms, opening: &Opening) -> Commitment {
    commit_with_crowns(terms, opening).0
}

/// [`commit`], with each matrix's crown. An operator who has those need not encode the rows in full.
pub fn commit_with_crowns(terms: &Terms, opening: &Opening) -> (Commitment, Vec<Crown>) {
    let Opening { party, rows, secret, basis, .. } = opening;
    let matrices = Matrices::new(terms, party, secret);
    let block = |(number, range): (usize, std::ops::Range<usize>)| {
        let features = &rows.features[range.start * rows.width..range.end * rows.width];
        matrices.block(number, features, &rows.labels[range])
    };
    // One block at a time, so that memory does not grow with the rows. Each uses every thread.
    let blocks = terms.blocks(rows.len()).enumerate().map(block);
    let (roots, crowns) = blocks.chain(basis.iter().map(|basis| matrices.basis(basis))).unzip();
    (Commitment { party: party.clone(), roots }, crowns)
}

/// Commits one party's matrices, each by itself, to its bound root and its crown.
pub struct Matrices<'a> {
    terms: &'a Terms,
    party: &'a Committer,
    secret: &'a Key,
    encoder: Encoder,
}

impl<'a> Matrices<'a> {
    /// Those of this party under this secret.
    pub fn new(terms: &'a Terms, party: &'a Committer, secret: &'a Key) -> Self {
        Self { terms, party, secret, encoder: Encoder::new(terms.code) }
    }

    /// The block with this number, whose features are a row after another.
    pub fn block(&self, number: usize, features: &[i16], labels: &[u16]) -> (Root, Crown) {
        zkv_system::stop::checkpoint();
        let sheet = |columns, values| block_sheet(self.terms, labels.len(), columns, values);
        self.commit(
            number,
            &[sheet(self.terms.features(), Values::I16(features)), sheet(1, Values::U16(labels))],
        )
    }

    /// The buyer's axes, which follow its blocks.
    pub fn basis(&self, basis: &Basis) -> (Root, Crown) {
        let axes = basis.axes().len();
        let grid = Grid::new(axes, bits_for(axes), basis.width, self.terms.code.width_bits);
        let number = self.terms.blocks(self.party.rows).len();
        self.commit(number, &[Sheet { grid, values: Values::I16(&basis.entries) }])
    }

    fn commit(&self, matrix: usize, sheets: &[Sheet]) -> (Root, Crown) {
        let committed = Committed::new(&self.encoder, self.party.matrix_key(matrix, self.secret), sheets);
        (self.party.bind(matrix, committed.root()), committed.into_crown())
    }
}

/// The commitment to each block of a receipt's scores, to compare with those that a proof gives.
pub fn score_roots(terms: &Terms, receipt: &Receipt) -> Vec<Root> {
    let encoder = Encoder::new(terms.code);
    let block = |(number, scores): (usize, &[i64])| {
        let sheet = block_sheet(terms, scores.len(), 1, Values::I64(scores));
        Committed::new(&encoder, block_score_key(&receipt.score_key, number), &[sheet]).root()
    };
    receipt.scores.par_chunks(1 << terms.block_bits).enumerate().map(block).collect()
}

/// The key of the commitment to one block of a provider's scores.
pub fn block_score_key(score_key: &Key, number: usize) -> Key {
    score_key.derive("block", number)
}

fn block_sheet<'a>(terms: &Terms, rows: usize, columns: usize, values: Values<'a>) -> Sheet<'a> {
    Sheet { grid: Grid::new(rows, terms.block_bits, columns, terms.code.width_bits), values }
}
