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
use super::{Check, Hidden, Leaves, Rejection, Slice, Tree};
use crate::field::{Ext, PrimeCharacteristicRing};
use crate::layout::{Layout, Table, TreeId};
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

/// A claim on the extension of the keys, over (row, table).
pub(super) struct Keys {
    pub point: Vec<Ext>,
    pub value: Hidden,
}

/// Returns the sum, and the claim on the keys that it rests on.
pub(super) fn verify(channel: &mut Channel, naming: &Naming) -> Result<(Fraction, Keys), Rejection> {
    let layout = channel.layout;
    let tree = fractions::verify(channel, &Tree::level(layout, Leaves::Rows(naming.clone())))?;
    let (row, table) = tree.point.split_at(layout.row_bits());

    // The numerators are public. They are zero on padding, so whatever is committed there is harmless.
    let (at, training) = (Tensor::at(row), 0..layout.training_blocks);
    let train = sum_live(layout, &at, training.clone());
    let val = sum_live(layout, &at, training.end..layout.blocks.len());
    let share = sum_live(layout, &at.times(&Tensor::at(&naming.point)), training);
    let (tables, table_index) = moments(&eq_first(table, layout.tables));
    let top = tables * (naming.train * train + share + naming.val * val);
    channel.require(Check::Numerators(TreeId::Rows), tree.leaf.top, top);

    // The denominators give the keys, once the labels are known.
    let labels = channel.query(Slice::at(layout, Table::Labels, row), vec![Ext::ONE])?;
    let offsets = (train + val) * table_index * Ext::from_usize(1 << layout.depth);
    let value = Hidden::from(naming.pole - offsets) - labels * (naming.class * tables) - tree.leaf.bottom;
    Ok((tree.root, Keys { point: tree.point, value }))
}

/// The sum of some weights over the rows that these blocks really have.
fn sum_live(layout: &Layout, weights: &Tensor, blocks: std::ops::Range<usize>) -> Ext {
    let (within, between) = weights.split(layout.block_bits);
    let between = between.first(blocks.end);
    blocks.map(|block| between[block] * within.sum_first(layout.blocks[block].rows.len())).sum()
}

/// The pads that the lookup and the histogram spend: their trees, and three queries.
pub(super) fn pads(layout: &Layout) -> usize {
    fractions::pads(layout, SIDES) + 3
}
