//! Why a proof is refused.

use std::fmt;

use crate::layout::{Small, TreeId};
use crate::market::FormatError;

/// The first thing that was found wrong with a proof.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// The file or its statement is malformed, cut short, too long or wrongly sealed.
    #[error("format check: {0}")]
    Format(#[from] FormatError),
    /// A number is not written in its one allowed form.
    #[error("format check: it holds a number outside the field")]
    NotCanonical,
    /// The pool is one that no scores can add up to.
    #[error("pool check: the pool is 2^62 or more")]
    PoolRange,
    /// A nonce does not solve its puzzle.
    #[error("proof-of-work check: a nonce does not fit the messages before it")]
    Work,
    /// Opened columns are not the committed ones.
    #[error("commitment check: the opened columns do not match the commitment of {0}")]
    Commitment(String),
    /// The revealed combination of rows is not the combination of the opened columns.
    #[error("column check: the revealed combination does not match the committed rows")]
    Combination,
    /// The revealed pads are not those in the opened columns.
    #[error("column check: the masked pads do not match their commitment")]
    Pads,
    /// An equation between hidden values is false.
    #[error("{0}")]
    Check(Check),
    /// A live prover stopped answering.
    #[error("the prover gave up")]
    Abandoned,
}

/// A named set of equations between hidden values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Check {
    /// A tree's root has a denominator other than zero and, in a fork, the quotient that is claimed.
    Root(TreeId),
    /// Each layer of a tree follows from the one below.
    Layers(TreeId),
    /// A tree's leaves have the right numerators.
    Numerators(TreeId),
    /// A tree's leaves have the right denominators.
    Denominators(TreeId),
    /// This tree has the sum of its other side.
    Balance(TreeId),
    /// The keys that were looked up are the signs of the dot products.
    Keys,
    /// `agree` follows from the counts, and the scores from the cells' weights.
    Weights,
    /// The digits are bits, and give the pool.
    Pool,
    /// The digits spell the providers' totals.
    Totals,
    /// The answers to all queries follow from the rows' evaluations.
    Claims,
    /// The rows' evaluations are those of the revealed combination.
    Evaluations,
    /// The totals that vouchers are tested against are the committed ones.
    Vouchers,
    /// What the segments' trees of this name claim of their rows adds up to what is committed.
    Gathered(TreeId),
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (tree, fault) = match *self {
            Self::Root(tree) => (tree, "has a zero denominator or a wrong quotient"),
            Self::Layers(tree) => (tree, "is added up wrongly"),
            Self::Numerators(tree) => (tree, "has the wrong numerators"),
            Self::Denominators(tree) => (tree, "is not over the committed values"),
            Self::Balance(tree) => (tree, "does not balance"),
            Self::Gathered(tree) => (tree, "is not over each segment's own rows"),
            Self::Keys => return f.write_str("hashing check: a bucket is not the one that the signs give"),
            Self::Weights => return f.write_str("weight check: the scores do not follow from the counts"),
            Self::Pool => return f.write_str("reconstruction check: the totals do not add up to the pool"),
            Self::Totals => return f.write_str("reconstruction check: a total is not the sum of its scores"),
            Self::Vouchers => return f.write_str("voucher check: a masked total is not the committed one"),
            Self::Claims => return f.write_str("opening check: a claim about a committed table is false"),
            Self::Evaluations => return f.write_str("opening check: a committed row is misreported"),
        };
        let small = |small| match small {
            Small::Dots => ("hashing", "the dot products"),
            Small::Reduced => ("projection", "the reduced rows"),
            Small::Remainders => ("projection", "the rounding errors"),
            Small::Basis => ("projection", "the axes"),
            Small::Skew => ("projection", "the axes' products"),
        };
        let (range, (module, subject)) = match tree {
            TreeId::Rows => ("", ("lookup", "the rows' cells")),
            TreeId::Cells => ("", ("histogram", "the cells' counts")),
            TreeId::Buckets => ("", ("weight", "the buckets' coefficients")),
            TreeId::Sizes => ("", ("weight", "the public table of coefficients")),
            TreeId::Entries(entries) => ("", small(entries)),
            TreeId::Values(entries) => ("the range of ", small(entries)),
        };
        write!(f, "{module} check: the sum over {range}{subject} {fault}")
    }
}
