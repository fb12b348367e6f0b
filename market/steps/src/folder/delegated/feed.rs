//! From the openings' files to the shards' inputs.

use std::ops::ControlFlow;

use rayon::prelude::*;
use zkv_driver::Secrets;
use zkv_kernels::{Job, ShardId, ShardInput};
use zkv_service::internal::inputs::{Edition, Feed, Sink, Tail};

use super::Delegated;
use super::survey::Survey;
use crate::openings::{Block, Blocks, Expected};
use crate::{Error, Result};

impl Feed for Delegated {
    type Error = Error;

    fn job(&self) -> &Job {
        &self.delegation.job
    }

    fn secrets(&self) -> &Secrets {
        &self.secrets
    }

    /// A hash of the checksums that the openings end with. No upload ends unless the openings match those.
    fn edition(&mut self) -> Result<Edition> {
        let checksums = self.delegation.openings.each(|expected, source| {
            expected.reader(source)?.checksum().map_err(|fault| expected.refuse(fault))
        });
        let checksums = checksums.map_err(|error| self.delegation.openings.with_every_bad_one(error))?;
        Ok(blake3::derive_key("zkv 3 edition of openings", checksums.as_flattened()))
    }

    fn pour(&mut self, sink: Sink) -> Result<Option<Tail>> {
        let mut survey = Survey::new(self.statement(), &self.secrets);
        let poured = self
            .pour_shards(&mut survey, sink)
            .map_err(|error| self.delegation.openings.with_every_bad_one(error))?;
        if poured.is_break() {
            return Ok(None);
        }
        // The workers have all that they need by now.
        let (findings, labels) = survey.finish(self.statement());
        let notes = findings.to_bytes();
        self.repeats = Some(findings.repeats);
        Ok(Some(Tail { labels, notes }))
    }
}

impl Delegated {
    fn pour_shards(&self, survey: &mut Survey, sink: Sink) -> Result<ControlFlow<()>> {
        let job = self.job();
        let layout = job.layout();
        // Every block needs the buyer's axes, and the buyer comes last.
        let (basis, basis_crown) = match layout.axes {
            Some(_) => self.blocks(layout.providers).map(|(_, buyer)| (buyer.basis, buyer.basis_crown))?,
            None => (None, None),
        };
        survey.basis.clone_from(&basis);
        let input = |shard: ShardId| self.secrets.input(job, shard, basis.as_ref());
        let mut shards = job.standing_shards();

        // Most of a small opening's time goes to its header, so a few are opened together.
        let parties = Vec::from_iter(0..=layout.providers);
        for parties in parties.chunks(self.opened_together()) {
            let opened: Vec<_> =
                parties.par_iter().map(|&party| self.blocks(party)).collect::<Result<_>>()?;
            for (&party, (expected, blocks)) in parties.iter().zip(opened) {
                for (block, shard) in blocks.zip(shards.by_ref()) {
                    let Block { rows, crown } = block.map_err(|fault| expected.refuse(fault))?;
                    survey.add(party, &rows);
                    if sink(ShardInput { rows: Some(rows), ..input(shard) }, crown).is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
            }
        }
        let crown_of = |shard: ShardId| basis_crown.clone().filter(|_| shard.index() == layout.ledger());
        Ok(shards.try_for_each(|shard| sink(input(shard), crown_of(shard))))
    }

    /// An open file holds its labels and crowns, so only files of about one block are opened ahead.
    fn opened_together(&self) -> usize {
        let layout = self.job().layout();
        if layout.blocks.len() <= 2 * (layout.providers + 1) { rayon::current_num_threads() } else { 1 }
    }

    fn blocks(&self, party: usize) -> Result<(Expected<'_>, Blocks<'_>)> {
        let (expected, reader) = self.reopen(party)?;
        let blocks = reader.blocks(self.statement().terms()).map_err(|fault| expected.refuse(fault))?;
        Ok((expected, blocks))
    }
}
