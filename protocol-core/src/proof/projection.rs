//! The optional projection: the reduced rows u are the rows x on the buyer's axes V, rounded.
//!
//! Four range checks show that u and V are small, that `V x - 1024 u` is in [-512, 512), which leaves
//! one choice of u, and that `V V^T - 2^20 I` is small. Padding rows and padding axes can only add
//! conditions: no padding column of u is hashed, and no padding row is counted.

use super::channel::Channel;
use super::{Check, Hidden, Rejection, Slice, Sum, range, sumcheck};
use crate::field::{Ext, PrimeCharacteristicRing, bits_for};
use crate::layout::{Layout, Small, Table, TreeId};
use crate::multilinear::{Tensor, dot, eq_first};
use crate::valuation::NORM;

pub(super) fn verify(channel: &mut Channel) -> Result<(), Rejection> {
    let layout = channel.layout;
    let Some(axes) = layout.axes else { return Ok(()) };
    let (norm, axis_bits) = (Ext::from_i32(NORM), bits_for(axes));

    for small in Small::PROJECTED {
        let (id, bits) = (TreeId::Entries(small), layout.shape(TreeId::Entries(small)).bits());
        let weights = range::Weights { tensor: Tensor::ones(bits), scale: Ext::ONE };
        let (ends, entries) = range::verify(channel, small, &[weights])?;
        let (row, axis) = ends[0].point.split_at(bits - axis_bits);
        let (check, basis) = (Check::Denominators(id), Slice::at(layout, Table::Basis, axis));
        match small {
            Small::Reduced | Small::Remainders => {
                let reduced = channel.query(Slice::at(layout, Table::Reduced, row), eq_first(axis, axes))?;
                if small == Small::Reduced {
                    channel.require(check, entries, reduced);
                } else {
                    let features = Slice::at(layout, Table::Features, row);
                    verify_product(channel, check, [features, basis], entries + reduced * norm)?;
                }
            }
            Small::Basis => {
                let committed = channel.query(basis, eq_first(row, layout.features))?;
                channel.require(check, entries, committed);
            }
            Small::Skew => {
                // With one axis the tree still has a row bit, and its second row is padding.
                let (other, spare) = row.split_at(axis_bits);
                let shards = eq_first(spare, 1);
                let identity = shards[0] * dot(&eq_first(other, axes), &eq_first(axis, axes));
                let other = Slice { table: Table::Basis, rows: Tensor::at(other), shards };
                verify_product(channel, check, [other, basis], entries + identity * norm.square())?;
            }
            Small::Dots => unreachable!("dot products are hashing's"),
        }
    }
    Ok(())
}

/// Requires `claim` to be the sum over features of the product of two slices.
fn verify_product(
    channel: &mut Channel,
    check: Check,
    slices: [Slice; 2],
    claim: Hidden,
) -> Result<(), Rejection> {
    let (features, [left, right]) = (channel.layout.features, slices);
    let (point, claim) =
        sumcheck::verify(channel, Sum::Product([&left, &right]), bits_for(features), 2, claim)?;
    let left = channel.query(left, eq_first(&point, features))?;
    let right = channel.query(right, eq_first(&point, features))?;
    channel.require_products(check, &[(left, right)], claim)
}

/// The pads that this module spends: four range checks, three queries and two products.
pub(super) fn pads(layout: &Layout) -> usize {
    let ranges = || Small::PROJECTED.into_iter().map(|small| range::pads(layout, small)).sum::<usize>();
    layout.axes.map_or(0, |_| ranges() + 3 + 2 * (2 * bits_for(layout.features) + 4))
}
