//! The state machine of one shard: what all kinds of shard do alike.

mod block;
mod group;
mod ledger;
mod rows;
mod task;

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::keys::Key;
use zkv_core::layout::{Matrix, Step, Table};
use zkv_core::market::{Basis, Opening};
use zkv_core::merkle::{Crown, Opened};
use zkv_core::multilinear::eq_first;
use zkv_core::proof::{Layer, Leaves, Slice, Tree};

use self::block::Block;
use self::group::Group;
use self::ledger::Ledger;
use self::rows::BlockRows;
use self::task::Segment;
pub use self::task::Workspace;
use crate::fractions::{Forest, LayerMix, Progress, Source};
use crate::margin::margin;
use crate::matrix::{Committed, Sheet, Values, blinding, halves_at};
use crate::slice::Sliced;
use crate::{Command, Job, Reply, ShardError, ShardId, ShardInput};

/// What sets one kind of shard apart: a block of rows, a group of tables, the ledger, or a task.
trait Contents: Send + Sync {
    /// Carries out a command that only this kind of shard knows.
    fn apply(&mut self, job: &Job, command: &Command) -> Result<Reply, ShardError>;
    /// The entries of a table, once the shard has them.
    fn values(&self, table: Table) -> Option<Values<'_>>;
    /// The shard's leaves of a tree, once it has what they are made from.
    fn source<'a>(&'a self, job: &'a Job, leaves: &'a Leaves) -> Option<Source<'a>>;
    /// The block that this is, if it is one.
    fn block(&self) -> Option<&Block> {
        None
    }
}

/// One shard of a proof in the making. The same input and commands always give the same replies.
pub struct Shard {
    job: Arc<Job>,
    index: usize,
    contents: Box<dyn Contents>,
    keys: Vec<Key>,
    committed: Vec<Option<Committed>>,
    tree: Option<Tree>,
    forest: Forest,
}

impl Shard {
    /// Checks the input against the statement. No real work is done before the first command.
    pub fn new(job: Arc<Job>, id: ShardId, input: ShardInput) -> Result<Self, ShardError> {
        Self::start(job, id, input.keys, input.rows.map(BlockRows::Own), input.basis)
    }

    /// A standing shard that reads its rows, if it has any, from a witness's openings in place of its input.
    #[doc(hidden)]
    pub fn sharing(
        job: Arc<Job>,
        id: ShardId,
        input: ShardInput,
        openings: &Arc<Vec<Opening>>,
    ) -> Result<Self, ShardError> {
        let block = job.layout().blocks.get(job.origin(id).index()).cloned();
        Self::start(
            job,
            id,
            input.keys,
            block.map(|block| BlockRows::Shared(openings.clone(), block)),
            input.basis,
        )
    }

    fn start(
        job: Arc<Job>,
        id: ShardId,
        mut keys: Vec<Key>,
        rows: Option<BlockRows>,
        basis: Option<Basis>,
    ) -> Result<Self, ShardError> {
        let layout = job.layout();
        let part = job.parts().get(id.index()).ok_or(ShardError::Input)?.clone();
        let index = part.origin;
        let is_group = layout.holders(Table::Counts).contains(&index);
        let expected =
            layout.axes.filter(|_| !is_group).map(|axes| (layout.features, axes * layout.features));
        let given = basis.as_ref().map(|basis| (basis.width, basis.entries.len()));
        if keys.len() != layout.matrices_of(index).len() || given != expected {
            return Err(ShardError::Input);
        }
        let contents: Box<dyn Contents> = match (rows, job.task(id)) {
            (Some(BlockRows::Own(rows)), Some(task)) => Box::new(Segment::new(layout, task, &rows, basis)?),
            (Some(rows), None) => Box::new(Block::new(layout, part, rows, basis)?),
            (None, _) if is_group => Box::new(Group::new(index - layout.blocks.len())),
            (None, _) if index == layout.ledger() => Box::new(Ledger::new(part.lanes, basis)?),
            _ => return Err(ShardError::Input),
        };
        // A further part has no matrices.
        keys.retain(|_| index == id.index());
        let committed = keys.iter().map(|_| None).collect();
        let forest = Forest::new(job.plan().thrift);
        Ok(Self { job, index: id.index(), contents, keys, committed, tree: None, forest })
    }

    /// Takes the crown that a party kept of this shard's rows or axes, so that they need not be encoded in
    /// full. One that does not lead to the party's commitment is ignored.
    ///
    /// Rows that differ from those under the crown are then found only when columns are opened.
    pub fn recall(&mut self, crown: &Crown) {
        let (layout, roster) = (self.job.layout(), self.job.statement().roster());
        let Some(matrix) = self.matrices().first().filter(|matrix| matrix.step == Step::Statement) else {
            return;
        };
        let (party, number) = layout.committer(matrix);
        let recalled = Committed::recall(layout.code, matrix.rows.len(), self.keys[0].clone(), crown);
        self.committed[0] = recalled.filter(|recalled| roster.party(party).holds(number, recalled.root()));
    }

    /// Carries out one command, on the current rayon pool.
    pub fn apply(&mut self, command: &Command) -> Result<Reply, ShardError> {
        let reply = match command {
            Command::Commit(step) => self.commit(*step),
            Command::Grow { tree, dense } => self.grow(tree, *dense).map(Reply::Elements),
            Command::Descend(_, layer) => self.descend(layer).map(Reply::from),
            Command::BindLayer(_, r) => self.bind(*r).map(Reply::from),
            Command::Slice(slice) => {
                self.slice(slice).map(|slice| Reply::Elements(slice.strips().flatten_iter().collect()))
            }
            Command::SliceColumns(slice) => self.slice(slice).map(|slice| Reply::Elements(slice.columns())),
            Command::SliceRows { slice, strips, point } => {
                self.slice(slice).and_then(|slice| slice.rows(strips, point)).map(Reply::Elements)
            }
            Command::Margin { table, point, block, free } => {
                self.margin(*table, point, block, free.clone()).map(Reply::Elements)
            }
            Command::Evaluate(point) => self.evaluate(point).map(Reply::Elements),
            Command::Combine(weights) => self.combine(weights).map(Reply::Elements),
            Command::Open(columns) => return self.open(columns).map(Reply::Opened),
            _ => return self.contents.apply(&self.job, command),
        };
        reply.ok_or(ShardError::Unexpected)
    }

    fn matrices(&self) -> &[Matrix] {
        &self.job.layout().matrices[self.job.layout().matrices_of(self.index)]
    }

    fn sheet(&self, table: Table) -> Option<Sheet<'_>> {
        self.job.layout().holders(table).contains(&self.index).then_some(())?;
        Some(Sheet { values: self.contents.values(table)?, grid: self.job.layout().grid(table, self.index) })
    }

    fn sheets<'t>(&self, tables: impl IntoIterator<Item = &'t Table>) -> Option<Vec<Sheet<'_>>> {
        tables.into_iter().map(|&table| self.sheet(table)).collect()
    }

    fn all_sheets(&self) -> Option<Vec<Sheet<'_>>> {
        self.sheets(self.matrices().iter().flat_map(|matrix| &matrix.tables))
    }

    fn commit(&mut self, step: Step) -> Option<Reply> {
        let mut roots = Vec::new();
        for number in 0..self.keys.len() {
            if self.matrices()[number].step == step {
                let committed = self.committed[number].take().or_else(|| {
                    let sheets = self.sheets(&self.matrices()[number].tables)?;
                    let keep = self.job.plan().keeps_codewords(self.job.layout());
                    Some(Committed::keeping(keep, self.job.encoder(), self.keys[number].clone(), &sheets))
                })?;
                roots.push(self.committed[number].insert(committed).root());
            }
        }
        Some(Reply::Roots(roots))
    }

    fn open(&self, columns: &[usize]) -> Result<Vec<Opened>, ShardError> {
        let encoder = self.job.encoder();
        let open = |(matrix, committed): (&Matrix, &Option<Committed>)| {
            let (committed, sheets) =
                committed.as_ref().zip(self.sheets(&matrix.tables)).ok_or(ShardError::Unexpected)?;
            if let Some(opened) = committed.open(encoder, &sheets, columns) {
                return Ok(opened);
            }
            // A party is blamed only on the evidence of a full encoding.
            let again = Committed::new(encoder, committed.key.clone(), &sheets);
            if matrix.step == Step::Statement && again.root() != committed.root() {
                return Err(ShardError::Commitment);
            }
            again.open(encoder, &sheets, columns).ok_or(ShardError::Unexpected)
        };
        self.matrices().iter().zip(&self.committed).map(open).collect()
    }

    fn grow(&mut self, tree: &Tree, dense: bool) -> Option<Vec<Ext>> {
        let (layout, id) = (self.job.layout(), tree.leaves.id());
        let lanes = self.job.lanes_held(id, self.index).len();
        let source = self.contents.source(&self.job, &tree.leaves).filter(|_| lanes > 0)?;
        self.tree = Some(tree.clone());
        Some(self.forest.grow(tree, 0..layout.shape(id).row_bits, lanes, &source, dense))
    }

    fn descend(&mut self, layer: &Layer) -> Option<Progress> {
        let tree = self.tree.as_ref()?;
        let (id, shape) = (tree.leaves.id(), self.job.layout().shape(tree.leaves.id()));
        let variables = layer.point.len().checked_sub(shape.shard_bits() + shape.lane_bits)?;
        let mix =
            LayerMix::new(tree, &shape, &self.job.lanes(id)[self.job.lanes_held(id, self.index)], layer);
        Some(self.forest.descend(tree, mix, variables, &self.contents.source(&self.job, &tree.leaves)?))
    }

    fn slice(&self, slice: &Slice) -> Option<Sliced<'_>> {
        Sliced::new(
            self.sheet(slice.table)?,
            slice,
            self.index - self.job.layout().holders(slice.table).start,
        )
    }

    fn bind(&mut self, r: Ext) -> Option<Progress> {
        let tree = self.tree.as_ref()?;
        self.forest.bind(tree, r, &self.contents.source(&self.job, &tree.leaves)?)
    }

    fn evaluate(&self, point: &[Ext]) -> Option<Vec<Ext>> {
        let weights = halves_at(point);
        Some(self.all_sheets()?.iter().flat_map(|sheet| sheet.evaluate_with(&weights)).collect())
    }

    fn margin(&self, table: Table, point: &[Ext], block: &[Ext], free: Range<usize>) -> Option<Vec<Ext>> {
        let layout = self.job.layout();
        let place = self.index - layout.segments.get(layout.segment_of(self.index))?.start;
        let weight = eq_first(block, place + 1)[place];
        Some(margin(self.sheet(table)?, point, free)?.into_iter().map(|value| weight * value).collect())
    }

    fn combine(&self, weights: &[Ext]) -> Option<Vec<Ext>> {
        let code = self.job.layout().code;
        let mut sums = vec![Ext::ZERO; code.queries + code.width()];
        for (matrix, key) in self.matrices().iter().zip(&self.keys) {
            let mut weights = weights.get(matrix.rows.clone())?;
            for (row, &weight) in weights.iter().enumerate() {
                sums.iter_mut().zip(blinding(key, code, row)).for_each(|(sum, coin)| *sum += weight * coin);
            }
            for sheet in self.sheets(&matrix.tables)? {
                let rows =
                    Vec::from_iter(weights.split_off(..sheet.grid.height())?.iter().copied().enumerate());
                sums[code.queries..]
                    .iter_mut()
                    .zip(sheet.combine(&rows))
                    .for_each(|(sum, value)| *sum += value);
            }
        }
        Some(sums)
    }
}

impl From<Progress> for Reply {
    fn from(progress: Progress) -> Self {
        Self::Elements(match progress {
            Progress::Round(round) => round.to_vec(),
            Progress::Unit(unit) => unit,
        })
    }
}

/// Refuses a command that does not hold what this shard needs.
fn expect(holds: bool) -> Result<(), ShardError> {
    holds.then_some(()).ok_or(ShardError::Unexpected)
}

/// A table that has been filled.
fn filled<T>(values: &[T]) -> Option<&[T]> {
    (!values.is_empty()).then_some(values)
}
