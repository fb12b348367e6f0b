//! A block: some rows of one party, in all the tables or in a part of them.

use std::ops::Range;
use std::sync::OnceLock;

use zkv_core::field::Ext;
use zkv_core::layout::{Layout, Small, Table};
use zkv_core::market::Basis;
use zkv_core::multilinear::eq_first;
use zkv_core::proof::Leaves;
use zkv_core::valuation::Rows;

use super::{Contents, expect, filled};
use crate::fractions::{Entries, Source};
use crate::lookup::{Cells, RowLeaves};
use crate::matrix::Values;
use crate::plan::Part;
use crate::projection::Projected;
use crate::{Command, Job, Reply, ShardError, game, hashing};

pub(super) struct Block {
    index: usize,
    tables: Range<usize>,
    rows: Rows,
    basis: Option<Basis>,
    projected: Option<Projected>,
    dots: Entries,
    buckets: Vec<u32>,
    scores: Vec<i64>,
    /// Each training row's `eq(r, row)`.
    shares: OnceLock<Vec<Ext>>,
}

impl Block {
    pub fn new(layout: &Layout, part: Part, rows: Rows, basis: Option<Basis>) -> Result<Self, ShardError> {
        let Part { origin: index, lanes: tables } = part;
        let expected = layout.blocks.get(index).map(|block| block.rows.len());
        if expected != Some(rows.len()) || !game::fits(&rows, layout.features, layout.classes) {
            return Err(ShardError::Input);
        }
        let (dots, buckets, scores, shares) = Default::default();
        Ok(Self { index, tables, rows, basis, projected: None, dots, buckets, scores, shares })
    }

    fn cells(&self, layout: &Layout) -> Result<Cells<'_>, ShardError> {
        let (Layout { depth, classes, .. }, first, tables) = (layout, self.tables.start, self.tables.len());
        let buckets = filled(&self.buckets).ok_or(ShardError::Unexpected)?;
        Ok(Cells { buckets, labels: &self.rows.labels, first, tables, depth: *depth, classes: *classes })
    }

    fn hash(&mut self, job: &Job) -> Result<Cells<'_>, ShardError> {
        expect(self.basis.is_some() == self.projected.is_some())?;
        let (layout, Range { start, end }) = (job.layout(), self.tables.clone());
        let hashed = self.projected.as_ref().map_or(&self.rows.features, |projected| &projected.values);
        let some = (end - start < layout.tables)
            .then(|| job.planes().only(start * layout.depth..end * layout.depth));
        self.dots = some.as_ref().unwrap_or(job.planes()).dots(hashed)?;
        self.buckets = hashing::buckets(&self.dots, layout.depth);
        self.cells(layout)
    }

    /// `eq(point, row)` for each of this block's rows.
    fn weigh_rows(&self, layout: &Layout, point: &[Ext]) -> Vec<Ext> {
        let (row, block) = point[..layout.row_bits()].split_at(layout.block_bits);
        let scale = eq_first(block, self.index + 1)[self.index];
        eq_first(row, self.rows.len()).into_iter().map(|weight| scale * weight).collect()
    }
}

impl Contents for Block {
    fn apply(&mut self, job: &Job, command: &Command) -> Result<Reply, ShardError> {
        let layout = job.layout();
        Ok(match command {
            Command::Project => {
                let basis = self.basis.as_ref().ok_or(ShardError::Unexpected)?;
                let projected = self.projected.insert(Projected::new(&self.rows, basis)?);
                let tallies =
                    [projected.reduced.tally(Small::Reduced), projected.remainders.tally(Small::Remainders)];
                Reply::Counts((0..).zip(tallies.concat()).filter(|&(_, count)| count > 0).collect())
            }
            Command::Hash => Reply::Counts(self.hash(job)?.gather(|_| 1)),
            Command::Locate => Reply::Keys(self.hash(job)?.columns()),
            Command::Score(weights) => {
                expect(weights.len() >= job.statement().terms().cells())?;
                self.scores = self.cells(layout)?.scores(weights);
                Reply::Scores(self.scores.clone())
            }
            Command::SetScores(scores) => {
                expect(scores.len() == self.rows.len())?;
                self.scores.clone_from(scores);
                Reply::Done
            }
            Command::GatherShare(point) => {
                expect(point.len() == layout.row_bits())?;
                let shares = self.weigh_rows(layout, point);
                Reply::Sums(self.cells(layout)?.gather(|row| shares[row]))
            }
            Command::GatherSpread(point) => {
                expect(point.len() >= layout.row_bits() && !self.buckets.is_empty())?;
                let by_table = eq_first(&point[layout.row_bits()..], layout.tables);
                Reply::Sums(hashing::spread(
                    &self.dots,
                    layout.depth,
                    &self.weigh_rows(layout, point),
                    &by_table[self.tables.clone()],
                ))
            }
            _ => return Err(ShardError::Unexpected),
        })
    }

    fn values(&self, table: Table) -> Option<Values<'_>> {
        match table {
            Table::Features => Some(Values::I16(&self.rows.features)),
            Table::Labels => Some(Values::U16(&self.rows.labels)),
            Table::Scores => filled(&self.scores).map(Values::I64),
            Table::Reduced => Some(Values::I16(&self.projected.as_ref()?.values)),
            _ => None,
        }
    }

    fn source<'a>(&'a self, job: &'a Job, leaves: &'a Leaves) -> Option<Source<'a>> {
        let cells = self.cells(job.layout()).ok()?;
        Some(match leaves {
            Leaves::Rows(naming) if self.index < job.layout().training_blocks => {
                (naming.point.len() == job.layout().row_bits()).then_some(())?;
                let shares = self.shares.get_or_init(|| self.weigh_rows(job.layout(), &naming.point));
                Source::Nodes(Box::new(RowLeaves::new(cells, naming, naming.train, shares)))
            }
            Leaves::Rows(naming) => Source::Nodes(Box::new(RowLeaves::new(cells, naming, naming.val, &[]))),
            Leaves::Entries(Small::Dots, _) => Source::Entries(&self.dots),
            Leaves::Entries(Small::Reduced, _) => Source::Entries(&self.projected.as_ref()?.reduced),
            Leaves::Entries(Small::Remainders, _) => Source::Entries(&self.projected.as_ref()?.remainders),
            _ => return None,
        })
    }
}
