//! Range checks on small integers that need not be committed.
//!
//! ```text
//! sum over entries of weight / (pole - entry) = sum over values of tally / (pole - value)
//! ```
//!
//! The tally is committed before the pole is drawn. So each value's tally is the weight of the entries
//! that have it, and no weight lies outside the range.

use super::channel::Channel;
use super::fractions::{self, Fraction};
use super::{Check, Hidden, Leaves, Rejection, Slice, Tree};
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

/// Returns a point, and the claim on the entries' extension there that the check rests on.
/// No factor of `weights` may be zero.
pub(super) fn verify(
    channel: &mut Channel,
    small: Small,
    weights: &Tensor,
) -> Result<(Vec<Ext>, Hidden), Rejection> {
    let (layout, [entries_id, values_id]) = (channel.layout, sides(small));
    channel.grind(Poles::of(layout, sides(small)).grinding_bits())?;
    let [pole] = channel.draw();

    let tilts = weights.0.iter().map(|&[zero, one]| one * zero.inverse()).collect();
    let entries = fractions::verify(channel, &Tree { leaves: Leaves::Entries(small, pole), tilts })?;
    channel.require(Check::Numerators(entries_id), entries.leaf.top, Ext::ONE);

    let values = fractions::verify(channel, &Tree::level(layout, Leaves::Values(small, pole)))?;
    let (index, _) = layout.shape(values_id).split_list(&values.point);
    let tally = channel.query(Slice::at(layout, Table::Tally(small), &index), tally_columns(small))?;
    channel.require(Check::Numerators(values_id), values.leaf.top, tally);
    let value = index_at(&index) - Ext::from_usize(small.zero());
    channel.require(Check::Denominators(values_id), values.leaf.bottom, pole - value);

    // Tilts weigh the first leaf one, where `weights` give it this.
    let first: Ext = weights.0.iter().map(|&[zero, _]| zero).product();
    let sum = Fraction { top: entries.root.top * first, bottom: entries.root.bottom };
    fractions::balance(channel, entries_id, &sum, &values.root)?;
    Ok((entries.point, Hidden::from(pole) - entries.leaf.bottom))
}

/// The pads that one range check spends.
pub(super) fn pads(layout: &Layout, small: Small) -> usize {
    fractions::pads(layout, sides(small)) + 1
}
