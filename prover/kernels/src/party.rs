//! The commitments that a party can work out by itself.

use rayon::prelude::*;
use zkv_core::field::bits_for;
use zkv_core::keys::{Key, Root};
use zkv_core::layout::Grid;
use zkv_core::market::{Commitment, Opening, Receipt, Terms};
use zkv_core::merkle::Crown;

use crate::matrix::{Committed, Encoder, Sheet, Values};

/// The commitment to an opening, which must pass [`Opening::check_against`] for these terms. If they are
/// a contract's, it must pass [`check_opening`](zkv_core::market::Contract::check_opening) instead.
pub fn commit(terms: &Terms, opening: &Opening) -> Commitment {
    commit_with_crowns(terms, opening).0
}

/// [`commit`], with each matrix's crown. An operator who has those need not encode the rows in full.
pub fn commit_with_crowns(terms: &Terms, opening: &Opening) -> (Commitment, Vec<Crown>) {
    let (encoder, Opening { party, rows, secret, .. }) = (Encoder::new(terms.code), opening);
    let commit = |matrix: usize, sheets: &[Sheet]| {
        let committed = Committed::new(&encoder, party.matrix_key(matrix, secret), sheets);
        (party.bind(matrix, committed.root()), committed.into_crown())
    };
    let block = |(number, range): (usize, std::ops::Range<usize>)| {
        zkv_system::stop::checkpoint();
        let features = Values::I16(&rows.features[range.start * rows.width..range.end * rows.width]);
        let labels = block_sheet(terms, range.len(), 1, Values::U16(&rows.labels[range.clone()]));
        commit(number, &[block_sheet(terms, range.len(), rows.width, features), labels])
    };
    // One block at a time, so that memory does not grow with the rows. Each uses every thread.
    let mut matrices: Vec<_> = terms.blocks(rows.len()).enumerate().map(block).collect();
    if let Some(basis) = &opening.basis {
        let axes = basis.axes().len();
        let grid = Grid::new(axes, bits_for(axes), basis.width, terms.code.width_bits);
        matrices.push(commit(matrices.len(), &[Sheet { grid, values: Values::I16(&basis.entries) }]));
    }
    let (roots, crowns) = matrices.into_iter().unzip();
    (Commitment { party: party.clone(), roots }, crowns)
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
