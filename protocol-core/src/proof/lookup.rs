//! The lookup: each row, in each table, claims its cell.
//!
//! ```text
//! sum over (row, table) of (train (a + eq(r, row)) + b val) / (pole - bucket - g label)
//! ```
//!
//! where `bucket = table * 2^K + key`. The histogram is the other side of this sum.

use serde::{Deserialize, Serialize};

use super::channel::Channel;
use super::fractions::{self, Fraction};
use super::segments::{self, Scaled};
use super::{Check, End, Gathering, Hidden, Leaves, Rejection, Tree, gathering};
use crate::field::{Ext, PrimeCharacteristicRing};
use crate::layout::{Layout, Shape, TreeId};
use crate::multilinear::{Tensor, eq_first, moments};
use crate::soundness::Poles;

/// The challenges that the lookup and the histogram share.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Naming {
    /// r, the point at which the scores are claimed.
    pub point: Vec<Ext>,
    /// a, the weight of a training row.
    pub train: Ext,
    /// b, the weight of a validation row.
    pub val: Ext,
    /// g, which folds a class into its cell's name.
    pub class: Ext,
    /// The pole.
    pub pole: Ext,
}

impl Naming {
    pub(super) fn draw(channel: &mut Channel, point: Vec<Ext>) -> Result<Self, Rejection> {
        channel.grind(Poles::of(channel.layout, SIDES).grinding_bits())?;
        let [train, val, class, pole] = channel.draw();
        Ok(Self { point, train, val, class, pole })
    }
}

pub(super) const SIDES: [TreeId; 2] = [TreeId::Rows, TreeId::Cells];

/// A claim on the keys: each segment's extension over (row, table) at its end, times its weight.
pub(super) struct Keys {
    pub ends: Vec<End>,
    pub value: Hidden,
}

/// Returns the sum, and the claim on the keys that it rests on.
pub(super) fn verify(channel: &mut Channel, naming: &Naming) -> Result<(Fraction, Keys), Rejection> {
    let layout = channel.layout;
    let shapes = layout.shapes(TreeId::Rows);
    let tree =
        |shape: &Shape| Tree { leaves: Leaves::Rows(naming.clone()), tilts: vec![Ext::ONE; shape.bits()] };
    let trees = shapes.iter().map(|shape| Scaled { tree: tree(shape), scale: Ext::ONE });
    let trees = segments::verify(channel, trees.collect())?;

    // The numerators are public. They are zero on padding, so whatever is committed there is harmless.
    let (scored_row, scored_block) = naming.point.split_at(layout.block_bits);
    let scored_blocks = eq_first(scored_block, layout.training_blocks);
    let mut offsets = Ext::ZERO;
    for ((shape, end), leaf) in shapes.iter().zip(&trees.ends).zip(&trees.leaves) {
        let [row, block, table] = shape.split(&end.point);
        let by_row = Tensor::at(row);
        let by_scored_row = by_row.times(&Tensor::at(scored_row));
        let [mut train, mut val, mut share] = [Ext::ZERO; 3];
        for (block, weight) in shape.shards.clone().zip(eq_first(block, shape.shards.len())) {
            let live = layout.blocks[block].rows.len();
            if block < layout.training_blocks {
                train += weight * by_row.sum_first(live);
                share += weight * scored_blocks[block] * by_scored_row.sum_first(live);
            } else {
                val += weight * by_row.sum_first(live);
            }
        }
        let (tables, table_index) = moments(&eq_first(table, layout.tables));
        let top = tables * (naming.train * train + share + naming.val * val);
        channel.require(Check::Numerators(TreeId::Rows), leaf.top.clone(), top);
        offsets += end.weight * (train + val) * table_index * Ext::from_usize(1 << layout.depth);
    }

    // The denominators give the keys, once the labels are known. The segments' weights add up to one.
    let labels = Gathering::of_labels(layout, &trees.ends).verify(channel)?;
    let value = Hidden::from(naming.pole - offsets) - labels * naming.class - trees.bottoms();
    Ok((trees.sum, Keys { ends: trees.ends, value }))
}

/// The pads that the lookup and the histogram spend: their trees, the labels, and two queries.
pub(super) fn pads(layout: &Layout) -> usize {
    fractions::pads(layout, SIDES) + gathering::pads(layout, 1) + 2
}
