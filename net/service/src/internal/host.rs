//! The worker's side of a job: its shards, obeying orders on the current rayon pool.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rayon::prelude::*;
use zkv_kernels::internal::{MOST_MERGED, Task, Workspace};
use zkv_kernels::{Command, Job, Module, Shard, ShardId};
use zkv_net::message::{Answer, Answers, Batch, Digest, Order};
use zkv_payload::merge::{self, Mode};
use zkv_payload::{Breakdown, Parcel, Payload, Response};

/// A reply of this size leaves at once. Smaller ones wait, and share the order's last frame.
const LARGE_REPLY: usize = 1 << 16;

/// What a shard's digest takes in for one reply. It can be made apart from the digest.
#[derive(Clone, Copy)]
pub struct ReplyHash(blake3::Hash);

impl ReplyHash {
    pub fn of(reply: &[u8]) -> Self {
        Self(blake3::hash(reply))
    }

    /// The digest after this reply.
    pub fn after(self, digest: Digest) -> Digest {
        digest.then(self.0.as_bytes())
    }
}

/// Where a host's answers go.
pub trait Outlet: Sync {
    /// Delivers some answers. It may block until there is room.
    fn send(&self, answers: Answers);

    /// Whether anyone still wants answers.
    fn is_open(&self) -> bool {
        true
    }

    /// Tells of the module whose command is about to be applied, or replayed.
    fn enter(&self, _module: Module, _replay: bool) {}
}

struct Slot {
    shard: Result<Shard, Breakdown>,
    replayed: Digest,
}

impl Slot {
    fn apply(&mut self, command: Option<&Command>) -> Response {
        let response: Response = match &mut self.shard {
            Ok(shard) => {
                guarded(|| shard.apply(command.ok_or(Breakdown::Unreadable)?).map_err(Breakdown::Refused))
            }
            Err(breakdown) => Err(breakdown.clone()),
        };
        if let Err(breakdown) = &response {
            self.shard = Err(breakdown.clone());
        }
        response
    }

    fn replay(&mut self, instruction: Option<&(Mode, Command)>) {
        let response = self.apply(instruction.map(|(_, command)| command));
        let mark = match (instruction, &response) {
            (Some((Mode::Mark(seed), _)), Ok(reply)) => merge::mark(reply, *seed),
            _ => None,
        };
        self.replayed = ReplyHash::of(&mark.unwrap_or_else(|| response.to_bytes())).after(self.replayed);
    }
}

/// A shard that panics is never used again, so its broken state cannot be seen.
fn guarded<T>(step: impl FnOnce() -> Result<T, Breakdown>) -> Result<T, Breakdown> {
    catch_unwind(AssertUnwindSafe(step)).unwrap_or(Err(Breakdown::Panicked))
}

/// The shards of one job that one worker holds.
pub struct Host {
    job: Arc<Job>,
    slots: BTreeMap<u32, Slot>,
    /// The digest of each task that was replayed.
    tasks: BTreeMap<u32, Digest>,
    /// It is kept from one task to the next, until some other command comes.
    workspace: Workspace,
}

impl Host {
    pub fn new(job: Arc<Job>) -> Self {
        Self { job, slots: BTreeMap::new(), tasks: BTreeMap::new(), workspace: Workspace::default() }
    }

    pub fn shards(&self) -> usize {
        self.slots.len()
    }

    /// Carries out an order, and returns its last answers. Shards that are not here say nothing.
    pub fn obey(&mut self, order: Order, outlet: &impl Outlet) -> Answers {
        let answers = match order {
            Order::Load { shard: id, input } => {
                let shard = guarded(|| {
                    let parcel = Parcel::from_bytes(&input).ok_or(Breakdown::Unreadable)?;
                    parcel.start(self.job.clone(), ShardId(id)).map_err(Breakdown::Refused)
                });
                self.slots.insert(id, Slot { shard, replayed: Digest::default() });
                Vec::new()
            }
            Order::Apply(batches) if let Some((id, task)) = self.task(&batches) => {
                let response = self.run(task, &batches[0], false, outlet);
                vec![(id, Answer::Reply(response.to_bytes().into()))]
            }
            Order::Replay(batch) if let Some((id, task)) = self.task(std::slice::from_ref(&batch)) => {
                let response = self.run(task, &batch, true, outlet);
                self.tasks.insert(id, ReplyHash::of(&response.to_bytes()).after(Digest::default()));
                Vec::new()
            }
            Order::Apply(batches) => self.apply(&batches, outlet),
            Order::Replay(batch) => {
                let (instruction, slots) = self.begin(&[batch], true, outlet).remove(0);
                let slots = slots.into_par_iter().with_max_len(1).filter(|_| outlet.is_open());
                slots.for_each(|(_, slot)| slot.replay(instruction.as_ref()));
                Vec::new()
            }
            Order::Attest(shards) => {
                let attest = |shard| Some((shard, Answer::Attested(self.replayed(shard)?)));
                shards.into_iter().filter_map(attest).collect()
            }
            Order::Evict(shards) => {
                shards.iter().for_each(|shard| drop(self.slots.remove(shard)));
                Vec::new()
            }
        };
        Answers { answers, last: true }
    }

    /// The digest of a shard's replies to replayed commands.
    pub fn replayed(&self, shard: u32) -> Option<Digest> {
        self.slots.get(&shard).map(|slot| slot.replayed).or(self.tasks.get(&shard).copied())
    }

    /// The task that an order is for, if it is for one. A task has an order to itself, and is never loaded.
    fn task(&self, batches: &[Batch]) -> Option<(u32, Task)> {
        let [Batch { shards, .. }] = batches else { return None };
        let &[id] = &shards[..] else { return None };
        Some((id, self.job.task(ShardId(id))?))
    }

    /// Does a task on its segment's blocks, which must be here.
    fn run(&mut self, task: Task, batch: &Batch, replay: bool, outlet: &impl Outlet) -> Response {
        let (_, command) = merge::read_instruction(&batch.command).ok_or(Breakdown::Unreadable)?;
        outlet.enter(command.module(), replay);
        let block = |block: usize| {
            let slot = self.slots.get(&(block as u32)).ok_or(Breakdown::Unreadable)?;
            slot.shard.as_ref().map_err(Breakdown::clone)
        };
        let blocks: Vec<&Shard> =
            self.job.layout().segments[task.segment].clone().map(block).collect::<Result<_, _>>()?;
        guarded(|| self.workspace.run(&self.job, task, &blocks, &command).map_err(Breakdown::Refused))
    }

    /// Reads each batch's command, and finds its shards.
    fn begin(&mut self, batches: &[Batch], replay: bool, outlet: &impl Outlet) -> Vec<Work<'_>> {
        self.workspace = Workspace::default();
        let mut idle: BTreeMap<u32, &mut Slot> =
            self.slots.iter_mut().map(|(&id, slot)| (id, slot)).collect();
        let work = Vec::from_iter(batches.iter().map(|batch| {
            let slots = batch.shards.iter().filter_map(|id| idle.remove_entry(id));
            (merge::read_instruction(&batch.command), slots.collect())
        }));
        if let Some((_, command)) = work.iter().find_map(|(instruction, _)| instruction.as_ref()) {
            outlet.enter(command.module(), replay);
        }
        work
    }

    fn apply(&mut self, batches: &[Batch], outlet: &impl Outlet) -> Vec<(u32, Answer)> {
        let mut work = self.begin(batches, false, outlet);
        // The shards of one task share one answer, if their replies have a sum.
        let tasks = work.iter_mut().flat_map(|(instruction, slots)| {
            let together = if matches!(instruction, Some((Mode::Merge, _))) { MOST_MERGED } else { 1 };
            let command = instruction.as_ref().map(|(_, command)| command);
            slots.chunks_mut(together).map(move |slots| (command, slots))
        });
        let run = |(command, slots): (Option<&Command>, &mut [(u32, &mut Slot)])| {
            let slots = slots.par_iter_mut().with_max_len(1).filter(|_| outlet.is_open());
            answers(&slots.map(|(id, slot)| (*id, slot.apply(command))).collect::<Vec<_>>())
        };
        let send_if_large = |(id, reply): (u32, Vec<u8>)| {
            let (is_large, answer) = (reply.len() >= LARGE_REPLY, (id, Answer::Reply(reply.into())));
            if is_large {
                outlet.send(Answers { answers: vec![answer], last: false });
                return None;
            }
            Some(answer)
        };
        Vec::from_iter(tasks)
            .into_par_iter()
            .with_max_len(1)
            .flat_map_iter(run)
            .filter_map(send_if_large)
            .collect()
    }
}

/// A command, unless it cannot be read, and the shards that are to apply it.
type Work<'a> = (Option<(Mode, Command)>, Vec<(u32, &'a mut Slot)>);

/// The sum of several responses, or else each by itself.
fn answers(responses: &[(u32, Response)]) -> Vec<(u32, Vec<u8>)> {
    let replies: Option<Vec<_>> =
        responses.iter().map(|(id, response)| Some((*id, response.as_ref().ok()?))).collect();
    match replies.filter(|replies| replies.len() > 1).and_then(|replies| merge::merge(&replies)) {
        Some(sum) => vec![(responses[0].0, sum)],
        None => responses.iter().map(|(id, response)| (*id, response.to_bytes())).collect(),
    }
}
