//! What the verifier asks of a prover.
//!
//! Each question says in full what an honest answer is. A stored proof ignores that and reads on.

use std::ops::Range;

use super::{End, Fork, Gathering, Hidden, Layer, Puzzle, Query, Rejection, Slice, Tree};
use crate::field::Ext;
use crate::keys::{Root, VoucherHash};
use crate::layout::Step;
use crate::merkle::Opened;

/// The other side of the conversation. It must give as many values as it is asked for.
pub trait Prover {
    /// The roots of one step's matrices, in the layout's order. Step 1 ends with the masks' root.
    fn commit(&mut self, commit: Commit, count: usize) -> Result<Vec<Root>, Rejection>;
    /// The pool.
    fn pool(&mut self) -> Result<u64, Rejection>;
    /// Secret values, each plus the pad with the matching index.
    fn padded(&mut self, secret: Secret, pads: Range<usize>) -> Result<Vec<Ext>, Rejection>;
    /// Values that are already masked.
    fn clear(&mut self, clear: Clear, count: usize) -> Result<Vec<Ext>, Rejection>;
    /// The least solution of a puzzle.
    fn nonce(&mut self, puzzle: Puzzle) -> Result<u64, Rejection>;
    /// These columns of every matrix and then of the masks, which have these heights.
    fn open(&mut self, columns: &[usize], heights: &[usize]) -> Result<Vec<Opened>, Rejection>;

    /// Each provider's [`Voucher::hash`](crate::market::Voucher::hash), with the pad in its place among
    /// these. Format 1 never asks, so a prover of that format alone need not answer.
    fn voucher_hashes(&mut self, _pads: Range<usize>) -> Result<Vec<VoucherHash>, Rejection> {
        Err(Rejection::Abandoned)
    }
    /// Each provider's total times this scale, plus that same pad. Format 1 never asks.
    fn masked_totals(&mut self, _scale: Ext, _pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        Err(Rejection::Abandoned)
    }

    /// The questions from here to the last pad of `forks[segment]` are about that segment's tree. No fork
    /// depends on another, so all can be worked out when the first begins.
    ///
    /// This method and the next two are called only where there are several segments.
    fn fork(&mut self, _forks: &[Fork], _segment: usize) -> Result<(), Rejection> {
        Err(Rejection::Abandoned)
    }
    /// A gathering's sum or, given the challenges so far, a round of its sumcheck. Each value is plus its pad.
    fn gathered(
        &mut self,
        _gathering: &Gathering,
        _bound: Option<&[Ext]>,
        _pads: Range<usize>,
    ) -> Result<Vec<Ext>, Rejection> {
        Err(Rejection::Abandoned)
    }
    /// In place of [`Commit::Spread`]: the sum of each segment's spread at its own end, times its weight.
    fn commit_spread(&mut self, _ends: &[End], _count: usize) -> Result<Vec<Root>, Rejection> {
        Err(Rejection::Abandoned)
    }
}

/// The prover's three commitments.
#[derive(Clone, Copy, Debug)]
pub enum Commit<'a> {
    /// Scores, histograms and all else that no challenge affects.
    Results,
    /// For each cell, the sum of `eq(point, row)` over its training rows.
    Share {
        /// A point for the row.
        point: &'a [Ext],
    },
    /// For each value, the sum of `eq(point, (row, table)) * 2^k` over the dot products that have it.
    /// Each padding leaf of their tree counts as a dot product of zero.
    Spread {
        /// A point for the row, then for the table.
        point: &'a [Ext],
    },
}

impl Commit<'_> {
    /// The step whose matrices are committed.
    pub fn step(&self) -> Step {
        match self {
            Self::Results => Step::Results,
            Self::Share { .. } => Step::Share,
            Self::Spread { .. } => Step::Spread,
        }
    }
}

/// Values that are sent under pads. In a sumcheck, `bound` lists the challenges so far, and a round's
/// polynomial is sent as its coefficients from degree one up.
#[derive(Clone, Copy, Debug)]
pub enum Secret<'a> {
    /// A tree's root: the numerator, then the denominator.
    Root(&'a Tree),
    /// A round of a layer's sumcheck, without the factor `eq` of the variables up to this one.
    LayerRound {
        /// The layer.
        layer: &'a Layer,
        /// The challenges so far.
        bound: &'a [Ext],
    },
    /// The extensions of a layer's children where its sumcheck ended: p0, q0, p1, q1.
    Children {
        /// The layer.
        layer: &'a Layer,
        /// The point.
        bound: &'a [Ext],
    },
    /// A round of any other sumcheck.
    Round {
        /// What is summed.
        sum: Sum<'a>,
        /// The challenges so far.
        bound: &'a [Ext],
    },
    /// The answer to a query.
    Query(&'a Query),
    /// The sum of the pairs' products.
    Products(&'a [(Hidden, Hidden)]),
    /// A value's inverse.
    Inverse(&'a Hidden),
    /// The extension at this point of every matrix row's values, and last of the opening's mask's.
    Evaluations(&'a [Ext]),
}

/// What a sumcheck sums.
#[derive(Clone, Copy, Debug)]
pub enum Sum<'a> {
    /// Over (class, bucket), of degree 3:
    /// `share * (count_val * gain - agree * loss) + mix * eq(point, bucket) * count_train * count_val`.
    Weight {
        /// A point for the bucket.
        point: &'a [Ext],
        /// Joins the two sums.
        mix: Ext,
    },
    /// Over (digit, provider), of degree 3:
    /// `digit * (sign * place + mix * eq(point, .) * (digit - 1))`.
    Pool {
        /// A point for the digit, then for the provider.
        point: &'a [Ext],
        /// Joins the two sums.
        mix: Ext,
    },
    /// Over features, of degree 2: the product of two slices.
    Product([&'a Slice; 2]),
    /// Over places in a matrix row, of degree 2: for each strip of each query, the weight that it
    /// gives a place times the matrix rows combined by the weights that it gives them.
    Claims(&'a [Query]),
}

/// Values that are sent as they are.
#[derive(Clone, Copy, Debug)]
pub enum Clear<'a> {
    /// Hidden values, each of which holds a pad that is used for nothing else.
    Values(&'a [Hidden]),
    /// The coefficients of the opening's mask plus all matrix rows, each times its weight.
    Combination(&'a [Ext]),
    /// Each form's linear part, applied to the pads' mask.
    Forms(&'a [Hidden]),
    /// Row by row, the coefficients of the pads times this scale plus their mask.
    Pads(Ext),
}
