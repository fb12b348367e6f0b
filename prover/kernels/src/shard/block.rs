//! A block: some rows of one party, in all the tables or in a part of them.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use zkv_core::field::{Ext, PrimeCharacteristicRing, bits_for};
use zkv_core::layout::{Layout, Small, Table};
use zkv_core::market::Basis;
use zkv_core::multilinear::{Tensor, eq_first};
use zkv_core::proof::{Leaves, Naming};

use super::rows::BlockRows;
use super::{Contents, expect, filled};
use crate::directions::{CHUNK, Directions};
use crate::fractions::{Entries, Source};
use crate::hashing::Spread;
use crate::lookup::{Cells, RowLeaves};
use crate::matrix::Values;
use crate::plan::Part;
use crate::projection::{self, Projected};
use crate::{Command, Job, Reply, RowError, ShardError, hashing};

pub(super) struct Block {
    index: usize,
    tables: Range<usize>,
    rows: BlockRows,
    basis: Option<Basis>,
    projected: Option<Projected>,
    is_hashed: bool,
    /// The dot products, if the plan keeps them.
    dots: Option<Entries>,
    /// Row by table. They are kept only where all blocks share one tree.
    buckets: Vec<u32>,
    scores: Vec<i64>,
    /// Each training row's `eq(r, row)`, for that one tree.
    shares: OnceLock<Vec<Ext>>,
}

impl Block {
    pub fn new(
        layout: &Layout,
        part: Part,
        rows: BlockRows,
        basis: Option<Basis>,
    ) -> Result<Self, ShardError> {
        let Part { origin: index, lanes: tables } = part;
        if !rows.fit(layout, index) {
            return Err(ShardError::Input);
        }
        let (projected, is_hashed, dots, buckets, scores, shares) = Default::default();
        Ok(Self { index, tables, rows, basis, projected, is_hashed, dots, buckets, scores, shares })
    }

    pub fn index(&self) -> usize {
        self.index
    }

    /// The rows as they are hashed.
    pub fn hashed(&self) -> Result<Cow<'_, [i16]>, RowError> {
        Ok(match (&self.projected, &self.basis) {
            (Some(projected), _) => Cow::from(&projected.values),
            (None, Some(basis)) => projection::reduced(self.rows.features(), basis)?.into(),
            (None, None) => Cow::from(self.rows.features()),
        })
    }

    /// The dot products in these tables, if they are at hand.
    pub fn kept_dots(&self, tables: &Range<usize>) -> Option<&Entries> {
        self.dots.as_ref().filter(|_| *tables == self.tables)
    }

    /// Each row's bucket in each of these tables.
    pub fn buckets(&self, job: &Job, tables: &Range<usize>) -> Result<Vec<u32>, RowError> {
        match self.kept_dots(tables) {
            Some(dots) => Ok(hashing::buckets(dots, job.layout().depth)),
            None => planes(job, tables).buckets(&self.hashed()?, job.layout().depth),
        }
    }

    /// The rows' cells, given their buckets in these tables.
    pub fn cells<'a>(&'a self, layout: &Layout, tables: &Range<usize>, buckets: &'a [u32]) -> Cells<'a> {
        let Layout { depth, classes, .. } = *layout;
        Cells {
            buckets,
            labels: self.rows.labels(),
            first: tables.start,
            tables: tables.len(),
            depth,
            classes,
        }
    }

    /// Each row's `eq(point, row)`, or nothing if the rows are the buyer's.
    pub fn shares(&self, layout: &Layout, point: &[Ext]) -> Vec<Ext> {
        if self.index < layout.training_blocks {
            self.weigh_rows(layout, point, 0, Ext::ONE)
        } else {
            Vec::new()
        }
    }

    /// The block's leaves of the lookup's tree.
    pub fn leaves<'a>(
        &self,
        layout: &Layout,
        cells: Cells<'a>,
        naming: &Naming,
        shares: &'a [Ext],
    ) -> Source<'a> {
        let weight = if self.index < layout.training_blocks { naming.train } else { naming.val };
        Source::Nodes(Box::new(RowLeaves::new(cells, naming, weight, shares)))
    }

    /// `scale * eq(point, row)` for each row, where rows are numbered from the block `first`.
    fn weigh_rows(&self, layout: &Layout, point: &[Ext], first: usize, scale: Ext) -> Vec<Ext> {
        let (row, block) = point.split_at(layout.block_bits);
        let scale = scale * eq_first(block, self.index - first + 1)[self.index - first];
        let mut by_row = Tensor::at(row);
        by_row.0[0] = by_row.0[0].map(|weight| weight * scale);
        by_row.first(self.rows.len())
    }

    fn hash(&mut self, job: &Job) -> Result<(), ShardError> {
        expect(self.basis.is_some() == self.projected.is_some())?;
        if job.plan().keeps_dots(job.layout()) {
            self.dots = Some(planes(job, &self.tables).dots(&self.hashed()?)?);
        }
        if job.layout().segments.len() == 1 {
            self.buckets = self.buckets(job, &self.tables)?;
        }
        self.is_hashed = true;
        Ok(())
    }

    /// What `read` makes of the rows' cells.
    fn with_cells<T>(&self, job: &Job, read: impl FnOnce(Cells) -> T) -> Result<T, ShardError> {
        expect(self.is_hashed)?;
        let buckets = match filled(&self.buckets) {
            Some(kept) => Cow::from(kept),
            None => self.buckets(job, &self.tables)?.into(),
        };
        Ok(read(self.cells(job.layout(), &self.tables, &buckets)))
    }

    /// This block's part of the spread, where its segment's lookup ended at this point and has this weight.
    fn spread(&self, job: &Job, point: &[Ext], weight: Ext) -> Result<Reply, ShardError> {
        let layout = job.layout();
        let blocks = &layout.segments[layout.segment_of(self.index)];
        let row_bits = layout.block_bits + bits_for(blocks.len());
        expect(point.len() == row_bits + bits_for(layout.tables) && self.is_hashed)?;
        let by_row = self.weigh_rows(layout, &point[..row_bits], blocks.start, weight);
        let by_table = eq_first(&point[row_bits..], layout.tables);

        let mut spread = Spread::new(layout.depth, &by_table[self.tables.clone()]);
        if let Some(dots) = &self.dots {
            spread.add(dots, &by_row);
        } else {
            let planes = planes(job, &self.tables);
            let mut dots = Entries::default();
            for (features, by_row) in self.hashed()?.chunks(CHUNK * planes.width()).zip(by_row.chunks(CHUNK))
            {
                planes.write_dots(features, &mut dots)?;
                spread.add(&dots, by_row);
            }
        }
        Ok(Reply::Sums(spread.finish()))
    }
}

/// The planes of some tables.
fn planes<'a>(job: &'a Job, tables: &Range<usize>) -> Cow<'a, Directions> {
    let depth = job.layout().depth;
    if tables.len() == job.layout().tables {
        Cow::Borrowed(job.planes())
    } else {
        Cow::Owned(job.planes().only(tables.start * depth..tables.end * depth))
    }
}

impl Contents for Block {
    fn apply(&mut self, job: &Job, command: &Command) -> Result<Reply, ShardError> {
        let layout = job.layout();
        Ok(match command {
            Command::Project => {
                let basis = self.basis.as_ref().ok_or(ShardError::Unexpected)?;
                let projected = self.projected.insert(Projected::new(self.rows.features(), basis)?);
                let tallies =
                    [projected.reduced.tally(Small::Reduced), projected.remainders.tally(Small::Remainders)];
                Reply::Counts((0..).zip(tallies.concat()).filter(|&(_, count)| count > 0).collect())
            }
            Command::Hash => {
                self.hash(job)?;
                Reply::Counts(self.with_cells(job, |cells| cells.gather(|_| 1))?)
            }
            Command::Locate => {
                self.hash(job)?;
                Reply::Keys(self.with_cells(job, |cells| cells.columns())?)
            }
            Command::Score(weights) => {
                expect(weights.len() >= job.statement().terms().cells())?;
                self.scores = self.with_cells(job, |cells| cells.scores(weights))?;
                Reply::Scores(self.scores.clone())
            }
            Command::SetScores(scores) => {
                expect(scores.len() == self.rows.len())?;
                self.scores.clone_from(scores);
                Reply::Done
            }
            Command::GatherShare(point) => {
                expect(point.len() == layout.row_bits())?;
                let shares = self.weigh_rows(layout, point, 0, Ext::ONE);
                Reply::Sums(self.with_cells(job, |cells| cells.gather(|row| shares[row]))?)
            }
            Command::GatherSpread(point) => self.spread(job, point, Ext::ONE)?,
            Command::GatherSpreadAt(ends) => {
                let end = ends.get(layout.segment_of(self.index)).ok_or(ShardError::Unexpected)?;
                self.spread(job, &end.point, end.weight)?
            }
            _ => return Err(ShardError::Unexpected),
        })
    }

    fn block(&self) -> Option<&Block> {
        Some(self)
    }

    fn values(&self, table: Table) -> Option<Values<'_>> {
        match table {
            Table::Features => Some(Values::I16(self.rows.features())),
            Table::Labels => Some(Values::U16(self.rows.labels())),
            Table::Scores => filled(&self.scores).map(Values::I64),
            Table::Reduced => Some(Values::I16(&self.projected.as_ref()?.values)),
            _ => None,
        }
    }

    fn source<'a>(&'a self, job: &'a Job, leaves: &'a Leaves) -> Option<Source<'a>> {
        let layout = job.layout();
        expect(self.is_hashed && !layout.is_forked(leaves.id())).ok()?;
        Some(match leaves {
            Leaves::Rows(naming) if naming.point.len() == layout.row_bits() => {
                let shares = self.shares.get_or_init(|| self.shares(layout, &naming.point));
                self.leaves(layout, self.cells(layout, &self.tables, &self.buckets), naming, shares)
            }
            Leaves::Entries(Small::Dots, _) => Source::Entries(self.dots.as_ref()?),
            Leaves::Entries(Small::Reduced, _) => Source::Entries(&self.projected.as_ref()?.reduced),
            Leaves::Entries(Small::Remainders, _) => Source::Entries(&self.projected.as_ref()?.remainders),
            _ => return None,
        })
    }
}
