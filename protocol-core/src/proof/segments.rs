//! One tree for each segment, each in a fork of the transcript, so that none waits for another.
//!
//! A forger can run a fork many times and keep the run that suits it. So nothing that combines segments is
//! drawn until the main transcript has absorbed every fork.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::channel::Channel;
use super::fractions::{self, Fraction, Reduced};
use super::{Check, FiatShamir, Hidden, Prover, Rejection, Secret, Tree};
use crate::field::{Ext, PrimeCharacteristicRing};
use crate::layout::{Layout, Shape, TreeId};

/// One segment's tree, and the start of its transcript.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fork {
    /// The segment's number.
    pub segment: usize,
    /// Its tree.
    pub tree: Tree,
    /// The pads that it spends. Each stands for one element that is sent.
    pub pads: Range<usize>,
    seed: [u64; 4],
}

impl Fork {
    /// Asks this fork's questions and no others, as the whole conversation will. Its pads are numbered from zero.
    pub fn converse(&self, layout: &Layout, prover: &mut dyn Prover) -> Result<(), Rejection> {
        verify_fork(&mut Channel::new(layout, prover, &mut self.transcript()), &self.tree).map(drop)
    }

    fn transcript(&self) -> FiatShamir {
        let tree = u32::from(self.tree.leaves.id() != TreeId::Rows);
        FiatShamir::fork(self.seed, tree, self.segment as u32)
    }
}

/// Where one segment's tree ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct End {
    /// The point of the claim on its leaves.
    pub point: Vec<Ext>,
    /// The weight of that claim among all segments'. The weights add up to one.
    pub weight: Ext,
}

/// A tree whose root counts this many times.
pub(super) struct Scaled {
    pub tree: Tree,
    pub scale: Ext,
}

/// What is left of the trees: they have this sum, if each one's leaves have this extension at its end.
pub(super) struct Summed {
    pub sum: Fraction,
    pub ends: Vec<End>,
    pub leaves: Vec<Fraction>,
}

impl Summed {
    /// The claims on the denominators, each times its weight.
    pub fn bottoms(&self) -> Hidden {
        let weights = Vec::from_iter(self.ends.iter().map(|end| end.weight));
        Hidden::combine(self.leaves.iter().map(|leaf| &leaf.bottom), &weights)
    }
}

/// Walks each segment's tree from the root to the leaves. A single tree needs no fork.
pub(super) fn verify(channel: &mut Channel, trees: Vec<Scaled>) -> Result<Summed, Rejection> {
    if let [Scaled { tree, scale }] = &trees[..] {
        let Reduced { root, point, leaf, .. } = fractions::verify(channel, tree)?;
        let sum = Fraction { top: root.top * *scale, bottom: root.bottom };
        return Ok(Summed { sum, ends: vec![End { point, weight: Ext::ONE }], leaves: vec![leaf] });
    }

    let seed = channel.seed();
    let mut first_pad = channel.pads;
    let mut forks = Vec::new();
    let mut scales = Vec::new();
    for (segment, Scaled { tree, scale }) in trees.into_iter().enumerate() {
        let pads = first_pad..first_pad + fork_pads(tree.tilts.len());
        first_pad = pads.end;
        forks.push(Fork { segment, tree, pads, seed });
        scales.push(scale);
    }

    let mut quotients = Vec::new();
    let mut points = Vec::new();
    let mut leaves = Vec::new();
    for fork in &forks {
        channel.open_fork(&forks, fork.segment, fork.transcript())?;
        let (tree, quotient) = verify_fork(channel, &fork.tree)?;
        channel.close_fork();
        quotients.push(quotient);
        points.push(tree.point);
        leaves.push(tree.leaf);
    }

    let mut weights = channel.draw_many(forks.len() - 1);
    weights.insert(0, Ext::ONE - weights.iter().copied().sum::<Ext>());
    let ends = points.into_iter().zip(weights).map(|(point, weight)| End { point, weight }).collect();
    let sum = Fraction { top: Hidden::combine(&quotients, &scales), bottom: Ext::ONE.into() };
    Ok(Summed { sum, ends, leaves })
}

/// One tree, and its root's quotient.
fn verify_fork(channel: &mut Channel, tree: &Tree) -> Result<(Reduced, Hidden), Rejection> {
    let reduced = fractions::verify(channel, tree)?;
    let factors = [(reduced.root.top.clone(), reduced.inverse.clone())];
    let [quotient] = channel.receive(Secret::Products(&factors))?;
    channel.require_products(Check::Root(tree.leaves.id()), &factors, &quotient)?;
    Ok((reduced, quotient))
}

/// The pads that a fork spends: a tree of this height, the quotient and an equation.
fn fork_pads(height: usize) -> usize {
    fractions::tree_pads(height) + 3
}

/// The pads that all trees of this name spend.
pub(super) fn pads(layout: &Layout, tree: TreeId) -> usize {
    let each = if layout.is_forked(tree) { fork_pads } else { fractions::tree_pads };
    layout.shapes(tree).iter().map(Shape::bits).map(each).sum()
}
