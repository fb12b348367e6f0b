//! Trees of fractions side by side, one a lane, over a list of rows.
//!
//! The lowest level is made when it is needed. The levels above it take as much room as it does, and
//! they are spent by the time its turn comes, so it moves into their place. For a range check that
//! room is 16 bytes an entry.

use std::ops::Range;

use rayon::prelude::*;
use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::proof::Tree;

use super::entries::Parents;
use super::pairs::{GRAIN, Pairs};
use super::rows::add_siblings;
use super::{Entries, LayerMix, fillers};
use crate::arithmetic::Scale;
use crate::packed::{Pack, WIDTH, unpack};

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

/// Where a layer's sumcheck over rows stands.
pub enum Progress {
    /// A round's excess over the filler at zero, and its square's coefficient.
    Round([Ext; 2]),
    /// No variable is left, and this is the last unit.
    Unit(Vec<Ext>),
}

/// The stored levels of the tree in hand. Its memory is kept from one tree to the next.
#[derive(Default)]
pub struct Forest {
    arena: Vec<Pack>,
    /// The level that is made on demand.
    base: usize,
    /// The rows of that level that are worked on.
    rows: usize,
    /// Where each level above it lies.
    levels: Vec<Range<usize>>,
    layer: Option<(LayerMix, Pairs, Range<usize>)>,
}

impl Forest {
    /// Makes room for a lowest level of this size, so that smaller trees can use it first.
    pub fn reserve(&mut self, rows: usize, levels: usize, lanes: usize) {
        // Each level may end with a filler's row, and rounds its half up.
        let needed = (rows + 2 * (levels + 1)) * 2 * lanes.div_ceil(WIDTH);
        if self.arena.len() < needed {
            self.arena = Vec::new();
            self.arena = vec![Pack::ZERO; needed];
        }
    }

    /// Builds these levels of a tree, and returns each lane's numerator and then each one's denominator
    /// at the top. `dense` works on the padding too, which gives the same numbers more slowly.
    pub fn grow(
        &mut self,
        tree: &Tree,
        levels: Range<usize>,
        lanes: usize,
        source: &Source,
        dense: bool,
    ) -> Vec<Ext> {
        let (fillers, packs) = (fillers(tree), lanes.div_ceil(WIDTH));
        self.base = levels.start + usize::from(matches!(source, Source::Entries(_)));
        let base = Lowest::new(tree, source);
        self.rows = if dense { 1 << (levels.end - self.base) } else { base.nodes().rows() };
        self.reserve(self.rows, levels.len(), lanes);
        self.levels.clear();

        let (mut rows, length, mut below) = (self.rows, 2 * packs, 0..0);
        for level in self.base..levels.end {
            rows = rows.div_ceil(2);
            let place = below.end..below.end + rows.next_multiple_of(2) * length;
            let (stored, free) = self.arena[..place.end].split_at_mut(place.start);
            let (parents, padding) = free.split_at_mut(rows * length);
            if !padding.is_empty() {
                fill_with(fillers[level + 1], padding);
            }
            let tilt = (tree.tilts[level] != Ext::ONE).then(|| Scale::new(tree.tilts[level]));
            let (tilt, grain) = (tilt.as_ref(), (GRAIN / length).max(1));
            let parents = parents.par_chunks_mut(length).with_min_len(grain);
            if level == self.base {
                parents.enumerate().for_each_init(
                    || vec![Pack::ZERO; 2 * length],
                    |children, (row, parent)| {
                        base.fill_siblings(row, fillers[level], children);
                        add_siblings(children, tilt, parent);
                    },
                );
            } else {
                let children = stored[below].par_chunks(2 * length);
                parents.zip(children).for_each(|(parent, children)| add_siblings(children, tilt, parent));
            }
            self.levels.push(place.clone());
            below = place;
        }
        if below.is_empty() {
            base.fill_siblings(0, fillers[self.base], &mut self.arena[..2 * length]);
        }
        self.arena[below.start..][..length].chunks(packs).flat_map(|row| unpack(row).take(lanes)).collect()
    }

    /// Begins the sumcheck of a layer, over the first `variables` of its point. Layers must come from
    /// the top down, since each is spent by its sumcheck.
    pub fn descend(&mut self, tree: &Tree, mix: LayerMix, variables: usize, source: &Source) -> Progress {
        let (pairs, length) = (Pairs::new(&mix.point[..variables], mix.filler_unit()), mix.unit_length());
        let (round, place) = match source {
            _ if mix.level > self.base => {
                let place = self.levels[mix.level - self.base - 1].clone();
                (pairs.begin(&mut self.arena[place.clone()], |_, unit| mix.apply(unit)), place)
            }
            Source::Entries(entries) if mix.single => {
                let place = 0..self.rows * length;
                (pairs.begin(&mut self.arena[place.clone()], entries.units(mix.filler[1], &mix)), place)
            }
            _ => {
                let (base, place) = (Lowest::new(tree, source), 0..self.rows.div_ceil(2) * length);
                let prepare = |parent, unit: &mut [Pack]| {
                    base.fill_siblings(parent, mix.filler, unit);
                    mix.apply(unit);
                };
                (pairs.begin(&mut self.arena[place.clone()], prepare), place)
            }
        };
        self.layer = Some((mix, pairs, place));
        self.progress(round)
    }

    /// Begins a sumcheck over units that other forests have left.
    pub(super) fn gather(&mut self, mix: LayerMix, variables: Range<usize>, units: &[Vec<Ext>]) -> Progress {
        let pairs = Pairs::new(&mix.point[variables], mix.filler_unit());
        self.arena = units.iter().flat_map(|unit| mix.pack(unit)).collect();
        let round = pairs.begin(&mut self.arena, |_, _| {});
        self.layer = Some((mix, pairs, 0..self.arena.len()));
        self.progress(round)
    }

    /// Binds the lowest variable of the layer in hand, if it has one left.
    pub fn bind(&mut self, r: Ext) -> Option<Progress> {
        let (_, pairs, place) = self.layer.as_mut()?;
        let round = pairs.bind(&mut self.arena[place.clone()], r);
        Some(self.progress(round))
    }

    fn progress(&mut self, round: Option<[Ext; 2]>) -> Progress {
        round.map(Progress::Round).unwrap_or_else(|| {
            let (mix, pairs, place) = self.layer.take().expect("a layer is in hand");
            Progress::Unit(mix.unpack(&self.arena[place][..pairs.unit_length()]))
        })
    }
}

/// The level that is made on demand.
enum Lowest<'a> {
    Given(&'a dyn Nodes),
    AboveEntries(Box<Parents<'a>>),
}

impl<'a> Lowest<'a> {
    fn new(tree: &Tree, source: &'a Source) -> Self {
        match source {
            Source::Nodes(nodes) => Self::Given(&**nodes),
            Source::Entries(entries) => {
                Self::AboveEntries(Box::new(Parents::new(entries, tree.leaves.padding()[1], tree.tilts[0])))
            }
        }
    }

    fn nodes(&self) -> &dyn Nodes {
        match self {
            Self::Given(nodes) => *nodes,
            Self::AboveEntries(parents) => &**parents,
        }
    }

    /// Writes `[p0 | q0 | p1 | q1]`.
    fn fill_siblings(&self, parent: usize, filler: [Ext; 2], out: &mut [Pack]) {
        for (row, out) in (2 * parent..).zip(out.chunks_exact_mut(out.len() / 2)) {
            if row < self.nodes().rows() {
                let (p, q) = out.split_at_mut(out.len() / 2);
                self.nodes().fill(row, p, q);
            } else {
                fill_with(filler, out);
            }
        }
    }
}

fn fill_with([p, q]: [Ext; 2], row: &mut [Pack]) {
    let (tops, bottoms) = row.split_at_mut(row.len() / 2);
    tops.fill(p.into());
    bottoms.fill(q.into());
}
