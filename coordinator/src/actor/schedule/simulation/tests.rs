use std::ops::Range;

use rayon::prelude::*;

use super::*;
use crate::actor::testing;

/// The round trips of a proof with no faults.
fn length(witness: &Witness) -> u64 {
    let pool = Mutex::default();
    let mut world = World::new(witness, &pool, 0, 2);
    world.prove().unwrap();
    world.round_trips
}

/// Which of those round trips are the tasks'.
fn task_rounds(witness: &Witness) -> Vec<u64> {
    let pool = Mutex::default();
    let mut world = World::new(witness, &pool, 0, 2);
    world.prove().unwrap();
    BTreeSet::from_iter(world.tasks.iter().map(|&(round, _)| round)).into_iter().collect()
}

/// A plan that sends keys, a block to a wave, or tables of cells, and cuts a block and the ledger.
fn cut(witness: &Witness, keyed: bool) -> Plan {
    let mut plan = witness.job().plan().clone();
    (plan.keyed, plan.cuts) =
        (keyed, vec![(ShardId(0), 1), (ShardId(witness.job().layout().ledger() as u32), 4)]);
    plan.wave_rows = 1;
    plan
}

#[test]
fn every_fault_schedule_gives_the_single_node_proof() {
    run_schedules(0..200);
}

#[test]
#[ignore = "takes many minutes: run it with --release after a change to the scheduler"]
fn ten_thousand_fault_schedules() {
    run_schedules(0..10_000);
}

fn run_schedules(seeds: Range<u64>) {
    let (whole, segmented) = (testing::witness, testing::segmented);
    let markets = [whole(false), segmented(false), whole(true), segmented(true)].map(|witness| {
        let alone = zkv_driver::prove(&witness, &mut ()).unwrap();
        (length(&witness), task_rounds(&witness), witness, alone)
    });
    let kinds = [Kill, KillAll, Silence, Dawdle, Drain, Join, Rival, Lie, Omit, Forge, Botch];
    let run = |seed: u64| {
        let ((length, tasks, witness, alone), pool) =
            (&markets[[0, 1, 2, 1, 0, 1, 3][seed as usize % 7]], Mutex::default());
        let mut world = World::new(witness, &pool, seed, seed as usize % 5);
        world.plan = (!seed.is_multiple_of(3)).then(|| cut(witness, seed % 3 == 1));
        for _ in 0..world.rng.random_range(1..=4) {
            world.faults.push((world.rng.random_range(0..*length), *kinds.choose(&mut world.rng).unwrap()));
        }
        // Tasks are few of the round trips, so one more fault falls among them.
        if let Some(&due) = tasks.choose(&mut world.rng) {
            world.faults.push((due, *kinds.choose(&mut world.rng).unwrap()));
        }
        world.faults.sort_by(|a, b| b.cmp(a));
        let outcome = world.prove().unwrap_or_else(|halt| panic!("seed {seed}: {halt:?}"));
        assert!(outcome.proof == alone.proof && outcome.receipts == alone.receipts, "seed {seed}");
        (world.struck, world.notices)
    };
    let (struck, notices): (Vec<_>, Vec<_>) = seeds.into_par_iter().map(run).unzip();
    let notices = notices.concat();
    assert_eq!(BTreeSet::from_iter(struck.into_iter().flatten()), kinds.into());
    let count = |kind: fn(&Notice) -> bool| notices.iter().filter(|notice| kind(notice)).count();
    assert!(count(|notice| matches!(notice, Notice::Replaying(_))) > 100);
    assert!(count(|notice| matches!(notice, Notice::Waiting(_))) > 50);
    assert!(count(|notice| matches!(notice, Notice::Auditing)) > 20);
    assert!(count(|notice| matches!(notice, Notice::Convicted(_))) > 40);
    assert!(count(|notice| matches!(notice, Notice::Slow(_))) > 10);
}

#[test]
fn a_worker_that_lies_in_a_sum_is_named() {
    let witness = testing::witness(false);
    let (alone, length) = (zkv_driver::prove(&witness, &mut ()).unwrap(), length(&witness));
    // With one worker the coordinator settles it alone, and with two it has a second opinion.
    for (workers, due) in [(1, 0), (1, length / 2), (2, 0)] {
        let pool = Mutex::default();
        let mut world = World::of_large_workers(&witness, &pool, workers);
        world.faults.push((due, Forge));
        assert!(world.prove().unwrap().proof == alone.proof);
        assert_eq!((world.convicted().len(), world.convicted()), (1, world.guilty));
        assert!(world.notices.contains(&Notice::Auditing));
    }
}

#[test]
fn a_worker_that_botches_a_task_is_named() {
    let witness = testing::segmented(false);
    let alone = zkv_driver::prove(&witness, &mut ()).unwrap();
    for (workers, due) in [1, 2, 3]
        .into_iter()
        .flat_map(|workers| task_rounds(&witness).into_iter().map(move |due| (workers, due)))
    {
        let pool = Mutex::default();
        let mut world = World::of_large_workers(&witness, &pool, workers);
        world.faults.push((due - 2, Botch));
        assert!(world.prove().unwrap().proof == alone.proof);
        assert_eq!((world.convicted().len(), world.convicted()), (1, world.guilty));
    }
}

#[test]
fn a_slow_worker_is_named_and_its_shards_and_tasks_are_done_elsewhere() {
    let witness = testing::segmented(false);
    let alone = zkv_driver::prove(&witness, &mut ()).unwrap();
    for due in [0, task_rounds(&witness)[1] - 1] {
        let pool = Mutex::default();
        let mut world = World::of_large_workers(&witness, &pool, 3);
        world.faults.push((due, Dawdle));
        assert!(world.prove().unwrap().proof == alone.proof);
        let (slow, _) = world.workers.iter().find(|(_, worker)| worker.dawdles).unwrap();
        let named = Vec::from_iter(world.notices.iter().filter(|notice| matches!(notice, Notice::Slow(_))));
        assert_eq!(named, [&Notice::Slow(slow.instance.to_string())]);
        assert!(world.tasks.iter().all(|&(round, worker)| round < due || worker != *slow));
        assert_eq!(lock(&pool).warnings().len(), 1);
    }
}

#[test]
fn a_worker_that_comes_too_late_for_shards_takes_tasks() {
    let (witness, pool) = (testing::segmented(false), Mutex::default());
    let mut world = World::of_large_workers(&witness, &pool, 1);
    world.faults.push((task_rounds(&witness)[1] - 3, Join));
    world.prove().unwrap();
    assert!(world.tasks.iter().any(|(_, worker)| worker.instance == 2));
    assert_eq!(world.loads, world.needs.len(), "it is given no key");
}

#[test]
fn a_loss_replays_only_the_lost_shards() {
    let (witness, pool) = (testing::witness(false), Mutex::default());
    let mut world = World::of_large_workers(&witness, &pool, 3);
    world.faults.push((length(&witness) / 2, Kill));
    world.prove().unwrap();
    let [Notice::Replaying(shards)] =
        world.notices.iter().filter(|&notice| *notice != Notice::Placed).collect::<Vec<_>>()[..]
    else {
        panic!("{:?}", world.notices)
    };
    assert!(*shards <= world.needs.len() / 2);
}

#[test]
fn a_bad_opening_is_blamed_on_its_party_and_on_no_worker() {
    let (statement, mut openings) = testing::market(false);
    openings[1].rows.features[0] += 1;
    let witness = Witness::new(statement, openings).unwrap();
    for workers in [1, 3] {
        let pool = Mutex::default();
        let halt = World::new(&witness, &pool, 0, workers).prove().err();
        assert!(matches!(&halt, Some(Halt::Failed(reason)) if reason.contains("clinic-south")), "{halt:?}");
    }
}

#[test]
fn cancelling_at_any_stage_frees_the_workers() {
    let witness = testing::witness(false);
    let length = length(&witness);
    for cancel_after in [0, 1, length / 2, length - 1] {
        let pool = Mutex::default();
        let mut world = World { cancel_after, ..World::new(&witness, &pool, 0, 3) };
        assert_eq!(world.prove().err(), Some(Halt::Cancelled));
    }
}

#[test]
fn a_job_that_takes_down_every_worker_is_given_up() {
    let (witness, pool) = (testing::witness(false), Mutex::default());
    let mut world = World {
        faults: (0..60).rev().map(|due| (due, KillAll)).collect(),
        ..World::new(&witness, &pool, 0, 1)
    };
    let halt = world.prove().err();
    assert!(matches!(&halt, Some(Halt::Failed(reason)) if reason.contains("in a row were lost")), "{halt:?}");
}
