//! Hashing: the keys are the signs of the dot products.
//!
//! Bit k of a key is set when dot product k is negative. So the keys' extension at a point is the
//! weight of the negative dot products, if each weighs `eq(point, (row, table)) * 2^k`. The spread
//! tallies those weights by value, and one range check shows that it does.

use super::channel::Channel;
use super::lookup::Keys;
use super::{Check, Rejection, Slice, range};
use crate::field::{Base, Ext, PrimeCharacteristicRing, bits_for};
use crate::keys::Seed;
use crate::layout::{Layout, Small, Table, TreeId};
use crate::multilinear::{Tensor, eq_first, outer};
use crate::valuation;

pub(super) fn verify(channel: &mut Channel, seed: Seed, keys: Keys) -> Result<(), Rejection> {
    let layout = channel.layout;
    let mut negative = Tensor::ones(Small::Dots.bits() - 1);
    negative.0.push([Ext::ONE, Ext::ZERO]);
    let negative = Slice { table: Table::Tally(Small::Dots), rows: negative, shards: vec![Ext::ONE] };
    let signs = channel.query(negative, range::tally_columns(Small::Dots))?;
    channel.require(Check::Keys, keys.value, signs);

    // A dot product's index is (row, k, table).
    let (row, table) = keys.point.split_at(layout.row_bits());
    let powers = (0..bits_for(layout.depth)).map(|bit| [Ext::ONE, Ext::TWO.exp_power_of_2(bit)]).collect();
    let weights = Tensor([Tensor::at(row).0, powers, Tensor::at(table).0].concat());
    let (point, dots) = range::verify(channel, Small::Dots, &weights)?;

    // Dot products are linear in the rows. Padding has no plane, so its dot products are zero.
    let (row, plane) = point.split_at(layout.row_bits());
    let hashed = if layout.axes.is_some() { Table::Reduced } else { Table::Features };
    let products = channel.query(Slice::at(layout, hashed, row), plane_at(layout, seed, plane))?;
    channel.require(Check::Denominators(TreeId::Entries(Small::Dots)), dots, products);
    Ok(())
}

/// The planes' extension at a point for (k, table).
fn plane_at(layout: &Layout, seed: Seed, point: &[Ext]) -> Vec<Ext> {
    let (k, table) = point.split_at(bits_for(layout.depth));
    let weights = outer(&eq_first(table, layout.tables), &eq_first(k, layout.depth));
    let mut sum = vec![Ext::ZERO; layout.axes.unwrap_or(layout.features)];
    for (plane, &weight) in valuation::planes(seed, weights.len(), sum.len()).zip(&weights) {
        for (sum, entry) in sum.iter_mut().zip(plane) {
            *sum += weight * Base::from_i16(entry);
        }
    }
    sum
}

/// The pads that hashing spends: a range check and two queries.
pub(super) fn pads(layout: &Layout) -> usize {
    range::pads(layout, Small::Dots) + 2
}
