//! The levels that are not kept. Any row of one is made from the leaves below it, depth first, so that
//! only a few rows of each level exist at once, and those in the cache.

use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::proof::Tree;

use super::lowest::{self, Grandparents};
use super::pairs::Make;
use super::rows::{Blend, add_scaled, add_siblings, subtract};
use super::{Entries, LayerMix, fillers};
use crate::arithmetic::Scale;
use crate::packed::Pack;

/// Rows of nodes that can be made at any time.
pub trait Nodes: Sync {
    /// The number of rows before the padding.
    fn rows(&self) -> usize;
    /// Writes one row's numerators and denominators. Lanes past the last may hold anything.
    fn fill(&self, row: usize, p: &mut [Pack], q: &mut [Pack]);
}

/// What a forest grows from.
pub enum Source<'a> {
    /// Any nodes.
    Nodes(Box<dyn Nodes + 'a>),
    /// The leaves of a range check.
    Entries(&'a Entries),
}

/// Which of the two a [`Source`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceKind {
    /// Any nodes.
    Nodes,
    /// The leaves of a range check.
    Entries,
}

impl Source<'_> {
    pub(super) fn kind(&self) -> SourceKind {
        match self {
            Self::Nodes(_) => SourceKind::Nodes,
            Self::Entries(_) => SourceKind::Entries,
        }
    }

    pub(super) fn rows(&self) -> usize {
        match self {
            Self::Nodes(nodes) => nodes.rows(),
            Self::Entries(entries) => entries.len(),
        }
    }
}

/// What makes the rows of a tree's lower levels.
pub(super) struct Levels<'a> {
    tree: &'a Tree,
    source: &'a Source<'a>,
    /// The level of the source's rows, and how many of those are worked on.
    leaves: (usize, usize),
    fillers: Vec<[Ext; 2]>,
    /// The tilt of each level from the source's.
    tilts: Vec<Option<Scale>>,
    grandparents: Option<Grandparents<'a>>,
}

impl<'a> Levels<'a> {
    /// For the levels up to `highest`.
    pub fn new(tree: &'a Tree, source: &'a Source, leaves: (usize, usize), highest: usize) -> Self {
        let tilts = (leaves.0..highest).map(|level| Self::tilt(tree, level)).collect();
        let grandparents = match source {
            Source::Entries(entries) if highest >= 2 => Some(Grandparents::new(entries, tree)),
            _ => None,
        };
        Self { tree, source, leaves, fillers: fillers(tree), tilts, grandparents }
    }

    /// A level's tilt, unless it is one.
    pub fn tilt(tree: &Tree, level: usize) -> Option<Scale> {
        (tree.tilts[level] != Ext::ONE).then(|| Scale::new(tree.tilts[level]))
    }

    /// Writes `[p | q]`. The scratch needs twice that room for each level below.
    pub fn row(&self, level: usize, row: usize, out: &mut [Pack], scratch: &mut [Pack]) {
        let (height, (p, q)) = (level - self.leaves.0, out.split_at_mut(out.len() / 2));
        match (self.source, &self.grandparents, height) {
            _ if row << height >= self.leaves.1 => fill_with(self.fillers[level], out),
            (Source::Nodes(nodes), _, 0) if row < nodes.rows() => nodes.fill(row, p, q),
            (Source::Nodes(_), _, 0) => fill_with(self.fillers[level], out),
            (Source::Entries(entries), _, 0) => lowest::leaves(entries, self.fillers[0][1], row, p, q),
            (_, Some(grandparents), 2) => grandparents.fill(row, p, q),
            _ => {
                let (children, scratch) = scratch.split_at_mut(2 * out.len());
                self.siblings(level - 1, row, children, scratch);
                add_siblings(children, self.tilts[height - 1].as_ref(), out);
            }
        }
    }

    /// Writes `[p0 | q0 | p1 | q1]`.
    fn siblings(&self, level: usize, parent: usize, out: &mut [Pack], scratch: &mut [Pack]) {
        for (row, out) in (2 * parent..).zip(out.chunks_exact_mut(out.len() / 2)) {
            self.row(level, row, out, scratch);
        }
    }

    /// What makes a layer's units, blended. Its scratch needs a unit's room for each level below the
    /// layer, and for each variable of the blend.
    pub fn units<'b>(&'b self, mix: &'b LayerMix, blend: Blend) -> Box<dyn Make + 'b> {
        match (self.source, blend) {
            (Source::Entries(entries), _) if mix.level < 2 => lowest::units(entries, self.tree, mix, blend),
            (_, Blend::At(bound)) => {
                let bound: Vec<Scale> = bound.iter().map(|&r| Scale::new(r)).collect();
                Box::new(move |index, unit, scratch| {
                    self.fold(mix.level, &bound, index, unit, scratch);
                    mix.apply(unit);
                })
            }
            (_, Blend::Step) => Box::new(move |index, unit, scratch| {
                let (even, scratch) = scratch.split_at_mut(unit.len());
                self.siblings(mix.level, 2 * index, even, scratch);
                self.siblings(mix.level, 2 * index + 1, unit, scratch);
                subtract(unit, even);
                mix.apply(unit);
            }),
        }
    }

    /// Writes two siblings, with their parents' lowest variables bound.
    fn fold(&self, level: usize, bound: &[Scale], index: usize, out: &mut [Pack], scratch: &mut [Pack]) {
        let Some((last, earlier)) = bound.split_last() else {
            return self.siblings(level, index, out, scratch);
        };
        let (odd, scratch) = scratch.split_at_mut(out.len());
        self.fold(level, earlier, 2 * index, out, scratch);
        self.fold(level, earlier, 2 * index + 1, odd, scratch);
        subtract(odd, out);
        add_scaled(out, last, odd);
    }
}

/// Writes one node in every lane of `[p | q]`.
pub(super) fn fill_with([p, q]: [Ext; 2], row: &mut [Pack]) {
    let (tops, bottoms) = row.split_at_mut(row.len() / 2);
    tops.fill(p.into());
    bottoms.fill(q.into());
}
