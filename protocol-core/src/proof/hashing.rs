//! Hashing: the keys are the signs of the dot products.
//!
//! Bit k of a key is set when dot product k is negative. So the keys' extension at a point is the
//! weight of the negative dot products, if each weighs `eq(point, (row, table)) * 2^k`. The spread
//! tallies those weights by value, and one range check shows that it does.

use super::channel::Channel;
use super::lookup::Keys;
use super::{Check, End, Gathering, Rejection, Slice, gathering, range};
use crate::field::{Ext, PrimeCharacteristicRing, bits_for};
use crate::keys::Seed;
use crate::layout::{Layout, Small, Table, TreeId};
use crate::multilinear::Tensor;

pub(super) fn verify(channel: &mut Channel, seed: Seed, keys: Keys) -> Result<(), Rejection> {
    let layout = channel.layout;
    let mut negative = Tensor::ones(Small::Dots.bits() - 1);
    negative.0.push([Ext::ONE, Ext::ZERO]);
    let negative = Slice { table: Table::Tally(Small::Dots), rows: negative, shards: vec![Ext::ONE] };
    let signs = channel.query(negative, range::tally_columns(Small::Dots))?;
    channel.require(Check::Keys, keys.value, signs);

    let weights = Vec::from_iter(keys.ends.iter().map(|end| weigh_dots(layout, end)));
    let (ends, dots) = range::verify(channel, Small::Dots, &weights)?;
    let products = Gathering::of_dots(layout, seed, &ends).verify(channel)?;
    channel.require(Check::Denominators(TreeId::Entries(Small::Dots)), dots, products);
    Ok(())
}

/// The weights of one segment's dot products, whose index is (row, k, table).
fn weigh_dots(layout: &Layout, End { point, weight }: &End) -> range::Weights {
    let (row, table) = point.split_at(point.len() - bits_for(layout.tables));
    let powers = (0..bits_for(layout.depth)).map(|bit| [Ext::ONE, Ext::TWO.exp_power_of_2(bit)]).collect();
    let tensor = Tensor([Tensor::at(row).0, powers, Tensor::at(table).0].concat());
    range::Weights { tensor, scale: *weight }
}

/// The pads that hashing spends: a query, a range check and the rows.
pub(super) fn pads(layout: &Layout) -> usize {
    1 + range::pads(layout, Small::Dots) + gathering::pads(layout, layout.axes.unwrap_or(layout.features))
}
