//! The part of a tree that lies across shards: each shard's top row is one row here.

use zkv_core::field::Ext;
use zkv_core::layout::Shape;
use zkv_core::proof::Tree;

use super::{Forest, LayerMix, Nodes, Progress, Source};
use crate::packed::{Pack, pack_all};

/// Each shard's numerators, then its denominators.
struct Tops<'a>(&'a [Vec<Ext>]);

impl Nodes for Tops<'_> {
    fn rows(&self) -> usize {
        self.0.len()
    }

    fn fill(&self, row: usize, p: &mut [Pack], q: &mut [Pack]) {
        let (tops, bottoms) = self.0[row].split_at(self.0[row].len() / 2);
        p.iter_mut()
            .chain(q)
            .zip(pack_all(tops).chain(pack_all(bottoms)))
            .for_each(|(slot, pack)| *slot = pack);
    }
}

/// The forest over the shards' top rows.
pub struct Across {
    forest: Forest,
    tops: Vec<Vec<Ext>>,
}

impl Across {
    /// Builds on the shards' top rows, and returns its own.
    pub fn grow(tree: &Tree, shape: &Shape, tops: Vec<Vec<Ext>>) -> (Self, Vec<Ext>) {
        let (mut forest, levels) = (Forest::default(), shape.row_bits..shape.row_bits + shape.shard_bits());
        let top = forest.grow(tree, levels, tops[0].len() / 2, &Source::Nodes(Box::new(Tops(&tops))), false);
        (Self { forest, tops }, top)
    }

    /// Begins a layer whose children lie at or above the shards' top rows.
    pub fn descend(&mut self, tree: &Tree, mix: LayerMix) -> Progress {
        let variables = mix.point.len();
        self.forest.descend(tree, mix, variables, &Source::Nodes(Box::new(Tops(&self.tops))))
    }

    /// Goes on with a lower layer, from the unit that each shard ended with.
    pub fn gather(&mut self, shape: &Shape, mix: LayerMix, units: &[Vec<Ext>]) -> Progress {
        let variables = mix.point.len() - shape.shard_bits()..mix.point.len();
        self.forest.gather(mix, variables, units)
    }

    /// Binds the lowest variable.
    pub fn bind(&mut self, tree: &Tree, r: Ext) -> Progress {
        self.forest.bind(tree, r, &Source::Nodes(Box::new(Tops(&self.tops)))).expect("a round was open")
    }
}
