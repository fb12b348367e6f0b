//! What all shards of one proof have in common.

use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use zkv_core::field::bits_for;
use zkv_core::layout::{Layout, Small, TreeId};
use zkv_core::market::Statement;

use crate::cost::{self, Cost, Memory};
use crate::directions::Directions;
use crate::matrix::Encoder;
use crate::plan::{self, Part, Plan};

/// A shard's number: the blocks of rows, then the groups of tables, then the ledger. The further parts of
/// the shards that a [`Plan`] cuts come next, and last the tasks: two for each segment, if there are several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ShardId(pub u32);

impl ShardId {
    /// The shard's index in the layout, unless it is a further part.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for ShardId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "shard {}", self.0)
    }
}

/// One of a segment's two trees. Its shard takes one command, and needs only the segment's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Task {
    /// The segment's number.
    pub segment: usize,
    /// The tree.
    pub tree: TreeId,
}

/// A statement, and the public tables that follow from it.
pub struct Job {
    statement: Statement,
    layout: Layout,
    plan: Plan,
    parts: Vec<Part>,
    planes: OnceLock<Directions>,
    encoder: OnceLock<Encoder>,
}

impl Job {
    /// This is cheap: tables are made when a shard first needs them.
    pub fn new(statement: Statement) -> Self {
        #[cfg(target_family = "wasm")]
        assert_eq!(usize::BITS, 64, "proving needs 64-bit sizes");
        let layout = Layout::of(&statement);
        let plan = Plan::whole(&layout, 1);
        Self::assemble(statement, layout, plan).expect("a plan with no cuts fits")
    }

    /// The same job under another plan, if that fits it.
    pub fn planned(&self, plan: Plan) -> Option<Self> {
        Self::assemble(self.statement.clone(), self.layout.clone(), plan)
    }

    /// The same job and plan, with this [thrift](Plan::thrift).
    #[must_use]
    pub fn with_thrift(&self, thrift: u8) -> Self {
        self.planned(Plan { thrift, ..self.plan.clone() }).expect("thrift does not change what fits")
    }

    fn assemble(statement: Statement, layout: Layout, plan: Plan) -> Option<Self> {
        let parts = plan.parts(&layout)?;
        Some(Self { statement, layout, plan, parts, planes: OnceLock::new(), encoder: OnceLock::new() })
    }

    /// How it is shared out.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The statement.
    pub fn statement(&self) -> &Statement {
        &self.statement
    }

    /// Where everything lies.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Every shard.
    pub fn shards(&self) -> impl ExactSizeIterator<Item = ShardId> + use<> {
        (0..self.parts.len() as u32).map(ShardId)
    }

    /// The shards that last through the proof: all but the tasks.
    #[doc(hidden)]
    pub fn standing_shards(&self) -> impl ExactSizeIterator<Item = ShardId> + use<> {
        self.shards().take(self.parts.len() - plan::tasks(&self.layout))
    }

    /// The task that a shard is, if it is one.
    #[doc(hidden)]
    pub fn task(&self, shard: ShardId) -> Option<Task> {
        plan::task(&self.layout, self.parts.get(shard.index())?.origin)
    }

    /// The shards of one tree's tasks, segment by segment.
    #[doc(hidden)]
    pub fn tasks(&self, tree: TreeId) -> Vec<ShardId> {
        self.shards().filter(|&shard| self.task(shard).is_some_and(|task| task.tree == tree)).collect()
    }

    /// The shard whose input this one starts from, in a job that is not cut: itself, unless it is a further part.
    pub fn origin(&self, shard: ShardId) -> ShardId {
        self.parts.get(shard.index()).map_or(shard, |part| ShardId(part.origin as u32))
    }

    /// Each shard's part.
    #[doc(hidden)]
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// What one shard takes.
    pub fn cost(&self, shard: ShardId) -> Cost {
        let (memory, work) =
            cost::of_shard(&self.layout, &self.plan, shard.index(), &self.parts[shard.index()]);
        Cost { memory: memory.peak(1), work }
    }

    /// What each standing shard takes of a worker's memory, with what the job takes of any worker's.
    #[doc(hidden)]
    pub fn memories(&self) -> Vec<Memory> {
        let common = cost::of_job(&self.layout, &self.plan);
        let own = |shard: usize| cost::of_shard(&self.layout, &self.plan, shard, &self.parts[shard]).0;
        self.standing_shards().map(|shard| own(shard.index()) + common).collect()
    }

    /// The index of each stored lane of a tree. The other lanes are padding.
    #[doc(hidden)]
    pub fn lanes(&self, tree: TreeId) -> Vec<usize> {
        let Layout { tables, depth, axes, .. } = self.layout;
        match tree {
            TreeId::Rows => (0..tables).collect(),
            TreeId::Entries(Small::Dots) => {
                (0..tables).flat_map(|table| (table << bits_for(depth)..).take(depth)).collect()
            }
            TreeId::Entries(_) => (0..axes.unwrap_or(0)).collect(),
            _ => (0..1 << self.layout.shape(tree).lane_bits).collect(),
        }
    }

    /// Which of [`Job::lanes`] a shard holds. It may be none.
    #[doc(hidden)]
    pub fn lanes_held(&self, tree: TreeId, shard: usize) -> Range<usize> {
        let Part { origin, lanes } = self.parts[shard].clone();
        match tree {
            _ if !self.layout.shape(tree).shards.contains(&origin) => 0..0,
            TreeId::Rows | TreeId::Sizes => lanes,
            TreeId::Entries(Small::Dots) => lanes.start * self.layout.depth..lanes.end * self.layout.depth,
            _ if origin == shard => 0..self.lanes(tree).len(),
            _ => 0..0,
        }
    }

    pub(crate) fn planes(&self) -> &Directions {
        let terms = self.statement.terms();
        self.planes.get_or_init(|| {
            Directions::planes(self.statement.seed(), terms.tables * terms.depth, terms.hashed_width())
        })
    }

    /// The tables of the code.
    #[doc(hidden)]
    pub fn encoder(&self) -> &Encoder {
        self.encoder.get_or_init(|| Encoder::new(self.layout.code))
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Job({})", self.statement.fingerprint())
    }
}
