//! Attempts at a proof, and finding who is to blame when one fails the driver's checks.
//!
//! Two workers that disagree prove only that one of them is wrong. The coordinator settles it by
//! replaying that one shard itself, so no worker is ever convicted on another's word.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use zkv_driver::{Outcome, ProveError, Secrets, prove_with};
use zkv_kernels::Job;
use zkv_net::message::{Answers, Order};

use super::dispatch::{Context, Dispatch};
use super::planning::{Planner, await_plan};
use super::tasks::Purpose;
use super::{Halt, Links, Notice, Pool, Ticket, WorkerId};
use zkv_service::internal::host::{Host, Outlet};
use zkv_service::internal::process::lock;

/// Proves a job on the pool's workers, starting again each time that one of them is convicted.
pub fn prove<L: Links>(
    planner: Planner,
    secrets: &Secrets,
    pool: &Mutex<Pool>,
    ticket: Ticket,
    links: &mut L,
) -> Result<Outcome, Halt> {
    loop {
        let job = &await_plan(planner, pool, links)?;
        links.begin(job.clone());
        let context = Context::new(job, pool, ticket, links);
        let mut dispatch = Dispatch::new(&context);
        // A reply that is well formed but absurd could make the driver panic. That is one more wrong answer.
        let attempt =
            catch_unwind(AssertUnwindSafe(|| prove_with(job, secrets, &mut dispatch, &mut &context)));
        if let Some(halt) = dispatch.halt.take() {
            return Err(halt);
        }
        dispatch.move_to(&vec![None; context.needs.len()])?;
        let (problem, blames_party) = match attempt {
            Ok(Ok(outcome)) => return Ok(outcome),
            Ok(Err(error)) => (error.to_string(), matches!(error, ProveError::Opening { .. })),
            Err(_) => ("the prover panicked".into(), false),
        };
        context.notice(Notice::Auditing);
        let culprits = find_culprits(job, &mut dispatch, blames_party)?;
        if culprits.is_empty() {
            return Err(Halt::Failed(problem));
        }
        culprits.into_iter().for_each(|worker| dispatch.convict(worker));
    }
}

/// Some workers that answered wrongly, or none if the failure is the job's own.
fn find_culprits<L: Links>(
    job: &Arc<Job>,
    dispatch: &mut Dispatch<L>,
    blames_party: bool,
) -> Result<BTreeSet<WorkerId>, Halt> {
    let Context { pool, ticket, needs, .. } = dispatch.context;
    if dispatch.disputed.is_empty() {
        let is_new = |shard: usize, worker: WorkerId| dispatch.journal.is_new(shard as u32, worker);
        let elsewhere = lock(pool).place_apart(*ticket, needs, is_new);
        dispatch.move_to(&elsewhere)?;
        let tasks = dispatch.journal.replay(&Vec::from_iter(needs.len() as u32..job.shards().len() as u32));
        if !tasks.is_empty() {
            dispatch.share_out(tasks, Purpose::Check, Dispatch::attest)?;
        }
    }
    // Disputed shards come first, then those with no second opinion. A bad opening that two workers
    // confirm is believed. Any other failure cannot happen, so then even agreement is doubted.
    let has_second_opinion = |&shard: &u32| match dispatch.holders.get(shard as usize) {
        Some(holder) => holder.is_some(),
        None => dispatch.journal.claims(shard).len() > 1,
    };
    let (confirmed, unconfirmed): (Vec<u32>, Vec<u32>) = (0..job.shards().len() as u32)
        .filter(|shard| dispatch.journal.has_begun(*shard) && !dispatch.disputed.contains(shard))
        .partition(has_second_opinion);
    let doubted = confirmed.into_iter().filter(|_| !blames_party);
    dispatch.move_to(&vec![None; needs.len()])?;
    lock(pool).release(*ticket);
    for shard in dispatch.disputed.iter().copied().chain(unconfirmed).chain(doubted) {
        let culprits = referee(job, dispatch, shard)?;
        if !culprits.is_empty() {
            return Ok(culprits);
        }
    }
    Ok(BTreeSet::new())
}

/// Replays one shard here, and returns the workers whose claims about it are false.
fn referee<L: Links>(job: &Arc<Job>, dispatch: &Dispatch<L>, shard: u32) -> Result<BTreeSet<WorkerId>, Halt> {
    struct Nowhere;
    impl Outlet for Nowhere {
        fn send(&self, _: Answers) {}
    }
    let mut host = Host::new(job.clone());
    let standing = Some(shard).filter(|&shard| (shard as usize) < dispatch.holders.len());
    for shard in dispatch.blocks(shard).chain(standing) {
        let input = dispatch.context.links().input(shard)?;
        host.obey(Order::Load { shard, input }, &Nowhere);
    }
    let mut truth = vec![host.replayed(shard)];
    for batch in dispatch.journal.replay(&[shard]) {
        host.obey(Order::Replay(batch), &Nowhere);
        truth.push(host.replayed(shard));
    }
    let claims = dispatch.journal.claims(shard).iter();
    Ok(claims.filter(|claim| truth[claim.steps] != Some(claim.digest)).map(|claim| claim.worker).collect())
}
