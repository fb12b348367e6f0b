//! Reconstruction: the scores add up to the providers' totals, and the totals to the pool.
//!
//! Each total plus 2^62 is committed in binary. Its digit 62 is set just when the total is zero or
//! more, and then the lower digits are the total itself.

use super::channel::Channel;
use super::vouchers::Vouched;
use super::{Check, Hidden, Rejection, Slice, Sum, sumcheck};
use crate::field::{Ext, PrimeCharacteristicRing, bits_for};
use crate::layout::{Layout, Table};
use crate::multilinear::{Tensor, dot, eq, eq_first};

/// The digit that says whether a total counts towards the pool.
pub const SIGN_DIGIT: usize = 62;

/// The place values of the lowest `count` digits, and zero for the rest.
pub fn digit_weights(count: usize) -> Vec<Ext> {
    (0..Layout::DIGITS)
        .map(|digit| if digit < count { Ext::from_u64(1 << digit) } else { Ext::ZERO })
        .collect()
}

pub(super) fn verify(channel: &mut Channel, pool: u64, vouched: Option<&Vouched>) -> Result<(), Rejection> {
    verify_totals(channel, vouched)?;
    verify_pool(channel, pool)
}

/// The digits spell each total plus 2^62. Those of a padding provider spell zero, so it adds nothing.
/// The same query of the totals holds the vouchers to them.
fn verify_totals(channel: &mut Channel, vouched: Option<&Vouched>) -> Result<(), Rejection> {
    let layout = channel.layout;
    let point = channel.draw_many(bits_for(layout.providers));
    let spelled = channel.query(Slice::at(layout, Table::Digits, &point), digit_weights(SIGN_DIGIT + 1))?;

    let by_provider = eq_first(&point, layout.providers);
    let shards =
        layout.blocks[..layout.training_blocks].iter().map(|block| by_provider[block.party]).collect();
    let by_total = Slice { table: Table::Scores, rows: Tensor::ones(layout.block_bits), shards };
    let totals = channel.query(by_total, vec![Ext::ONE])?;
    if let Some(vouched) = vouched {
        vouched.tie(channel, &by_provider, &totals);
    }
    let offsets = by_provider.into_iter().sum::<Ext>() * Ext::from_u64(1 << SIGN_DIGIT);
    channel.require(Check::Totals, spelled, totals + offsets);
    Ok(())
}

/// One sumcheck shows that the digits are bits, and that the totals that count add up to the pool.
fn verify_pool(channel: &mut Channel, pool: u64) -> Result<(), Rejection> {
    let layout = channel.layout;
    let mut point = channel.draw_many(variables(layout) + 1);
    let mix = point.pop().expect("one more was drawn");
    let (sum, pool) = (Sum::Pool { point: &point, mix }, Hidden::from(Ext::from_u64(pool)));
    let (end, claim) = sumcheck::verify(channel, sum, variables(layout), 3, pool)?;

    let (place, provider) = end.split_at(bits_for(Layout::DIGITS));
    let by_place = Tensor::at(place).all();
    let place = dot(&by_place, &digit_weights(SIGN_DIGIT));
    let only_sign = (0..Layout::DIGITS).map(|digit| Ext::from_bool(digit == SIGN_DIGIT)).collect();
    let digit = channel.query(Slice::at(layout, Table::Digits, provider), by_place)?;
    let sign = channel.query(Slice::at(layout, Table::Digits, provider), only_sign)?;
    let factor = sign * place + (digit.clone() - Ext::ONE) * (mix * eq(&point, &end));
    channel.require_products(Check::Pool, &[(digit, factor)], claim)
}

fn variables(layout: &Layout) -> usize {
    bits_for(Layout::DIGITS) + bits_for(layout.providers)
}

/// The pads that this module spends: four queries, a sumcheck and an equation.
pub(super) fn pads(layout: &Layout) -> usize {
    4 + 3 * variables(layout) + 2
}
