//! The operator's inputs: a statement, and an opening for each of its commitments.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;
use zkv_core::layout::Step;
use zkv_core::market::{Commitment, FormatError, Opening, PartyName, Statement};
use zkv_core::merkle::Crown;
use zkv_core::valuation::Rows;
use zkv_core::{MAX_PROOF_BYTES, limits, proof_size};
use zkv_kernels::{Job, Shard, ShardError, ShardId, ShardInput};

use crate::{ProveError, Secrets};

/// A statement with its openings, each of the right shape. Proving shows whether they are the
/// committed ones.
#[derive(Debug)]
pub struct Witness {
    job: Arc<Job>,
    secrets: Secrets,
    openings: Arc<Vec<Opening>>,
    crowns: Vec<Vec<Crown>>,
}

impl Witness {
    /// Matches openings to the roster by name. They may come in any order.
    pub fn new(statement: Statement, openings: Vec<Opening>) -> Result<Self, ProveError> {
        check_size(&statement)?;
        let refuse = |party: &PartyName, problem: &str| ProveError::Opening {
            party: party.clone(),
            problem: problem.into(),
        };
        let mut by_name = HashMap::new();
        for opening in openings {
            if let Some(twin) = by_name.insert(opening.party.name.as_str().to_owned(), opening) {
                return Err(refuse(&twin.party.name, "it was given twice"));
            }
        }
        let find = |Commitment { party, .. }: &Commitment| {
            by_name.remove(party.name.as_str()).ok_or_else(|| refuse(&party.name, "it is missing"))
        };
        let openings: Vec<Opening> = statement.roster().parties().map(find).collect::<Result<_, _>>()?;
        if let Some((_, stranger)) = by_name.iter().min_by_key(|(name, _)| *name) {
            return Err(refuse(&stranger.party.name, "that party is not on the roster"));
        }
        let terms_hash = statement.contract().hash();
        let fault = |(index, opening): (usize, &Opening)| {
            let (name, committed) = (&opening.party.name, statement.roster().party(index).party.rows);
            match opening.check_under(statement.terms(), terms_hash) {
                Err(problem) => Some(refuse(name, &problem.to_string())),
                Ok(()) if opening.party.rows == committed => None,
                Ok(()) => Some(refuse(
                    name,
                    &format!("it has {} rows, and its commitment has {committed}", opening.party.rows),
                )),
            }
        };
        if let Some(fault) = openings.par_iter().enumerate().find_map_first(fault) {
            return Err(fault);
        }
        let secrets =
            Secrets::new(&statement, openings.iter().map(|opening| opening.secret.clone()).collect());
        Ok(Self {
            job: Arc::new(Job::new(statement)),
            secrets,
            openings: Arc::new(openings),
            crowns: Vec::new(),
        })
    }

    /// Adds the crowns that each party kept, in the roster's order. They make proving faster and change
    /// no proof: where one is missing or wrong, those rows are encoded in full.
    #[must_use]
    pub fn with_crowns(self, crowns: Vec<Vec<Crown>>) -> Self {
        Self { crowns, ..self }
    }

    /// Trades time for space when this witness is proved in one process. [`zkv_kernels::peak_memory_in`] says
    /// what each [thrift](zkv_kernels::Plan::thrift) takes.
    #[must_use]
    pub fn with_thrift(self, thrift: u8) -> Self {
        Self { job: Arc::new(self.job.with_thrift(thrift)), ..self }
    }

    /// What is public.
    pub fn job(&self) -> &Arc<Job> {
        &self.job
    }

    /// What the driver needs.
    pub fn secrets(&self) -> &Secrets {
        &self.secrets
    }

    /// The openings, in the roster's order: the providers', then the buyer's.
    pub fn openings(&self) -> &[Opening] {
        &self.openings
    }

    /// What one of the job's shards needs, and no more.
    pub fn input(&self, shard: ShardId) -> ShardInput {
        let layout = self.job.layout();
        let blocks = match self.job.task(shard) {
            Some(task) => &layout.blocks[layout.segments[task.segment].clone()],
            None => layout.blocks.get(shard.index()..=shard.index()).unwrap_or_default(),
        };
        let rows = blocks.iter().map(|block| self.openings[block.party].rows.slice(block.rows.clone()));
        let rows = rows.reduce(|mut all, rows| {
            all.features.extend(rows.features);
            all.labels.extend(rows.labels);
            all
        });
        ShardInput { rows, ..self.input_but_rows(shard) }
    }

    /// A standing shard in this process, which has no copy of its rows.
    pub(crate) fn start(&self, id: ShardId) -> Result<Shard, ShardError> {
        let mut shard = Shard::sharing(self.job.clone(), id, self.input_but_rows(id), &self.openings)?;
        if let Some(crown) = self.crown(id) {
            shard.recall(crown);
        }
        Ok(shard)
    }

    fn input_but_rows(&self, shard: ShardId) -> ShardInput {
        self.secrets.input(&self.job, shard, self.openings[self.job.layout().providers].basis.as_ref())
    }

    /// The crown of a shard's rows or axes, if its party kept one. It is for [`zkv_kernels::Shard::recall`].
    pub fn crown(&self, shard: ShardId) -> Option<&Crown> {
        let layout = self.job.layout();
        let matrix = layout.matrices[layout.matrices_of(shard.index())].first();
        let (party, number) = layout.committer(matrix.filter(|matrix| matrix.step == Step::Statement)?);
        self.crowns.get(party)?.get(number)
    }
}

/// Refuses a market whose proof would pass the limit, before any work is done.
pub fn check_size(statement: &Statement) -> Result<(), ProveError> {
    let size = proof_size(statement);
    if size > MAX_PROOF_BYTES { Err(ProveError::TooLarge(size)) } else { Ok(()) }
}

/// Holds some of an opening's rows to the terms, as [`Opening::check_against`] does. `first` rows precede them.
pub fn check_rows(rows: &Rows, first: usize, classes: usize) -> Result<(), FormatError> {
    for (number, (row, &label)) in (first + 1..).zip(rows.iter().zip(&rows.labels)) {
        if usize::from(label) >= classes {
            return Err(FormatError::Invalid(format!("row {number} has a label outside the terms' classes")));
        }
        if !limits::is_short(row) {
            return Err(FormatError::Invalid(format!("row {number} is longer than {}", limits::ROW_LENGTH)));
        }
    }
    Ok(())
}
