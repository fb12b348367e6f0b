//! The worker's side of a job: its shards, obeying orders on the current rayon pool.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rayon::prelude::*;
use zkv_net::message::{Answer, Answers, Batch, Digest, Order};
use zkv_payload::{Breakdown, Payload, Response};
use zkv_worker::{Command, Job, Module, Shard, ShardId, ShardInput};

/// A reply of this size leaves at once. Smaller ones wait, and share the order's last frame.
const LARGE_REPLY: usize = 1 << 16;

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
    fn apply(&mut self, command: Option<&Command>) -> Vec<u8> {
        let response: Response = match &mut self.shard {
            Ok(shard) => {
                guarded(|| shard.apply(command.ok_or(Breakdown::Unreadable)?).map_err(Breakdown::Refused))
            }
            Err(breakdown) => Err(breakdown.clone()),
        };
        if let Err(breakdown) = &response {
            self.shard = Err(breakdown.clone());
        }
        response.to_bytes()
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
}

impl Host {
    pub fn new(job: Arc<Job>) -> Self {
        Self { job, slots: BTreeMap::new() }
    }

    pub fn shards(&self) -> usize {
        self.slots.len()
    }

    /// Carries out an order, and returns its last answers. Shards that are not here say nothing.
    pub fn obey(&mut self, order: Order, outlet: &impl Outlet) -> Answers {
        let answers = match order {
            Order::Load { shard: id, input } => {
                let shard = guarded(|| {
                    let input = ShardInput::from_bytes(&input).ok_or(Breakdown::Unreadable)?;
                    Shard::new(self.job.clone(), ShardId(id), input).map_err(Breakdown::Refused)
                });
                self.slots.insert(id, Slot { shard, replayed: Digest::default() });
                Vec::new()
            }
            Order::Apply(batches) => self.apply(&batches, false, outlet),
            Order::Replay(batch) => self.apply(&[batch], true, outlet),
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
        self.slots.get(&shard).map(|slot| slot.replayed)
    }

    fn apply(&mut self, batches: &[Batch], replay: bool, outlet: &impl Outlet) -> Vec<(u32, Answer)> {
        let commands: Vec<Option<Command>> =
            batches.iter().map(|batch| Command::from_bytes(&batch.command)).collect();
        if let Some(command) = commands.iter().flatten().next() {
            outlet.enter(command.module(), replay);
        }
        let mut due = BTreeMap::new();
        for (batch, command) in batches.iter().zip(&commands) {
            due.extend(batch.shards.iter().map(|shard| (shard, command.as_ref())));
        }
        let tasks: Vec<_> =
            self.slots.iter_mut().filter_map(|(id, slot)| Some((*id, slot, *due.get(id)?))).collect();
        let run = |(id, slot, command): (u32, &mut Slot, Option<&Command>)| {
            let reply = outlet.is_open().then(|| slot.apply(command))?;
            if replay {
                slot.replayed = slot.replayed.then(&reply);
                return None;
            }
            let is_large = reply.len() >= LARGE_REPLY;
            let answer = (id, Answer::Reply(reply.into()));
            if is_large {
                outlet.send(Answers { answers: vec![answer], last: false });
                return None;
            }
            Some(answer)
        };
        tasks.into_par_iter().with_max_len(1).filter_map(run).collect()
    }
}
