//! Wrong openings and wrong shards give errors, never a proof.

use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::keys::Key;
use zkv_core::market::Opening;
use zkv_driver::{ProveError, Witness, prove, prove_with};
use zkv_kernels::{Reply, Shard, ShardId};

use crate::fleet::{Spoiler, planned};
use crate::market::Plan;

#[test]
fn a_bad_opening_is_blamed_on_its_party() {
    let market = Plan::default().market();
    type Edit = fn(&mut Vec<Opening>);
    let edits: [(&str, Edit); 7] = [
        ("missing", |openings| drop(openings.remove(1))),
        ("twice", |openings| openings.push(openings[1].clone())),
        ("does not match", |openings| openings[1].rows.features[7] ^= 1),
        ("does not match", |openings| {
            openings[1].rows.labels[4] = u16::from(openings[1].rows.labels[4] == 0)
        }),
        ("does not match", |openings| openings[1].secret = Key::new([0; 32])),
        ("longer than", |openings| openings[1].rows.features[0] = 1200),
        ("other terms", |openings| openings[1].party.terms.0[0] ^= 1),
    ];
    for (expected, edit) in edits {
        let mut openings = market.openings.clone();
        edit(&mut openings);
        match Witness::new(market.statement.clone(), openings).and_then(|witness| prove(&witness, &mut ())) {
            Err(ProveError::Opening { party, problem }) => {
                assert!(party.as_str() == "p1" && problem.contains(expected), "{party}: {problem}");
            }
            other => panic!("{expected}: {:?}", other.map(|outcome| outcome.pool)),
        }
    }
}

#[test]
fn a_wrong_reply_gives_an_error_and_no_panic() {
    [false, true].into_iter().for_each(spoil_each_kind_of_reply);
}

fn spoil_each_kind_of_reply(keyed: bool) {
    let witness = Plan { providers: vec![9], validation: 3, ..Plan::default() }.market().witness();
    let job = planned(&witness, keyed, &[]);
    let run = |spoil: &mut dyn FnMut(usize, &mut Reply)| {
        prove_with(&job, witness.secrets(), &mut Spoiler::new(&job, &witness, spoil), &mut ())
    };

    // The first and the last reply of each kind, and a few between.
    let mut kinds = Vec::new();
    let honest = run(&mut |_, reply| kinds.push(std::mem::discriminant(reply))).unwrap();
    assert!(honest.proof == prove(&witness, &mut ()).unwrap().proof);
    let is_end = |at: usize| !kinds[..at].contains(&kinds[at]) || !kinds[at + 1..].contains(&kinds[at]);

    for target in (0..kinds.len()).filter(|&at| is_end(at) || at % 122 == usize::from(keyed) * 61) {
        let mut changed = true;
        let outcome = run(&mut |at, reply| match reply {
            _ if at != target => {}
            Reply::Roots(roots) if !roots.is_empty() => roots[0].0[0] ^= 1,
            Reply::Counts(counts) => counts[0].1 = u32::MAX,
            Reply::Sums(sums) => sums[0].1 += Ext::ONE,
            Reply::Weights { weights, .. } => weights.fill(i64::MAX),
            Reply::Scores(scores) => scores[0] = i64::MIN,
            Reply::Elements(elements) => elements.iter_mut().for_each(|element| *element += Ext::ONE),
            Reply::Opened(opened) => opened[0].salts[0][0] ^= 1,
            Reply::Keys(columns) => columns.swap(1, 2),
            _ => changed = false,
        });
        assert_eq!(outcome.is_err(), changed, "reply {target}");
        let cut = run(&mut |at, reply| {
            *reply = if at == target { Reply::Counts(vec![(u32::MAX, 1)]) } else { reply.clone() }
        });
        assert!(matches!(cut, Err(ProveError::BadReply(_))), "reply {target}");
    }
}

#[test]
fn scores_that_their_provider_could_not_check_are_refused() {
    let witness = Plan::default().market().witness();
    let (job, mut input) = (witness.job(), witness.input(ShardId(0)));
    let mut fleet = Spoiler::new(job, &witness, |_, _: &mut Reply| {});
    // The right scores under other blinding still make a valid proof.
    input.keys[1] = Key::new([0; 32]);
    fleet.shards[0] = Shard::new(job.clone(), ShardId(0), input).unwrap();
    assert_eq!(prove_with(job, witness.secrets(), &mut fleet, &mut ()).err(), Some(ProveError::Receipts));
}

#[test]
fn secrets_serve_one_statement() {
    let [witness, other] = [0, 1].map(|seed| Plan { seed, ..Plan::default() }.market().witness());
    let outcome = prove_with(
        witness.job(),
        other.secrets(),
        &mut Spoiler::new(witness.job(), &witness, |_, _: &mut Reply| {}),
        &mut (),
    );
    assert_eq!(outcome.err(), Some(ProveError::Secrets));
}
