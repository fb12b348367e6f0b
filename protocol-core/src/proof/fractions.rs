//! Sums of fractions, by GKR over a binary tree (LogUp-GKR, after Papini and Haböck).
//!
//! A node is a pair (p, q) that stands for p / q. Its children differ in their lowest bit, and
//!
//! ```text
//! p = p0 * q1 + tilt * p1 * q0        q = q0 * q1
//! ```
//!
//! So the root is the sum of the leaves, each weighted by the tilts of its index's set bits. A weight
//! that factors by bit can thus stay out of the numerators.

use serde::{Deserialize, Serialize};

use super::channel::Channel;
use super::{Check, Hidden, Naming, Rejection, Secret, segments, sumcheck};
use crate::field::{Ext, PrimeCharacteristicRing};
use crate::layout::{Layout, Small, TreeId};

/// A tree's leaves, with the challenges that they depend on. Padding leaves are `0 / pole`, except
/// among entries, where they are those of the value zero.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Leaves {
    /// `(train * (a + eq(r, row)) + b * val) / (pole - bucket - g * label)`.
    Rows(Naming),
    /// `(a * count_train + b * count_val + share) / (pole - bucket - g * class)`.
    Cells(Naming),
    /// `1 / (pole - size - fold * gain - fold^2 * loss)`, from each bucket's committed values.
    Buckets {
        /// Folds a tuple into one element.
        fold: Ext,
        /// The pole.
        pole: Ext,
    },
    /// `uses / (pole - size - fold * gain - fold^2 * loss)`, from the public table.
    Sizes {
        /// Folds a tuple into one element.
        fold: Ext,
        /// The pole.
        pole: Ext,
    },
    /// `1 / (pole - entry)`, for this pole.
    Entries(Small, Ext),
    /// `tally / (pole - value)`, for this pole.
    Values(Small, Ext),
}

impl Leaves {
    /// The tree's name.
    pub fn id(&self) -> TreeId {
        match *self {
            Self::Rows(_) => TreeId::Rows,
            Self::Cells(_) => TreeId::Cells,
            Self::Buckets { .. } => TreeId::Buckets,
            Self::Sizes { .. } => TreeId::Sizes,
            Self::Entries(small, _) => TreeId::Entries(small),
            Self::Values(small, _) => TreeId::Values(small),
        }
    }

    /// A padding leaf's numerator and denominator.
    pub fn padding(&self) -> [Ext; 2] {
        match *self {
            Self::Entries(_, pole) => [Ext::ONE, pole],
            Self::Rows(Naming { pole, .. }) | Self::Cells(Naming { pole, .. }) => [Ext::ZERO, pole],
            Self::Buckets { pole, .. } | Self::Sizes { pole, .. } | Self::Values(_, pole) => {
                [Ext::ZERO, pole]
            }
        }
    }
}

/// A tree of fractions.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tree {
    /// Its leaves.
    pub leaves: Leaves,
    /// The tilt of each bit of a leaf's index, from the lowest.
    pub tilts: Vec<Ext>,
}

impl Tree {
    /// The tree in which all leaves weigh the same.
    pub(super) fn level(layout: &Layout, leaves: Leaves) -> Self {
        Self { tilts: vec![Ext::ONE; layout.shape(leaves.id()).bits()], leaves }
    }
}

/// A claim on one layer: the extension of `p + mix * q` at a point.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Layer {
    /// The point, with a coordinate for each level above this layer.
    pub point: Vec<Ext>,
    /// Joins numerators and denominators.
    pub mix: Ext,
}

/// A numerator and a denominator.
pub(super) struct Fraction {
    pub top: Hidden,
    pub bottom: Hidden,
}

/// What is left of a tree: its root is the leaves' sum, if their extensions at `point` are `leaf`.
pub(super) struct Reduced {
    pub root: Fraction,
    /// The inverse of the root's denominator.
    pub inverse: Hidden,
    pub point: Vec<Ext>,
    pub leaf: Fraction,
}

/// Walks from the root to the leaves.
pub(super) fn verify(channel: &mut Channel, tree: &Tree) -> Result<Reduced, Rejection> {
    let id = tree.leaves.id();
    let [mut p, mut q] = channel.receive(Secret::Root(tree))?;
    let root = Fraction { top: p.clone(), bottom: q.clone() };
    // 0 / 0 would equal anything.
    let inverse = channel.require_nonzero(Check::Root(id), &q)?;

    let mut point = Vec::new();
    for &tilt in tree.tilts.iter().rev() {
        let [mix] = channel.draw();
        let layer = &Layer { point, mix };
        let (bound, claim) = sumcheck::verify_layer(channel, layer, p + q * mix)?;
        let [p0, q0, p1, q1] = channel.receive(Secret::Children { layer, bound: &bound })?;
        let products = [(&q0 * mix + &p0, q1.clone()), (&p1 * tilt, q0.clone())];
        channel.require_products(Check::Layers(id), &products, claim)?;
        let [r] = channel.draw();
        point = [vec![r], bound].concat();
        (p, q) = (p0 * (Ext::ONE - r) + p1 * r, q0 * (Ext::ONE - r) + q1 * r);
    }
    Ok(Reduced { root, inverse, point, leaf: Fraction { top: p, bottom: q } })
}

/// Requires the tree `id`, whose root is `left`, to have the same sum as its other side.
pub(super) fn balance(
    channel: &mut Channel,
    id: TreeId,
    left: &Fraction,
    right: &Fraction,
) -> Result<(), Rejection> {
    let crossed =
        [(left.top.clone(), right.bottom.clone()), (&right.top * Ext::NEG_ONE, left.bottom.clone())];
    channel.require_products(Check::Balance(id), &crossed, Ext::ZERO)
}

/// The pads that a tree of this height spends.
pub(super) fn tree_pads(height: usize) -> usize {
    5 + (0..height).map(|above| 2 * above + 7).sum::<usize>()
}

/// The pads that the trees of both sides and their balance spend.
pub(super) fn pads(layout: &Layout, sides: [TreeId; 2]) -> usize {
    segments::pads(layout, sides[0]) + segments::pads(layout, sides[1]) + 3
}
