//! The sumcheck protocol, on hidden claims. The lowest variable is bound first.
//!
//! A round's constant coefficient is never sent: the claim determines it, so a round has no equation
//! of its own to check.

use super::channel::Channel;
use super::{Hidden, Layer, Rejection, Secret, Sum};
use crate::field::{Ext, PrimeCharacteristicRing};

/// Turns `claim = sum over the cube of f` into a point and a claim on f there.
/// Spends `degree` pads a variable.
pub(super) fn verify(
    channel: &mut Channel,
    sum: Sum,
    variables: usize,
    degree: usize,
    claim: Hidden,
) -> Result<(Vec<Ext>, Hidden), Rejection> {
    rounds(channel, variables, claim, |channel, bound| {
        channel.receive_many(Secret::Round { sum, bound }, degree)
    })
}

/// The same, where `round` receives a round's coefficients, given the challenges so far.
pub(super) fn rounds(
    channel: &mut Channel,
    variables: usize,
    claim: impl Into<Hidden>,
    round: impl Fn(&mut Channel, &[Ext]) -> Result<Vec<Hidden>, Rejection>,
) -> Result<(Vec<Ext>, Hidden), Rejection> {
    let mut claim = claim.into();
    let mut bound = Vec::new();
    for _ in 0..variables {
        let coefficients = round(channel, &bound)?;
        let [r] = channel.draw();
        // g(0) + g(1) = claim, so g(r) = claim / 2 + the sum of c_i (r^i - 1/2).
        let half = Ext::ONE.halve();
        let weights: Vec<Ext> =
            r.powers().skip(1).take(coefficients.len()).map(|power| power - half).collect();
        claim = claim * half + Hidden::combine(&coefficients, &weights);
        bound.push(r);
    }
    Ok((bound, claim))
}

/// Turns `claim = sum over the cube of eq(layer.point, x) f(x)`, for a quadratic f, into a point and
/// a claim on f alone. Spends two pads a variable.
pub(super) fn verify_layer(
    channel: &mut Channel,
    layer: &Layer,
    mut claim: Hidden,
) -> Result<(Vec<Ext>, Hidden), Rejection> {
    let mut bound = Vec::new();
    for &x in &layer.point {
        let [linear, square] = channel.receive(Secret::LayerRound { layer, bound: &bound })?;
        let [r] = channel.draw();
        // (1 - x) g(0) + x g(1) = claim, so g(r) = claim + c_1 (r - x) + c_2 (r^2 - x).
        claim = claim + linear * (r - x) + square * (r.square() - x);
        bound.push(r);
    }
    Ok((bound, claim))
}
