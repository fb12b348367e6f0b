//! From the seal to the proof.

use reqwest::Method;
use zkv_hub_api::{Actor, ProblemKind, Seal, SealedRoster, State, Status, code, route};

use super::sale::{Sale, buyers_table, name};
use super::{Calls, Hub};
use crate::cluster::process::{Process, until};
use crate::support::Sandbox;

fn problems(status: &Status) -> Vec<(&str, ProblemKind)> {
    status.problems.iter().map(|problem| (problem.name.as_str(), problem.kind)).collect()
}

#[test]
fn a_seal_needs_the_current_entries_and_then_takes_only_drops() {
    let hub = Hub::start("");
    let (sale, joinings) =
        Sale::joined(&hub, &hub.token, |options| options.beacon_name = Some("lottery".into()));
    let put = |seal: &Seal| sale.put(&hub, route::SEAL, seal);
    assert_eq!(sale.status(&hub).next, Actor::Buyer);
    let whole = sale.seal_of(&joinings, &[]);
    put(&whole).refused(409, code::NO_UPLOAD);
    sale.join(&hub, &sale.joining(2, 2)).ok();
    assert_eq!(sale.seal(&hub, &whole).refused(409, code::ENTRY_CHANGED).names, ["west"]);

    let seal = sale.seal_of(&joinings, &["west"]);
    put(&Seal { release: whole.release.clone(), ..seal.clone() }).refused(422, "bad_key");
    put(&Seal { receipts: vec![name("nobody")], ..seal.clone() }).refused(422, "bad_name");
    let (other, others) = Sale::joined(&hub, &hub.token, |_| {});
    put(&other.seal_of(&others, &[])).refused(422, "roster_changed");
    let status: Status = put(&seal).json();
    assert_eq!((status.state, status.next), (State::Waiting, Actor::Buyer));
    let places =
        Vec::from_iter(status.providers.iter().map(|provider| (provider.on_roster, provider.dropped)));
    assert_eq!(places, [(true, false), (true, false), (false, true)]);

    sale.enter(&hub, &joinings[0]).ok();
    sale.upload(&hub, &joinings[0]).refused(409, code::SEALED_ALREADY);
    sale.enter(&hub, &sale.joining(0, 2)).refused(409, code::SEALED_ALREADY);
    sale.withdraw(&hub, &joinings[0], &sale.keys[0]).refused(409, code::SEALED_ALREADY);
    put(&whole).refused(409, code::SEALED_ALREADY);
    put(&sale.seal_of(&joinings[..2], &[])).refused(409, code::SEALED_ALREADY);

    let signed = |entropy, seal: Seal| Seal { roster: sale.signed(seal.roster.lineup(), entropy), ..seal };
    put(&signed(1, seal.clone())).ok();
    put(&signed(2, seal.clone())).refused(409, code::SEALED_ALREADY);
    let proof = sale.settle(&hub, &seal);
    sale.seal(&hub, &signed(1, sale.seal_of(&joinings, &["west"]))).ok();
    put(&seal).ok();
    put(&signed(1, sale.seal_of(&joinings, &["west", "south"]))).refused(409, code::SEALED_ALREADY);
    put(&Seal { receipts: vec![name("north")], ..seal.clone() }).refused(409, code::SEALED_ALREADY);
    hub.call(Method::DELETE, &sale.path(route::MARKET), &hub.token, Vec::new())
        .refused(409, code::SEALED_ALREADY);
    assert!(sale.settle(&hub, &seal) == proof);
}

#[test]
fn bad_openings_hold_a_market_until_they_are_dropped_and_a_suspect_until_the_buyer_goes_on() {
    let hub = Hub::start("");
    let sale = Sale::open(&hub, &hub.token, |_| {});
    let copier = sale.commit(0, buyers_table());
    let copied = copier.opening.to_bytes();
    let noise = sale.joining_with(2, 1, sale.joining(2, 1).party, b"no opening");
    let joinings = [sale.joining_with(0, 1, copier, &copied), sale.false_joining(1, 1), noise];
    joinings.iter().for_each(|joining| drop(sale.join(&hub, joining).ok()));

    let spoil = || hub.call(Method::PUT, &sale.path(route::BUYER_OPENING), &hub.token, b"noise".into()).ok();
    spoil();
    sale.put(&hub, route::SEAL, &sale.seal_of(&joinings, &[])).ok();
    let status = sale.reach(&hub, State::Held);
    assert_eq!(problems(&status), ["south", "west", "buyer"].map(|name| (name, ProblemKind::BadOpening)));
    assert_eq!(hub.get(&sale.path(route::MARKET), &joinings[0].token).json::<Status>().problems, []);

    let seal = sale.seal_of(&joinings, &["south", "west"]);
    sale.put(&hub, route::SEAL, &seal).ok();
    assert_eq!(problems(&sale.reach(&hub, State::Held)), [("buyer", ProblemKind::BadOpening)]);
    sale.send_opening(&hub, &seal).ok();
    assert_eq!(problems(&sale.reach(&hub, State::Held)), [("north", ProblemKind::Suspect)]);
    // A good opening is not replaced.
    spoil();
    sale.put(&hub, route::SEAL, &Seal { go_on: true, ..seal.clone() }).ok();
    sale.settle(&hub, &seal);
}

#[test]
fn a_failed_market_is_proved_by_hand_and_then_by_the_hub_under_that_statement_alone() {
    let mut hub = Hub::start("--memory 1kB");
    let (sale, joinings) = Sale::joined(&hub, &hub.token, |_| {});
    let seal = sale.seal_of(&joinings, &[]);
    sale.seal(&hub, &seal).ok();
    let status = sale.reach(&hub, State::Failed);
    assert_eq!((status.next, status.failure.unwrap().contains("memory")), (Actor::Operator, true));

    hub.sandbox.ok(&format!("prove {} --key hub/operator.key --totals-only --out by-hand", sale.folder()));
    sale.put(&hub, route::SEAL, &sale.seal_of(&joinings, &["west"])).refused(409, code::SEALED_ALREADY);
    hub.get(&sale.path(route::PROOF), "").refused(404, code::NOT_FOUND);
    hub.restart("--keep-openings 1s");
    let proof = sale.settle(&hub, &seal);
    assert!(proof == hub.sandbox.read("by-hand/public/proof.zkv"));

    let has_openings = || hub.files().iter().any(|path| path.to_string_lossy().ends_with(".opening.age"));
    until(|| (!has_openings()).then_some(()), || hub.process.err());
    assert!(sale.settle(&hub, &seal) == proof);
    assert_eq!(hub.sandbox.list("hub/state/proved").len(), 1);
}

#[test]
fn a_cluster_makes_the_same_proof_and_a_kill_meanwhile_lets_no_drop_in() {
    let sandbox = Sandbox::new();
    sandbox.ok("cluster init keys");
    let spawn = |sandbox: &Sandbox, line: &str| Process::spawn(&mut sandbox.command(line));
    let coordinator =
        spawn(&sandbox, "coordinator --listen 127.0.0.1:0 --credentials keys/coordinator --state jobs");
    let address = coordinator.word_after("listening on ");
    let options = format!("--cluster {address} --credentials keys/client");
    let mut hub = Hub::start_in(sandbox, &options);
    let (sale, joinings) = Sale::joined(&hub, &hub.token, |_| {});
    let seal = sale.seal_of(&joinings, &[]);
    sale.seal(&hub, &seal).ok();
    sale.reach(&hub, State::Proving);

    hub.restart(&options);
    sale.put(&hub, route::SEAL, &sale.seal_of(&joinings, &["west"])).refused(409, code::SEALED_ALREADY);
    assert_eq!(hub.get(&sale.path(route::ROSTER), "").json::<SealedRoster>(), seal.roster);
    let _worker =
        spawn(&hub.sandbox, &format!("worker --coordinator {address} --credentials keys/worker --threads 1"));
    let proof = sale.settle(&hub, &seal);
    until(|| hub.sandbox.list("jobs/jobs").is_empty().then_some(()), || hub.process.err());
    hub.sandbox.ok(&format!("prove {} --key hub/operator.key --totals-only --out alone", sale.folder()));
    assert!(proof == hub.sandbox.read("alone/public/proof.zkv"));
}
