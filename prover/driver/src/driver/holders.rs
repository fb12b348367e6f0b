//! The shards that hold one tree. Several may share the lanes of one shard of the layout, and here their
//! answers become that shard's.

use std::ops::Range;

use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::layout::TreeId;
use zkv_kernels::{Command, Job};

use super::crew::Crew;
use crate::ProveError;

pub(super) struct Holders {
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
