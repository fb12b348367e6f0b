//! Trees of fractions side by side, one a lane, over a list of rows.
//!
//! Only the levels from some height up are kept, in one arena. Each is spent by its layer's sumcheck, so
//! the arena is free by the time a lower layer's turn comes. That layer's units are made again from the
//! leaves for each round, until so many variables are bound that they fit.

use std::ops::Range;

use rayon::prelude::*;
use zkv_core::field::Ext;
use zkv_core::proof::Tree;

use super::levels::{Levels, Source, SourceKind, fill_with};
use super::pairs::{GRAIN, Pairs};
use super::rows::{Blend, add_siblings};
use super::{LayerMix, fillers};
use crate::packed::{Pack, WIDTH, unpack};

/// Where a layer's sumcheck over rows stands.
#[derive(Debug, PartialEq, Eq)]
pub enum Progress {
    /// A round's excess over the filler at zero, and its square's coefficient. A layer's first round has
    /// zero for the excess, since the layer above has ended with that round's whole value at zero.
    Round([Ext; 2]),
    /// No variable is left, and this is the last unit.
    Unit(Vec<Ext>),
}

/// The kept levels of the tree in hand. Its memory is given back when its lowest layer ends, unless it is reused.
#[derive(Default)]
pub struct Forest {
    thrift: u8,
    is_reused: bool,
    arena: Vec<Pack>,
    /// The level of the source's rows, and how many of those are worked on.
    leaves: (usize, usize),
    /// The lowest level that is kept.
    kept: usize,
    /// Where each kept level lies.
    places: Vec<Range<usize>>,
    layer: Option<Descent>,
}

/// A layer's sumcheck, under way.
struct Descent {
    mix: LayerMix,
    pairs: Pairs,
    /// Where the units lie, once they are stored.
    place: Option<Range<usize>>,
    /// The challenges so far.
    bound: Vec<Ext>,
}

impl Forest {
    /// The most thrift that has any effect.
    pub const MOST_THRIFT: u8 = 3;

    /// Each step of thrift keeps one level fewer, which halves the memory and takes longer. It changes
    /// no answer.
    ///
    /// | Thrift | 0 | 1 | 2 | 3 |
    /// |---|--:|--:|--:|--:|
    /// | Bytes for each entry of a range check | 8 | 4 | 2 | 1 |
    /// | Bytes for each leaf of another tree | 32 | 32 | 16 | 8 |
    ///
    /// The other trees start a step late, since they have about a tenth of the hashing tree's leaves.
    pub fn new(thrift: u8) -> Self {
        Self { thrift, ..Self::default() }
    }

    /// A forest that keeps its memory for the next tree.
    pub fn reused(thrift: u8) -> Self {
        Self { thrift, is_reused: true, ..Self::default() }
    }

    /// The bytes that a forest holds from [`Forest::grow`] to the end of its lowest layer, for this many
    /// of `2^row_bits` rows.
    pub fn bytes(rows: usize, row_bits: usize, lanes: usize, kind: SourceKind, thrift: u8) -> usize {
        let heights = unkept(kind, thrift).min(row_bits)..=row_bits;
        size_of::<Pack>() * places(rows, heights, lanes).last().map_or(0, |top| top.end)
    }

    /// A bound on what each thread holds besides, while it works on a forest: a few rows for each level
    /// that is not kept, and the coefficients of the lowest layers.
    pub fn scratch_bytes(lanes: usize, kind: SourceKind, thrift: u8) -> usize {
        let rows = 4 * (unkept(kind, thrift) + 4) + (2 << unkept(kind, thrift));
        size_of::<Pack>() * rows * lanes.div_ceil(WIDTH)
    }

    /// The bytes that it holds now.
    pub fn held(&self) -> usize {
        size_of_val(&self.arena[..])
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
        let rows = if dense { 1 << levels.len() } else { source.rows() };
        let unkept = unkept(source.kind(), self.thrift).min(levels.len());
        let places = places(rows, unkept..=levels.len(), lanes);
        self.leaves = (levels.start, rows);
        self.kept = levels.start + unkept;
        self.layer = None;
        // What an earlier tree left is overwritten before it is read.
        let packs = places[places.len() - 1].end;
        if self.arena.len() < packs {
            self.arena = Vec::new();
            self.arena = rayon::iter::repeat_n(Pack::ZERO, packs).with_min_len(GRAIN).collect();
        }

        let (made, fillers) = (Levels::new(tree, source, self.leaves, self.kept), fillers(tree));
        let (length, mut below) = (2 * lanes.div_ceil(WIDTH), 0..0);
        for (level, place) in (self.kept..).zip(&places) {
            let (stored, free) = self.arena[..place.end].split_at_mut(place.start);
            let (live, padding) = free.split_at_mut(rows.div_ceil(1 << (level - levels.start)) * length);
            fill_with(fillers[level], padding);
            let live = live.par_chunks_mut(length).with_min_len((GRAIN / length).max(1));
            if level == self.kept {
                let scratch = || vec![Pack::ZERO; 2 * length * unkept];
                live.enumerate()
                    .for_each_init(scratch, |scratch, (row, out)| made.row(level, row, out, scratch));
            } else {
                let (tilt, children) = (Levels::tilt(tree, level - 1), stored[below].par_chunks(2 * length));
                live.zip(children)
                    .for_each(|(parent, children)| add_siblings(children, tilt.as_ref(), parent));
            }
            below = place.clone();
        }
        self.places = places;
        self.arena[below][..length].chunks(length / 2).flat_map(|row| unpack(row).take(lanes)).collect()
    }

    /// Begins the sumcheck of a layer, over the first `variables` of its point. Layers must come from
    /// the top down, since each is spent by its sumcheck.
    pub fn descend(&mut self, tree: &Tree, mix: LayerMix, variables: usize, source: &Source) -> Progress {
        let pairs = Pairs::new(&mix.point[..variables], mix.filler_unit(), true);
        let place = mix.level.checked_sub(self.kept).map(|height| self.places[height].clone());
        let mut layer = Descent { mix, pairs, place, bound: Vec::new() };
        let round = match layer.place.clone() {
            Some(place) => layer.pairs.begin(&mut self.arena[place], 0, |_, unit, _| layer.mix.apply(unit)),
            None => self.remake(&mut layer, tree, source),
        };
        self.progress(layer, round)
    }

    /// Begins a sumcheck over units that other forests have left.
    pub(super) fn gather(&mut self, mix: LayerMix, variables: Range<usize>, units: &[Vec<Ext>]) -> Progress {
        let pairs = Pairs::new(&mix.point[variables.clone()], mix.filler_unit(), variables.start == 0);
        self.arena = units.iter().flat_map(|unit| mix.pack(unit)).collect();
        let round = pairs.begin(&mut self.arena, 0, |_, _, _| {});
        self.progress(Descent { mix, pairs, place: Some(0..self.arena.len()), bound: Vec::new() }, round)
    }

    /// Binds the lowest variable of the layer in hand, if it has one left.
    pub fn bind(&mut self, tree: &Tree, r: Ext, source: &Source) -> Option<Progress> {
        let mut layer = self.layer.take()?;
        layer.bound.push(r);
        layer.pairs.advance();
        let round = match layer.place.clone() {
            Some(place) => layer.pairs.fold(&mut self.arena[place], r),
            None => self.remake(&mut layer, tree, source),
        };
        Some(self.progress(layer, round))
    }

    /// A round of a layer that is not stored. Its units are stored as they are made, if they fit.
    fn remake(&mut self, layer: &mut Descent, tree: &Tree, source: &Source) -> Option<[Ext; 2]> {
        let Descent { mix, pairs, place, bound } = layer;
        let (levels, height) = (Levels::new(tree, source, self.leaves, mix.level), mix.level - self.leaves.0);
        let count = self.leaves.1.div_ceil(2 << (height + bound.len()));
        let (room, scratch) = (0..count * mix.unit_length(), (height + bound.len() + 1) * mix.unit_length());
        // Two rounds of the entries' own layer cost less to make again than to fold.
        let is_cheap = mix.single && bound.len() < 2 && count > 1;
        if room.end <= self.arena.len() && !is_cheap {
            *place = Some(room.clone());
            pairs.begin(&mut self.arena[room], scratch, levels.units(mix, Blend::At(bound)))
        } else if bound.is_empty() {
            Some(pairs.stream_steps(count, scratch, levels.units(mix, Blend::Step)))
        } else {
            Some(pairs.stream(count, scratch, levels.units(mix, Blend::At(bound))))
        }
    }

    fn progress(&mut self, layer: Descent, round: Option<[Ext; 2]>) -> Progress {
        if let Some(round) = round {
            self.layer = Some(layer);
            return Progress::Round(round);
        }
        let place = layer.place.expect("one unit always fits");
        let unit = layer.mix.unpack(&self.arena[place][..layer.mix.unit_length()]);
        self.layer = None;
        if layer.mix.level == 0 && !self.is_reused {
            self.arena = Vec::new();
        }
        Progress::Unit(unit)
    }
}

/// How many levels, from the leaves, are not kept.
fn unkept(kind: SourceKind, thrift: u8) -> usize {
    let thrift = usize::from(thrift.min(Forest::MOST_THRIFT));
    match kind {
        SourceKind::Entries => 3 + thrift,
        SourceKind::Nodes => thrift.max(1),
    }
}

/// Where the levels at these heights above the leaves lie. One of an odd length ends with a filler's row.
fn places(rows: usize, heights: impl Iterator<Item = usize>, lanes: usize) -> Vec<Range<usize>> {
    let mut end = 0;
    let place = |height: usize| {
        let start = end;
        end += rows.div_ceil(1 << height).next_multiple_of(2) * 2 * lanes.div_ceil(WIDTH);
        start..end
    };
    heights.map(place).collect()
}
