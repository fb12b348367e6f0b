//! The segments' trees. Each is a task, which is given its own pads and no others.

use std::collections::VecDeque;

use zkv_core::field::Ext;
use zkv_core::layout::TreeId;
use zkv_core::proof::Fork;
use zkv_kernels::{Command, Reply};

use super::crew::Crew;
use crate::ProveError;

/// Has every fork worked out, and returns all that they send, in order.
pub(super) fn run(crew: &mut Crew, forks: &[Fork], pads: &[Ext]) -> Result<VecDeque<Ext>, ProveError> {
    let tree = forks[0].tree.leaves.id();
    let tasks = crew.job.tasks(tree);
    let dense = !crew.tuning.sparse;
    let commands = forks.iter().zip(&tasks).map(|(fork, task)| {
        ([task.index()], Command::Fork { fork: fork.clone(), pads: pads[fork.pads.clone()].to_vec(), dense })
    });
    let done = if tree == TreeId::Rows { 0.27..0.37 } else { 0.42..0.9 };

    let mut sent = vec![Vec::new(); forks.len()];
    crew.exchange_slowly(commands, done, |shard, reply| {
        let Reply::Elements(elements) = reply else { return None };
        let segment = shard - tasks[0].index();
        (elements.len() == forks[segment].pads.len()).then(|| sent[segment] = elements)
    })?;
    Ok(sent.into_iter().flatten().collect())
}
