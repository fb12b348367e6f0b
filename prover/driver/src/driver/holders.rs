//! The shards that hold one tree. Several may share the lanes of one shard of the layout, and here their
//! answers become that shard's.

use std::ops::Range;

use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::layout::{Small, TreeId};
use zkv_core::proof::{Layer, Tree};
use zkv_kernels::internal::{Climb, Forests, Move};
use zkv_kernels::{Command, Job, Module};

use super::crew::Crew;
use crate::ProveError;

/// One tree whose rounds all its shards answer together.
pub(super) struct SharedTree {
    id: TreeId,
    holders: Holders,
    climb: Climb,
}

impl SharedTree {
    pub fn grow(crew: &mut Crew, tree: &Tree) -> Result<Self, ProveError> {
        let id = tree.leaves.id();
        let holders = Holders::new(crew.job, id);
        let tops = holders.rows(crew, Command::Grow { tree: tree.clone(), dense: !crew.tuning.sparse }, 2)?;
        Ok(Self { id, holders, climb: Climb::new(tree, crew.layout().shape(id), crew.job.lanes(id), tops) })
    }

    pub fn root(&self) -> [Ext; 2] {
        self.climb.root()
    }

    /// As [`Climb::round`].
    pub fn round(&mut self, crew: &mut Crew, layer: &Layer, bound: &[Ext]) -> Result<[Ext; 2], ProveError> {
        self.climb.round(&mut Asking::new(crew, &self.holders, self.id), layer, bound)
    }

    /// As [`Climb::children`].
    pub fn children(
        &mut self,
        crew: &mut Crew,
        layer: &Layer,
        bound: &[Ext],
    ) -> Result<[Ext; 4], ProveError> {
        let children = self.climb.children(&mut Asking::new(crew, &self.holders, self.id), layer, bound)?;
        if self.id == TreeId::Entries(Small::Dots) {
            crew.clock.reach(0.55 + 0.35 / (self.climb.level(layer) as f64).exp2());
        }
        Ok(children)
    }
}

/// The holders' forests, as the crew reaches them.
struct Asking<'c, 'a, 'f, 'o> {
    crew: &'c mut Crew<'a, 'f, 'o>,
    holders: &'c Holders,
    module: Module,
}

impl<'c, 'a, 'f, 'o> Asking<'c, 'a, 'f, 'o> {
    fn new(crew: &'c mut Crew<'a, 'f, 'o>, holders: &'c Holders, tree: TreeId) -> Self {
        crew.clock.enter(Module::of(tree));
        Self { crew, holders, module: Module::of(tree) }
    }

    fn command(&self, next: Move) -> Command {
        match next {
            Move::Descend(layer) => Command::Descend(self.module, layer.clone()),
            Move::Bind(r) => Command::BindLayer(self.module, r),
        }
    }
}

impl Forests for Asking<'_, '_, '_, '_> {
    type Error = ProveError;

    fn round(&mut self, next: Move, weights: &[Ext]) -> Result<[Ext; 2], ProveError> {
        let command = self.command(next);
        self.holders.round(self.crew, command, weights)
    }

    fn units(&mut self, next: Move, rows: usize) -> Result<Vec<Vec<Ext>>, ProveError> {
        let command = self.command(next);
        self.holders.rows(self.crew, command, rows)
    }
}

struct Holders {
    /// Which of the stored lanes each of the job's shards holds.
    held: Vec<Range<usize>>,
    /// The shards that hold any, each with its origin's place among the tree's shards.
    shards: Vec<(usize, usize)>,
    places: usize,
    lanes: usize,
}

impl Holders {
    pub fn new(job: &Job, tree: TreeId) -> Self {
        let origins = job.layout().shape(tree).shards;
        let held = Vec::from_iter(job.shards().map(|shard| job.lanes_held(tree, shard.index())));
        let holding = (0..held.len()).filter(|&shard| !held[shard].is_empty());
        let shards = holding.map(|shard| (shard, job.parts()[shard].origin - origins.start)).collect();
        Self { held, shards, places: origins.len(), lanes: job.lanes(tree).len() }
    }

    /// Asks for this many rows of lanes, and returns them for each shard of the layout.
    pub fn rows(&self, crew: &mut Crew, command: Command, rows: usize) -> Result<Vec<Vec<Ext>>, ProveError> {
        let replies = crew.elements(self.numbers(), command, |shard| rows * self.held[shard].len())?;
        let mut joined = vec![Vec::new(); self.places];
        for (&(shard, place), reply) in self.shards.iter().zip(replies) {
            let held = &self.held[shard];
            if held.len() == self.lanes {
                joined[place] = reply;
                continue;
            }
            joined[place].resize(rows * self.lanes, Ext::ZERO);
            for (row, part) in joined[place].chunks_mut(self.lanes).zip(reply.chunks(held.len())) {
                row[held.clone()].copy_from_slice(part);
            }
        }
        Ok(joined)
    }

    /// Asks for a round, and adds it up with a weight for each shard of the layout.
    pub fn round(&self, crew: &mut Crew, command: Command, weights: &[Ext]) -> Result<[Ext; 2], ProveError> {
        let rounds = crew.elements(self.numbers(), command, |_| 2)?;
        let weighted = || self.shards.iter().map(|&(_, place)| weights[place]).zip(&rounds);
        Ok([0, 1].map(|index| weighted().map(|(weight, round)| weight * round[index]).sum()))
    }

    fn numbers(&self) -> impl Iterator<Item = usize> {
        self.shards.iter().map(|&(shard, _)| shard)
    }
}
