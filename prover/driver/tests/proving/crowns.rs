//! The parties' crowns change no proof, and excuse no wrong opening.

use zkv_core::keys::Key;
use zkv_core::market::Opening;
use zkv_core::merkle::Crown;
use zkv_driver::{ProveError, Witness, prove};
use zkv_kernels::{Command, Reply, Shard, ShardId};

use crate::market::{Market, Plan};

fn market() -> Market {
    Plan { axes: Some(3), width_bits: 9, ..Plan::default() }.market()
}

#[test]
fn right_and_wrong_crowns_give_the_same_proof() {
    let market = market();
    let (expected, right) = (prove(&market.witness(), &mut ()).unwrap().proof, market.crowns());
    let mut wrong = right.clone();
    let mut nodes = wrong[0][0].nodes().to_vec();
    nodes[100][0] ^= 1;
    (wrong[0][0], wrong[0][1]) = (Crown::new(nodes.clone()), Crown::new(nodes[..77].to_vec()));
    wrong[1].clear();
    wrong[2].swap(0, 1);
    wrong[3][1] = Crown::new(Vec::new());
    for crowns in [right, wrong] {
        assert!(prove(&market.witness().with_crowns(crowns), &mut ()).unwrap().proof == expected);
    }
}

#[test]
fn an_opening_unlike_its_crowns_is_blamed_on_its_party() {
    let market = market();
    type Edit = fn(&mut [Opening]);
    let edits: [(&str, Edit); 4] = [
        ("p0", |openings| openings[0].rows.features[180] ^= 1),
        ("p1", |openings| openings[1].rows.labels[4] = u16::from(openings[1].rows.labels[4] == 0)),
        ("p2", |openings| openings[2].secret = Key::new([0; 32])),
        ("buyer", |openings| openings[3].basis.as_mut().unwrap().entries[1] ^= 1),
    ];
    for (expected, edit) in edits {
        let mut openings = market.openings.clone();
        edit(&mut openings);
        let witness = Witness::new(market.statement.clone(), openings).unwrap().with_crowns(market.crowns());
        match prove(&witness, &mut ()) {
            Err(ProveError::Opening { party, problem }) => {
                assert!(
                    party.as_str() == expected && problem.contains("does not match"),
                    "{party}: {problem}"
                );
            }
            other => panic!("{expected}: {:?}", other.map(|outcome| outcome.pool)),
        }
    }
}

/// Other rows give the committed root only if they were not encoded.
#[test]
fn a_right_crown_spares_the_encoding() {
    let market = market();
    let (witness, id) = (market.witness().with_crowns(market.crowns()), ShardId(1));
    let mut input = witness.input(id);
    input.rows.as_mut().unwrap().features[0] ^= 1;
    let mut shard = Shard::new(witness.job().clone(), id, input).unwrap();
    shard.recall(witness.crown(id).unwrap());
    let reply = shard.apply(&Command::Commit(zkv_core::layout::Step::Statement));
    let Ok(Reply::Roots(roots)) = reply else { panic!("{reply:?}") };
    assert!(market.statement.roster().party(0).holds(1, roots[0]));
}
