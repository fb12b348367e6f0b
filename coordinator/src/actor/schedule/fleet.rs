//! An attempt at a proof, as the driver sees it: commands in, replies out.

use std::collections::BTreeMap;

use zkv_driver::{Fleet, FleetError, Request};
use zkv_kernels::{Reply, ShardId};
use zkv_payload::merge::Mode;
use zkv_payload::{Breakdown, Response};

use super::Links;
use super::dispatch::Dispatch;

impl<L: Links> Fleet for Dispatch<'_, L> {
    fn exchange(
        &mut self,
        requests: &[Request],
        sink: &mut (dyn FnMut(ShardId, Reply) + Send),
    ) -> Result<(), FleetError> {
        ask(self, requests, Mode::Each, &mut |shards, reply| sink(shards[0], reply))
    }

    fn add_up(
        &mut self,
        requests: &[Request],
        sink: &mut (dyn FnMut(&[ShardId], Reply) + Send),
    ) -> Result<(), FleetError> {
        ask(self, requests, Mode::Merge, sink)
    }
}

fn ask<L: Links>(
    dispatch: &mut Dispatch<L>,
    requests: &[Request],
    mode: Mode,
    sink: &mut dyn FnMut(&[ShardId], Reply),
) -> Result<(), FleetError> {
    let steps = dispatch.journal.append(requests, mode);
    // Of several failures, that of the lowest shard is reported, whichever came first.
    let mut failures = BTreeMap::new();
    let take = |shards: &[ShardId], response: Option<Response>| {
        let (shard, stopped) = (shards[0], |problem| FleetError::Stopped(format!("{} {problem}", shards[0])));
        let failure = match response {
            Some(Ok(reply)) => return sink(shards, reply),
            Some(Err(Breakdown::Refused(error))) => FleetError::Shard { shard, error },
            Some(Err(Breakdown::Unreadable)) => stopped("cannot read its input or a command"),
            Some(Err(Breakdown::Panicked)) => stopped("panicked"),
            None => stopped("gave a malformed reply"),
        };
        failures.insert(shard, failure);
    };
    dispatch.halt = dispatch.apply(steps, take).err();
    if dispatch.halt.is_some() || !dispatch.disputed.is_empty() {
        return Err(FleetError::Stopped("the attempt was given up".into()));
    }
    failures.into_values().next().map_or(Ok(()), Err)
}
