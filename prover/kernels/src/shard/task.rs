//! A task: one of a segment's two trees, from the root to the leaves.
//!
//! It needs the segment's rows and one command, asks nobody anything, and leaves nothing behind. So it can be
//! done wherever those rows are, and done again.

use std::convert::Infallible;
use std::ops::Range;

use rayon::prelude::*;
use zkv_core::Rejection;
use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::keys::Root;
use zkv_core::layout::{Layout, Shape, Table};
use zkv_core::market::Basis;
use zkv_core::merkle::Opened;
use zkv_core::proof::{Clear, Commit, Fork, Leaves, Prover, Puzzle, Secret, Tree};
use zkv_core::valuation::Rows;

use super::block::Block;
use super::rows::BlockRows;
use super::{Contents, Shard, expect};
use crate::fractions::{Climb, Entries, Forest, Forests, LayerMix, Move, Progress, Source};
use crate::job::Task;
use crate::matrix::Values;
use crate::plan::Part;
use crate::sumcheck::add;
use crate::{Command, Job, Reply, ShardError, cost, game, secret};

/// A task as a shard like any other, with blocks of its own.
pub(super) struct Segment {
    task: Task,
    blocks: Vec<Block>,
}

impl Segment {
    pub fn new(layout: &Layout, task: Task, rows: &Rows, basis: Option<Basis>) -> Result<Self, ShardError> {
        game::fits(rows, layout.features, layout.classes).then_some(()).ok_or(ShardError::Input)?;
        let mut blocks = Vec::new();
        let mut end = 0;
        for origin in layout.segments[task.segment].clone() {
            let own = end..end + layout.blocks[origin].rows.len();
            end = Some(own.end).filter(|&end| end <= rows.len()).ok_or(ShardError::Input)?;
            let part = Part { origin, lanes: 0..layout.tables };
            blocks.push(Block::new(layout, part, BlockRows::Own(rows.slice(own)), basis.clone())?);
        }
        if end == rows.len() { Ok(Self { task, blocks }) } else { Err(ShardError::Input) }
    }
}

impl Contents for Segment {
    fn apply(&mut self, job: &Job, command: &Command) -> Result<Reply, ShardError> {
        Workspace::default().prove(job, self.task, &Vec::from_iter(&self.blocks), command)
    }

    fn values(&self, _: Table) -> Option<Values<'_>> {
        None
    }

    fn source<'a>(&'a self, _: &'a Job, _: &'a Leaves) -> Option<Source<'a>> {
        None
    }
}

/// The memory of a job's tasks, which each takes over from the last.
#[derive(Default)]
pub struct Workspace {
    /// For each block of a segment.
    forests: Vec<Forest>,
    dots: Vec<Entries>,
}

impl Workspace {
    /// Does a task on the shards of its segment's blocks, whatever they have done so far.
    pub fn run(
        &mut self,
        job: &Job,
        task: Task,
        blocks: &[&Shard],
        command: &Command,
    ) -> Result<Reply, ShardError> {
        let blocks: Option<Vec<&Block>> = blocks.iter().map(|shard| shard.contents.block()).collect();
        self.prove(job, task, &blocks.ok_or(ShardError::Input)?, command)
    }

    fn prove(
        &mut self,
        job: &Job,
        task: Task,
        blocks: &[&Block],
        command: &Command,
    ) -> Result<Reply, ShardError> {
        let Command::Fork { fork, pads, dense } = command else { return Err(ShardError::Unexpected) };
        let layout = job.layout();
        let shape = layout.segment_shape(task.tree, task.segment);
        expect(blocks.iter().map(|block| block.index()).eq(shape.shards.clone()))?;
        expect(Task { segment: fork.segment, tree: fork.tree.leaves.id() } == task)?;
        expect(fork.tree.tilts.len() == shape.bits() && pads.len() == fork.pads.len())?;
        self.make_room(job, task);

        let tables = 0..layout.tables;
        let mut located = Vec::new();
        let sources: Vec<Source> = if let Leaves::Rows(naming) = &fork.tree.leaves {
            expect(naming.point.len() == layout.row_bits())?;
            let locate =
                |block: &&Block| Ok((block.buckets(job, &tables)?, block.shares(layout, &naming.point)));
            located.extend(blocks.par_iter().map(locate).collect::<Result<Vec<_>, ShardError>>()?);
            let leaves = blocks.iter().zip(&located).map(|(block, (buckets, shares))| {
                block.leaves(layout, block.cells(layout, &tables, buckets), naming, shares)
            });
            leaves.collect()
        } else {
            let dots = blocks.par_iter().zip(&mut self.dots).map(|(block, room)| dots_of(job, block, room));
            dots.collect::<Result<Vec<_>, _>>()?.into_iter().map(Source::Entries).collect()
        };

        let grove = Grove {
            tree: &fork.tree,
            shape,
            lanes: job.lanes(task.tree),
            forests: &mut self.forests,
            sources,
        };
        Ok(Reply::Elements(Speaker::new(grove, pads, *dense).speak(layout, fork)))
    }

    /// Keeps the memory if it will do for every block. So it never holds more than one task needs.
    fn make_room(&mut self, job: &Job, task: Task) {
        let (layout, thrift) = (job.layout(), job.plan().task_thrift());
        let blocks = layout.segments[task.segment].clone();
        let is_enough = |(forest, block): (&Forest, usize)| {
            forest.held() >= cost::forest(layout, thrift, task.tree, block)
        };
        if self.forests.len() < blocks.len() || !self.forests.iter().zip(blocks.clone()).all(is_enough) {
            self.forests = blocks.clone().map(|_| Forest::reused(thrift)).collect();
            self.dots = blocks.map(|_| Entries::default()).collect();
        }
    }
}

/// A block's dot products: those that it kept, or else made again in `room`.
fn dots_of<'a>(job: &Job, block: &'a Block, room: &'a mut Entries) -> Result<&'a Entries, ShardError> {
    if let Some(dots) = block.kept_dots(&(0..job.layout().tables)) {
        return Ok(dots);
    }
    job.planes().write_dots(&block.hashed()?, room)?;
    Ok(room)
}

/// The forests of one segment's blocks.
struct Grove<'a> {
    tree: &'a Tree,
    shape: Shape,
    /// The index of each stored lane.
    lanes: Vec<usize>,
    forests: &'a mut [Forest],
    sources: Vec<Source<'a>>,
}

impl Grove<'_> {
    fn grow(&mut self, dense: bool) -> Climb {
        let Self { tree, shape, lanes, forests, sources } = self;
        let grow = |(forest, source): (&mut Forest, _)| {
            forest.grow(tree, 0..shape.row_bits, lanes.len(), source, dense)
        };
        let tops = forests.par_iter_mut().zip(&*sources).map(grow).collect();
        Climb::new(tree, shape.clone(), lanes.clone(), tops)
    }

    fn advance(&mut self, next: Move) -> Vec<Progress> {
        let Self { tree, shape, lanes, forests, sources } = self;
        let forests = forests.par_iter_mut().zip(&*sources);
        match next {
            Move::Descend(layer) => {
                let mix = LayerMix::new(tree, shape, lanes, layer);
                let variables = mix.point.len() - shape.shard_bits();
                forests.map(|(forest, source)| forest.descend(tree, mix.clone(), variables, source)).collect()
            }
            Move::Bind(r) => forests
                .map(|(forest, source)| forest.bind(tree, r, source).expect("a round was open"))
                .collect(),
        }
    }
}

impl Forests for Grove<'_> {
    type Error = Infallible;

    fn round(&mut self, next: Move, weights: &[Ext]) -> Result<[Ext; 2], Infallible> {
        let weigh = |(progress, &weight): (Progress, &Ext)| match progress {
            Progress::Round(round) => round.map(|value| weight * value),
            Progress::Unit(_) => unreachable!("a variable is left"),
        };
        Ok(self.advance(next).into_iter().zip(weights).map(weigh).fold([Ext::ZERO; 2], add))
    }

    fn units(&mut self, next: Move, _: usize) -> Result<Vec<Vec<Ext>>, Infallible> {
        let unit = |progress| match progress {
            Progress::Unit(unit) => unit,
            Progress::Round(_) => unreachable!("no variable is left"),
        };
        Ok(self.advance(next).into_iter().map(unit).collect())
    }
}

/// Answers the verifier's questions in one fork, and keeps what it said.
struct Speaker<'a> {
    grove: Grove<'a>,
    climb: Climb,
    pads: &'a [Ext],
    said: Vec<Ext>,
}

impl<'a> Speaker<'a> {
    fn new(mut grove: Grove<'a>, pads: &'a [Ext], dense: bool) -> Self {
        Self { climb: grove.grow(dense), grove, pads, said: Vec::new() }
    }

    fn speak(mut self, layout: &Layout, fork: &Fork) -> Vec<Ext> {
        fork.converse(layout, &mut self).expect("a fork asks only about its tree");
        self.said
    }

    fn say(&mut self, values: Vec<Ext>) -> Result<Vec<Ext>, Rejection> {
        self.said.extend(&values);
        Ok(values)
    }
}

impl Prover for Speaker<'_> {
    fn padded(&mut self, secret: Secret, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        let Ok(values) = match secret {
            Secret::Root(_) => Ok(self.climb.root().to_vec()),
            Secret::LayerRound { layer, bound } => {
                self.climb.round(&mut self.grove, layer, bound).map(Vec::from)
            }
            Secret::Children { layer, bound } => {
                self.climb.children(&mut self.grove, layer, bound).map(Vec::from)
            }
            Secret::Products(pairs) => Ok(vec![secret::products(pairs, self.pads)]),
            Secret::Inverse(value) => Ok(vec![secret::inverse(value, self.pads)]),
            _ => return Err(Rejection::Abandoned),
        };
        self.say(values.into_iter().zip(&self.pads[pads]).map(|(value, &pad)| value + pad).collect())
    }

    fn clear(&mut self, clear: Clear, _: usize) -> Result<Vec<Ext>, Rejection> {
        let Clear::Values(values) = clear else { return Err(Rejection::Abandoned) };
        self.say(values.iter().map(|value| value.value(self.pads)).collect())
    }

    fn commit(&mut self, _: Commit, _: usize) -> Result<Vec<Root>, Rejection> {
        Err(Rejection::Abandoned)
    }

    fn pool(&mut self) -> Result<u64, Rejection> {
        Err(Rejection::Abandoned)
    }

    fn nonce(&mut self, _: Puzzle) -> Result<u64, Rejection> {
        Err(Rejection::Abandoned)
    }

    fn open(&mut self, _: &[usize], _: &[usize]) -> Result<Vec<Opened>, Rejection> {
        Err(Rejection::Abandoned)
    }
}
