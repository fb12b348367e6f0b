//! Asking shards, and holding their replies to the form that was asked for.

use std::ops::Range;
use std::sync::Arc;

use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::layout::{Layout, Step};
use zkv_kernels::{Command, Job, Reply, ShardError, ShardId};

use crate::progress::Clock;
use crate::{Fleet, FleetError, ProveError, Request, Tuning};

/// Some shards' numbers, in increasing order.
pub(super) trait Shards: IntoIterator<Item = usize> {}

impl<T: IntoIterator<Item = usize>> Shards for T {}

/// A job's shards, by their number.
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

    /// The shards of the layout, which hold all the matrices.
    pub fn all(&self) -> Range<usize> {
        0..self.layout().ledger() + 1
    }

    /// Every part of these shards of the layout.
    pub fn parts(&self, shards: Range<usize>) -> Vec<usize> {
        let parts = self.job.parts().iter().enumerate();
        parts.filter(|(_, part)| shards.contains(&part.origin)).map(|(shard, _)| shard).collect()
    }

    /// Sends each command to its shards. `take` gets each reply, and gives `None` if it is malformed.
    pub fn exchange(
        &mut self,
        commands: impl IntoIterator<Item = (impl Shards, Command)>,
        mut take: impl FnMut(usize, Reply) -> Option<()> + Send,
    ) -> Result<(), ProveError> {
        let (requests, mut malformed) = (self.begin(commands), None);
        let outcome = self.fleet.exchange(&requests, &mut |shard, reply| {
            malformed = take(shard.index(), reply).map_or(Some(shard), |()| malformed);
        });
        self.end(outcome, malformed)
    }

    /// [`Crew::exchange`] with one shard for each command, whose replies move the clock through this share of the proof.
    pub fn exchange_slowly(
        &mut self,
        commands: impl IntoIterator<Item = (impl Shards, Command)>,
        done: Range<f64>,
        mut take: impl FnMut(usize, Reply) -> Option<()> + Send,
    ) -> Result<(), ProveError> {
        let (requests, mut malformed) = (self.begin(commands), None);
        let step = (done.end - done.start) / requests.len() as f64;
        let mut reached = done.start;
        let outcome = self.fleet.exchange(&requests, &mut |shard, reply| {
            malformed = take(shard.index(), reply).map_or(Some(shard), |()| malformed);
            reached += step;
            self.clock.reach(reached);
        });
        self.end(outcome, malformed)
    }

    /// [`Crew::exchange`], where `take` may as well get the sum of several shards' replies to one command.
    pub fn merge(
        &mut self,
        commands: impl IntoIterator<Item = (impl Shards, Command)>,
        mut take: impl FnMut(&[ShardId], Reply) -> Option<()> + Send,
    ) -> Result<(), ProveError> {
        let (requests, mut malformed) = (self.begin(commands), None);
        let outcome = self.fleet.add_up(&requests, &mut |shards, reply| {
            malformed = take(shards, reply).map_or(Some(shards[0]), |()| malformed);
        });
        self.end(outcome, malformed)
    }

    fn begin(&mut self, commands: impl IntoIterator<Item = (impl Shards, Command)>) -> Vec<Request> {
        let requests = Vec::from_iter(commands.into_iter().map(|(shards, command)| Request {
            shards: shards.into_iter().map(|shard| ShardId(shard as u32)).collect(),
            command: Arc::new(command),
        }));
        self.clock.enter(requests[0].command.module());
        requests
    }

    fn end(&self, outcome: Result<(), FleetError>, malformed: Option<ShardId>) -> Result<(), ProveError> {
        outcome.map_err(|error| self.blame_party(error))?;
        malformed.map_or(Ok(()), |shard| Err(ProveError::BadReply(shard)))
    }

    /// A row that cannot be valued, or that was not committed, is its party's fault.
    fn blame_party(&self, error: FleetError) -> ProveError {
        if let FleetError::Shard { shard, error: ShardError::Commitment } = &error
            && let Some(matrix) = self.layout().matrices[self.layout().matrices_of(shard.index())].first()
            && matrix.step == Step::Statement
        {
            return self.mismatch(self.layout().committer(matrix).0);
        }
        if let FleetError::Shard { shard, error: ShardError::Row(problem) } = &error
            && let Some(block) = self.layout().blocks.get(self.job.origin(*shard).index())
        {
            let party = self.job.statement().roster().party(block.party).party.name.clone();
            let problem = format!("among rows {} to {}, {problem}", block.rows.start + 1, block.rows.end);
            return ProveError::Opening { party, problem };
        }
        error.into()
    }

    /// The error for a party whose opening is not that of its commitment.
    pub fn mismatch(&self, party: usize) -> ProveError {
        ProveError::Opening {
            party: self.job.statement().roster().party(party).party.name.clone(),
            problem: "it does not match the commitment in the statement".into(),
        }
    }

    /// What `read` makes of each shard's reply, in the shards' order.
    pub fn collect<T: Send>(
        &mut self,
        shards: impl Shards,
        command: Command,
        read: impl Fn(usize, Reply) -> Option<T> + Sync,
    ) -> Result<Vec<T>, ProveError> {
        let shards = Vec::from_iter(shards);
        let mut replies = Vec::from_iter(shards.iter().map(|_| None));
        self.exchange([(shards.iter().copied(), command)], |shard, reply| {
            replies[shards.binary_search(&shard).ok()?] = Some(read(shard, reply)?);
            Some(())
        })?;
        Ok(replies.into_iter().map(|reply| reply.expect("a fleet answers for every shard")).collect())
    }

    /// Each shard's elements, which must number `count(shard)`.
    pub fn elements(
        &mut self,
        shards: impl Shards,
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
        self.merge([(shards, command)], |_, reply| {
            elements(reply, sums.len())?.into_iter().zip(&mut sums).for_each(|(part, sum)| *sum += part);
            Some(())
        })?;
        Ok(sums)
    }

    /// Adds the shards' sparse sums into a table of this length.
    pub fn gather(
        &mut self,
        shards: impl Shards,
        command: Command,
        length: usize,
    ) -> Result<Vec<Ext>, ProveError> {
        let mut table = Ext::zero_vec(length);
        self.merge([(shards, command)], |_, reply| {
            let Reply::Sums(sums) = reply else { return None };
            scatter(&mut table, sums, |entry, sum| *entry += sum)
        })?;
        Ok(table)
    }

    /// Sends commands that have nothing to answer.
    pub fn tell(
        &mut self,
        commands: impl IntoIterator<Item = (impl Shards, Command)>,
    ) -> Result<(), ProveError> {
        self.exchange(commands, |_, reply| (reply == Reply::Done).then_some(()))
    }
}

/// Adds a sparse list to a table, or gives `None` if an index lies outside it.
pub(super) fn scatter<T, U>(table: &mut [T], list: Vec<(u32, U)>, add: impl Fn(&mut T, U)) -> Option<()> {
    list.into_iter()
        .try_for_each(|(index, value)| table.get_mut(index as usize).map(|entry| add(entry, value)))
}

fn elements(reply: Reply, count: usize) -> Option<Vec<Ext>> {
    match reply {
        Reply::Elements(elements) if elements.len() == count => Some(elements),
        _ => None,
    }
}
