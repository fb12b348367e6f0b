//! Range checks on small integers that need not be committed.
//!
//! ```text
//! sum over entries of weight / (pole - entry) = sum over values of tally / (pole - value)
//! ```
//!
//! The tally is committed before the pole is drawn. So each value's tally is the weight of the entries
//! that have it, and no weight lies outside the range.

use super::channel::Channel;
use super::segments::{self, Scaled};
use super::{Check, End, Hidden, Leaves, Rejection, Slice, Tree, fractions};
use crate::field::{Ext, Field, PrimeCharacteristicRing, root_of_seven};
use crate::layout::{Layout, Small, Table, TreeId};
use crate::multilinear::{Tensor, index_at};
use crate::soundness::Poles;

pub(super) fn sides(small: Small) -> [TreeId; 2] {
    [TreeId::Entries(small), TreeId::Values(small)]
}

/// The column weights that read a tally.
pub(super) fn tally_columns(small: Small) -> Vec<Ext> {
    if small == Small::Dots { vec![Ext::ONE, root_of_seven()] } else { vec![Ext::ONE] }
}

/// The weight of each leaf of one tree of entries: a tensor, times a scale. No factor of the tensor may be zero.
pub(super) struct Weights {
    pub tensor: Tensor,
    pub scale: Ext,
}

/// Takes the weights of each segment's entries. Returns where their trees end, and the claim on the entries'
/// extensions there, each times its end's weight, that the check rests on.
pub(super) fn verify(
    channel: &mut Channel,
    small: Small,
    weights: &[Weights],
) -> Result<(Vec<End>, Hidden), Rejection> {
    let (layout, [entries_id, values_id]) = (channel.layout, sides(small));
    channel.grind(Poles::of(layout, sides(small)).grinding_bits())?;
    let [pole] = channel.draw();

    // Tilts weigh the first leaf one, so the root is scaled by that leaf's true weight.
    let tree = |Weights { tensor, scale }: &Weights| {
        let tilts = tensor.0.iter().map(|&[zero, one]| one * zero.inverse()).collect();
        let first: Ext = tensor.0.iter().map(|&[zero, _]| zero).product();
        Scaled { tree: Tree { leaves: Leaves::Entries(small, pole), tilts }, scale: *scale * first }
    };
    let entries = segments::verify(channel, weights.iter().map(tree).collect())?;
    for leaf in &entries.leaves {
        channel.require(Check::Numerators(entries_id), leaf.top.clone(), Ext::ONE);
    }

    let values = fractions::verify(channel, &Tree::level(layout, Leaves::Values(small, pole)))?;
    let (index, _) = layout.shape(values_id).split_list(&values.point);
    let tally = channel.query(Slice::at(layout, Table::Tally(small), &index), tally_columns(small))?;
    channel.require(Check::Numerators(values_id), values.leaf.top, tally);
    let value = index_at(&index) - Ext::from_usize(small.zero());
    channel.require(Check::Denominators(values_id), values.leaf.bottom, pole - value);

    fractions::balance(channel, entries_id, &entries.sum, &values.root)?;
    let claim = Hidden::from(pole) - entries.bottoms();
    Ok((entries.ends, claim))
}

/// The pads that one range check spends.
pub(super) fn pads(layout: &Layout, small: Small) -> usize {
    fractions::pads(layout, sides(small)) + 1
}
