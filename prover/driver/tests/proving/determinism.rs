//! A proof is a function of the statement and the openings alone.

use zkv_driver::{Tuning, prove, prove_tuned, prove_with};
use zkv_kernels::{Reply, ShardId};

use crate::fleet::{Spoiler, planned};
use crate::market::{Plan, payoff};

#[test]
fn threads_and_tuning_change_no_byte() {
    for (axes, payoff) in [(None, None), (Some(3), None), (None, Some(payoff(3, &[-9, 0, 4, 27], 0)))] {
        let witness =
            Plan { providers: vec![300, 1, 70], tables: 5, block_bits: 8, axes, payoff, ..Plan::default() }
                .market()
                .witness();
        let prove = |threads, sparse, batched| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| prove_tuned(&witness, Tuning { sparse, batched }, &mut ())).unwrap().proof
        };
        let proof = prove(1, true, true);
        assert!(proof == prove(2, true, true), "two threads");
        assert!(proof == prove(3, false, true), "the dense path");
        assert!(proof == prove(2, true, false), "without batching");
    }
}

#[test]
fn thrift_changes_no_byte() {
    let market =
        Plan { providers: vec![700, 1, 70], tables: 9, block_bits: 9, axes: Some(3), ..Plan::default() }
            .market();
    let proof = prove(&market.witness(), &mut ()).unwrap().proof;
    for thrift in 1..=zkv_kernels::Plan::MOST_THRIFT {
        assert!(prove(&market.witness().with_thrift(thrift), &mut ()).unwrap().proof == proof, "{thrift}");
    }
}

#[test]
fn no_plan_changes_a_byte() {
    // The second market has a payoff, and two groups, of which the last runs past the tables.
    let payoff = Some(payoff(3, &[-9, 0, 4, 27], 0));
    let markets = [
        Plan { tables: 11, axes: Some(3), ..Plan::default() },
        Plan { depth: 17, payoff, ..Plan::default() },
    ];
    for witness in markets.map(|market| market.market().witness()) {
        let (alone, layout) = (prove(&witness, &mut ()).unwrap(), witness.job().layout());
        let (buyer, ledger) = (layout.blocks.len() - 1, layout.ledger());
        for (keyed, cuts) in
            [(true, [(0, 1), (buyer, 2), (ledger, 8)]), (false, [(1, 2), (buyer, 1), (ledger, 1)])]
        {
            let job = planned(&witness, keyed, &cuts);
            let mut fleet = Spoiler::new(&job, &witness, |_, _: &mut Reply| {});
            let shared = prove_with(&job, witness.secrets(), &mut fleet, &mut ()).unwrap();
            assert!(shared.proof == alone.proof && shared.receipts == alone.receipts, "{:?}", job.plan());
        }
    }
}

#[test]
fn a_plan_that_does_not_fit_its_job_is_refused() {
    let witness = Plan::default().market().witness();
    let (job, ledger) = (witness.job(), witness.job().layout().ledger() as u32);
    let group = ledger - 1;
    for cuts in
        [&[(0, 0)][..], &[(0, 3)], &[(1, 1), (1, 1)], &[(group, 1)], &[(ledger, 3)], &[(ledger + 1, 1)]]
    {
        let mut plan = job.plan().clone();
        plan.cuts = cuts.iter().map(|&(shard, lanes)| (ShardId(shard), lanes)).collect();
        assert!(job.planned(plan).is_none(), "{cuts:?}");
    }
}

/// Wide rows keep their dot products, unless there is thrift. A fleet's task has a copy of its rows.
#[test]
fn nothing_changes_a_byte_of_a_market_in_segments() {
    let segmented = Plan { providers: vec![150, 1, 70], tables: 9, block_bits: 3, ..Plan::default() };
    for plan in [Plan { axes: Some(3), ..segmented.clone() }, Plan { features: 97, ..segmented }] {
        let market = plan.market();
        let (proof, witness) = (market.prove_and_check().proof, market.witness());
        let layout = witness.job().layout();
        assert_eq!(layout.segments.len(), 4);
        for (threads, thrift) in [(1, 0), (3, 1), (2, 3)] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let tuning = Tuning { sparse: threads != 3, batched: true };
            let outcome =
                pool.install(|| prove_tuned(&market.witness().with_thrift(thrift), tuning, &mut ()));
            assert!(outcome.unwrap().proof == proof, "{threads} threads");
        }
        for keyed in [true, false] {
            let job = planned(&witness, keyed, &[(0, 2), (9, 4), (layout.ledger(), 8)]);
            let mut fleet = Spoiler::new(&job, &witness, |_, _: &mut Reply| {});
            assert!(prove_with(&job, witness.secrets(), &mut fleet, &mut ()).unwrap().proof == proof);
        }
    }
}
