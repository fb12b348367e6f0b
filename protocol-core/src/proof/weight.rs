//! The weights: each bucket has the closed form's coefficients, and the scores follow from them.

use super::channel::Channel;
use super::{Check, Hidden, Leaves, Rejection, Secret, Slice, Sum, Tree, fractions, sumcheck};
use crate::field::{Base, Ext, PrimeCharacteristicRing, bits_for, root_of_seven};
use crate::layout::{Layout, Table, TreeId};
use crate::multilinear::{Tensor, eq, eq_first, outer};
use crate::soundness::Poles;
use crate::valuation::{self, Coefficients};

pub(super) const SIDES: [TreeId; 2] = [TreeId::Buckets, TreeId::Sizes];
const ZERO: Ext = Ext::ZERO;
const ONE: Ext = Ext::ONE;

/// Requires `scores`, the claim on the scores' extension, to be the sum of share times weight.
pub(super) fn verify(channel: &mut Channel, scores: Hidden) -> Result<(), Rejection> {
    verify_coefficients(channel)?;
    verify_scores(channel, scores)
}

/// Each bucket's (size, gain, loss) is a row of the public table.
fn verify_coefficients(channel: &mut Channel) -> Result<(), Rejection> {
    let layout = channel.layout;
    channel.grind(Poles::of(layout, SIDES).grinding_bits())?;
    let [fold, pole] = channel.draw();

    let buckets = fractions::verify(channel, &Tree::level(layout, Leaves::Buckets { fold, pole }))?;
    let (bucket, group) = layout.shape(TreeId::Buckets).split_list(&buckets.point);
    let live = Tensor::at(group).sum_first(layout.groups);
    channel.require(Check::Numerators(TreeId::Buckets), buckets.leaf.top, live);
    let point = [&bucket, group].concat();
    let size = channel.query(Slice::at(layout, Table::Counts, &point), [ONE, ZERO].repeat(layout.classes))?;
    let rest =
        channel.query(Slice::at(layout, Table::Coefficients, &point), vec![fold, fold.square(), ZERO])?;
    channel.require(Check::Denominators(TreeId::Buckets), buckets.leaf.bottom + size + rest, pole);

    // Past N the table repeats its first row, (0, 0, 0). So uses hidden there are uses of that row.
    let sizes = fractions::verify(channel, &Tree::level(layout, Leaves::Sizes { fold, pole }))?;
    let (size, _) = layout.shape(TreeId::Sizes).split_list(&sizes.point);
    let uses = channel.query(Slice::at(layout, Table::Uses, &size), vec![ONE])?;
    channel.require(Check::Numerators(TreeId::Sizes), sizes.leaf.top, uses);
    let [size, gain, loss] = public_table_at(layout, &size);
    let folded = size + fold * gain + fold.square() * loss;
    channel.require(Check::Denominators(TreeId::Sizes), sizes.leaf.bottom, pole - folded);

    fractions::balance(channel, TreeId::Buckets, &buckets.root, &sizes.root)
}

/// The extensions of the public table's three columns, in memory about the root of its length.
fn public_table_at(layout: &Layout, point: &[Ext]) -> [Ext; 3] {
    let (low, high) = Tensor::at(point).split(point.len() / 2);
    let low = low.all();
    let mut rows = (0..=layout.training_rows as i64).zip(valuation::coefficients(layout.fraction_bits));
    let mut sums = [ZERO; 3];
    for high in high.all() {
        let mut part = [ZERO; 3];
        for (&weight, (size, Coefficients { gain, loss })) in low.iter().zip(&mut rows) {
            for (part, entry) in part.iter_mut().zip([size, gain, loss]) {
                *part += weight * Base::from_i64(entry);
            }
        }
        sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += high * part);
    }
    sums
}

/// One sumcheck over cells shows that `agree` is right, and that the weights give the scores.
///
/// Only real training rows have a share, so this also shows that all other scores are zero.
fn verify_scores(channel: &mut Channel, scores: Hidden) -> Result<(), Rejection> {
    let layout = channel.layout;
    let point = channel.draw_many(layout.bucket_bits());
    let agree = channel.query(Slice::at(layout, Table::Coefficients, &point), vec![ZERO, ZERO, ONE])?;
    let [mix] = channel.draw();
    let sum = Sum::Weight { point: &point, mix };
    let (cell, claim) = sumcheck::verify(channel, sum, cell_bits(layout), 3, scores + agree * mix)?;

    let (class, bucket) = cell.split_at(bits_for(layout.classes));
    let by_class = eq_first(class, layout.classes);
    // A cell's worth is linear in its bucket's counts, so a payoff changes only the weights of one query.
    let by_truth =
        layout.payoff.as_ref().map_or_else(|| by_class.clone(), |payoff| payoff.by_truth(&by_class));
    let mut ask = |table, columns| channel.query(Slice::at(layout, table, bucket), columns);
    let share = ask(Table::Share, outer(&by_class, &[ONE, root_of_seven()]))?;
    let train = ask(Table::Counts, outer(&by_class, &[ONE, ZERO]))?;
    let worth = ask(Table::Counts, outer(&by_truth, &[ZERO, ONE]))?;
    let gain = ask(Table::Coefficients, vec![ONE, ZERO, ZERO])?;
    let loss = ask(Table::Coefficients, vec![ZERO, ONE, ZERO])?;
    let agree = ask(Table::Coefficients, vec![ZERO, ZERO, ONE])?;

    let closed_form = [(worth.clone(), gain), (agree * Ext::NEG_ONE, loss)];
    let [weight] = channel.receive(Secret::Products(&closed_form))?;
    channel.require_products(Check::Weights, &closed_form, &weight)?;
    let summand = [(share, weight), (train * (mix * eq(&point, bucket)), worth)];
    channel.require_products(Check::Weights, &summand, claim)
}

fn cell_bits(layout: &Layout) -> usize {
    bits_for(layout.classes) + layout.bucket_bits()
}

/// The pads that this module spends: two trees, ten queries, a sumcheck, the weight and two equations.
pub(super) fn pads(layout: &Layout) -> usize {
    fractions::pads(layout, SIDES) + 10 + 3 * cell_bits(layout) + 1 + 2 * 3
}
