//! Asking shards, and holding their replies to the form that was asked for.

use std::ops::Range;
use std::sync::Arc;

use zkv_core::field::Ext;
use zkv_core::layout::Layout;
use zkv_worker::{Command, Job, Reply, ShardError, ShardId};

use crate::progress::Clock;
use crate::{Fleet, FleetError, ProveError, Request, Tuning};

/// A job's shards, by their index in the layout.
pub(super) struct Crew<'a, 'f, 'o> {
    pub job: &'a Job,
    pub fleet: &'f mut dyn Fleet,
    pub tuning: Tuning,
    pub clock: Clock<'o>,
}

impl<'a> Crew<'a, '_, '_> {
    pub fn layout(&self) -> &'a Layout {
        self.job.layout()
    }

    pub fn all(&self) -> Range<usize> {
        0..self.layout().ledger() + 1
    }

    /// Sends each command to its shards. `take` gets each reply, and gives `None` if it is malformed.
    pub fn exchange(
        &mut self,
        commands: impl IntoIterator<Item = (Range<usize>, Command)>,
        mut take: impl FnMut(usize, Reply) -> Option<()> + Send,
    ) -> Result<(), ProveError> {
        let request = |(shards, command): (Range<usize>, Command)| Request {
            shards: shards.map(|shard| ShardId(shard as u32)).collect(),
            command: Arc::new(command),
        };
        let requests: Vec<Request> = commands.into_iter().map(request).collect();
        self.clock.enter(requests[0].command.module());
        let mut malformed = None;
        let outcome = self.fleet.exchange(&requests, &mut |shard, reply| {
            if take(shard.index(), reply).is_none() {
                malformed = Some(shard);
            }
        });
        outcome.map_err(|error| self.blame_party(error))?;
        malformed.map_or(Ok(()), |shard| Err(ProveError::BadReply(shard)))
    }

    /// A row that cannot be valued is its party's fault.
    fn blame_party(&self, error: FleetError) -> ProveError {
        if let FleetError::Shard { shard, error: ShardError::Row(problem) } = &error
            && let Some(block) = self.layout().blocks.get(shard.index())
        {
            let party = self.job.statement().roster().party(block.party).party.name.clone();
            let problem = format!("among rows {} to {}, {problem}", block.rows.start + 1, block.rows.end);
            return ProveError::Opening { party, problem };
        }
        error.into()
    }

    /// What `read` makes of each shard's reply, in the shards' order.
    pub fn collect<T: Send>(
        &mut self,
        shards: Range<usize>,
        command: Command,
        read: impl Fn(usize, Reply) -> Option<T> + Sync,
    ) -> Result<Vec<T>, ProveError> {
        let (first, mut replies) = (shards.start, Vec::from_iter(shards.clone().map(|_| None)));
        self.exchange([(shards, command)], |shard, reply| {
            replies[shard - first] = Some(read(shard, reply)?);
            Some(())
        })?;
        Ok(replies.into_iter().map(|reply| reply.expect("a fleet answers for every shard")).collect())
    }

    /// Each shard's elements, which must number `count(shard)`.
    pub fn elements(
        &mut self,
        shards: Range<usize>,
        command: Command,
        count: impl Fn(usize) -> usize + Sync,
    ) -> Result<Vec<Vec<Ext>>, ProveError> {
        self.collect(shards, command, |shard, reply| elements(reply, count(shard)))
    }

    /// Adds every shard's elements to `sums`.
    pub fn add_up(
        &mut self,
        shards: Range<usize>,
        command: Command,
        mut sums: Vec<Ext>,
    ) -> Result<Vec<Ext>, ProveError> {
        self.exchange([(shards, command)], |_, reply| {
            elements(reply, sums.len())?.into_iter().zip(&mut sums).for_each(|(part, sum)| *sum += part);
            Some(())
        })?;
        Ok(sums)
    }

    /// Sends commands that have nothing to answer.
    pub fn tell(
        &mut self,
        commands: impl IntoIterator<Item = (Range<usize>, Command)>,
    ) -> Result<(), ProveError> {
        self.exchange(commands, |_, reply| (reply == Reply::Done).then_some(()))
    }
}

fn elements(reply: Reply, count: usize) -> Option<Vec<Ext>> {
    match reply {
        Reply::Elements(elements) if elements.len() == count => Some(elements),
        _ => None,
    }
}
