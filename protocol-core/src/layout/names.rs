//! The names of what is committed and what is summed.

use serde::{Deserialize, Serialize};

use crate::market::Basis;
use crate::valuation::NORM;

/// Small signed integers whose range the proof checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Small {
    /// Each row's dot product with each plane.
    Dots,
    /// Each row's coordinates after the projection.
    Reduced,
    /// What rounding took from each of those: `<row, axis> - 1024 * reduced`.
    Remainders,
    /// The entries of the axes, V.
    Basis,
    /// The entries of `V V^T - 2^20 I`.
    Skew,
}

impl Small {
    /// Those that only a projection has.
    pub const PROJECTED: [Self; 4] = [Self::Reduced, Self::Remainders, Self::Basis, Self::Skew];

    /// The integers are from `-2^(bits - 1)` to `2^(bits - 1) - 1`.
    pub fn bits(self) -> usize {
        match self {
            Self::Dots => 16,
            Self::Reduced | Self::Basis => Basis::ENTRY_BITS,
            Self::Remainders => NORM.ilog2() as usize,
            Self::Skew => Basis::SKEW_BITS,
        }
    }

    /// The index of the value zero in a tally.
    pub fn zero(self) -> usize {
        1 << (self.bits() - 1)
    }
}

/// A committed table. Each shard that holds it has its own rows of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Table {
    /// Row by feature.
    Features,
    /// Each row's class.
    Labels,
    /// Each training row's score.
    Scores,
    /// Row by axis.
    Reduced,
    /// Bucket by class, with two columns a class: the training rows, then the validation rows.
    Counts,
    /// Each bucket's gain, loss and agree.
    Coefficients,
    /// Bucket by class, with two columns a class: the halves of an extension element.
    Share,
    /// Axis by feature.
    Basis,
    /// How many buckets have each size.
    Uses,
    /// Provider by the 64 bits of its total plus 2^62.
    Digits,
    /// The weight of the entries that have each value, from the lowest value up. For dot products this
    /// is the *spread*, in two columns like [`Table::Share`]; for the others it is a count.
    Tally(Small),
}

/// When a matrix is committed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    /// By a party, before the seal.
    Statement,
    /// By the prover, before any challenge.
    Results,
    /// Once the point of the scores is drawn.
    Share,
    /// Once the lookup has left its claim on the keys.
    Spread,
}

/// A tree of fractions. They come in pairs that must have one sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TreeId {
    /// A leaf for each row and table.
    Rows,
    /// A leaf for each cell: the other side of [`TreeId::Rows`].
    Cells,
    /// A leaf for each bucket.
    Buckets,
    /// A leaf for each size that a bucket can have: the other side of [`TreeId::Buckets`].
    Sizes,
    /// A leaf for each of some small integers.
    Entries(Small),
    /// A leaf for each value in their range: the other side of [`TreeId::Entries`].
    Values(Small),
}
