//! A group: the cells of some hash tables.

use std::ops::Range;

use zkv_core::field::Base;
use zkv_core::layout::{Layout, Table};
use zkv_core::multilinear::{Tensor, eq_first};
use zkv_core::proof::Leaves;

use super::{Contents, expect, filled};
use crate::fractions::{ListLeaves, Source};
use crate::histogram::CellLeaves;
use crate::keys::Keys;
use crate::matrix::Values;
use crate::packed::{Pack, WIDTH};
use crate::weight::{self, Buckets, WeightSum};
use crate::{Column, Command, Job, Reply, ShardError, plan};

pub(super) struct Group {
    number: usize,
    /// From the counting to the shares, if the group does those itself.
    keys: Option<Keys>,
    buckets: Buckets,
    /// Each cell's weight, while some of the training rows have been scored and others have not.
    weights: Option<Vec<i64>>,
    share: Vec<[Base; 2]>,
    sum: Option<WeightSum>,
}

impl Group {
    pub fn new(number: usize) -> Self {
        Self { number, keys: None, buckets: Buckets::default(), weights: None, share: Vec::new(), sum: None }
    }

    fn take_keys(&mut self, layout: &Layout, columns: &[Column]) -> Result<&Keys, ShardError> {
        let tables = plan::group_tables(layout, self.number).len();
        let keys = self.keys.get_or_insert_with(|| Keys::new(layout));
        keys.take(layout, tables, columns).ok_or(ShardError::Unexpected)?;
        Ok(keys)
    }

    fn score(&mut self, layout: &Layout, blocks: Range<usize>) -> Result<Reply, ShardError> {
        let keys = counted(self.keys.as_ref(), &self.buckets, layout)?;
        expect(blocks.start < blocks.end && blocks.end <= layout.training_blocks)?;
        let weights = self.weights.take().unwrap_or_else(|| self.buckets.weights(layout.payoff.as_ref()));
        let scores = keys.scores(blocks.clone(), &weights);
        self.weights = (blocks.end < layout.training_blocks).then_some(weights);
        Ok(Reply::Scores(scores))
    }
}

/// The keys, once all of them have come and the cells are filled.
fn counted<'a>(keys: Option<&'a Keys>, buckets: &Buckets, layout: &Layout) -> Result<&'a Keys, ShardError> {
    keys.filter(|keys| keys.is_whole(layout) && !buckets.counts.is_empty()).ok_or(ShardError::Unexpected)
}

impl Contents for Group {
    fn apply(&mut self, job: &Job, command: &Command) -> Result<Reply, ShardError> {
        let layout = job.layout();
        let payoff = layout.payoff.as_ref();
        Ok(match command {
            Command::Weigh(counts) => {
                expect(counts.len() == layout.classes << layout.group_bits)?;
                self.buckets = Buckets::new(counts.clone(), layout.classes, payoff, layout.fraction_bits);
                Reply::Weights {
                    weights: self.buckets.weights(payoff),
                    uses: weight::uses(&self.buckets.sizes),
                }
            }
            Command::TakeKeys(columns) => self.take_keys(layout, columns).map(|_| Reply::Done)?,
            Command::Count(columns) => {
                let keys = self.take_keys(layout, columns)?;
                expect(keys.is_whole(layout))?;
                let counts = keys.counts(layout);
                self.buckets = Buckets::new(counts, layout.classes, payoff, layout.fraction_bits);
                Reply::Counts(weight::uses(&self.buckets.sizes))
            }
            Command::ScoreKeys => self.score(layout, 0..layout.training_blocks)?,
            Command::ScoreKeysOf(blocks) => self.score(layout, blocks.clone())?,
            Command::ShareKeys(point) => {
                expect(point.len() == layout.row_bits())?;
                self.share = counted(self.keys.take().as_ref(), &self.buckets, layout)?.share(layout, point);
                Reply::Done
            }
            Command::SetShare(share) => {
                expect(share.len() == self.buckets.counts.len())?;
                self.share.clone_from(share);
                Reply::Done
            }
            Command::SumWeights { point, mix, dense } => {
                expect(point.len() == layout.bucket_bits() && !self.share.is_empty())?;
                let (bucket, group) = point.split_at(layout.group_bits);
                let (mut by_bucket, scale) =
                    (Tensor::at(bucket), *mix * eq_first(group, layout.groups)[self.number]);
                by_bucket.0[0] = by_bucket.0[0].map(|weight| weight * scale);
                let sum = self.sum.insert(WeightSum::new(
                    &self.buckets,
                    &self.share,
                    payoff,
                    by_bucket.all(),
                    *dense,
                ));
                Reply::Elements(sum.next(&self.buckets, &self.share))
            }
            Command::BindWeights(r) => {
                let sum = self.sum.as_mut().ok_or(ShardError::Unexpected)?;
                sum.bind(&self.buckets, &self.share, payoff, *r);
                Reply::Elements(sum.next(&self.buckets, &self.share))
            }
            _ => return Err(ShardError::Unexpected),
        })
    }

    fn values(&self, table: Table) -> Option<Values<'_>> {
        match table {
            Table::Counts => filled(self.buckets.counts.as_flattened()).map(Values::U32),
            Table::Coefficients => filled(self.buckets.coefficients.as_flattened()).map(Values::I64),
            Table::Share => filled(self.share.as_flattened()).map(Values::Field),
            _ => None,
        }
    }

    fn source<'a>(&'a self, job: &'a Job, leaves: &'a Leaves) -> Option<Source<'a>> {
        let (layout, share) = (job.layout(), filled(&self.share)?);
        let (Buckets { counts, sizes, coefficients, .. }, lanes) =
            (&self.buckets, 1 << layout.shape(leaves.id()).lane_bits);
        Some(Source::Nodes(match *leaves {
            Leaves::Cells(ref naming) => {
                let first = self.number << layout.group_bits;
                Box::new(CellLeaves { naming, counts, share, classes: layout.classes, lanes, first })
            }
            Leaves::Buckets { fold, pole } => {
                let denominators = weight::folded(fold, pole);
                let row =
                    |bucket: usize| [sizes[bucket].into(), coefficients[bucket][0], coefficients[bucket][1]];
                let leaves = move |buckets: [usize; WIDTH]| [Pack::ONE, denominators(buckets.map(row))];
                Box::new(ListLeaves { length: sizes.len(), lanes, leaves })
            }
            _ => return None,
        }))
    }
}
