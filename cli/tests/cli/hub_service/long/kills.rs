//! Markets are played one after another while the hub is killed at random in each of their states.
//!
//! The parties repeat only a call that got no answer, and each call needs what the earlier ones stored. So whatever
//! the hub acknowledged and then lost shows as a refusal.

use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, sleep};
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use reqwest::Method;
use zkv_core::keys::MarketId;
use zkv_hub_api::{Entries, Event, Seal, State, Status, code, route};

use super::super::mock::Mock;
use super::super::outbound::give_value;
use super::super::sale::{ROUND, Sale, name};
use super::super::{Answer, Api, Calls, Hub};
use crate::beacon::SIGNATURE;
use crate::cluster::process::until;

const KILLS: usize = 200;
/// The states in the order in which each market meets them.
const STATES: [State; 7] = [
    State::Open,
    State::Waiting,
    State::Screening,
    State::Held,
    State::Failed,
    State::Proving,
    State::Proved,
];
/// How long the parties leave a market in a state that only they can end.
const DWELL: Duration = Duration::from_millis(30);

/// The hub wherever it listens now, and the market that is being played.
struct Stage {
    api: Mutex<Api>,
    market: Mutex<Option<MarketId>>,
    is_over: AtomicBool,
}

impl Calls for Stage {
    fn call(&self, method: Method, path: &str, token: &str, body: Vec<u8>) -> Answer {
        let attempt = || {
            let api = self.api.lock().unwrap().clone();
            api.try_call(method.clone(), path, token, body.clone().into()).ok()
        };
        until(attempt, || format!("no answer to {method} {path}"))
    }
}

struct Played {
    sale: Sale,
    seal: Seal,
    proof: Vec<u8>,
}

fn play(stage: &Stage, token: &str, tries_late_drop: bool) -> Played {
    let sale = Sale::open(stage, token, |options| options.beacon_name = Some(ROUND.into()));
    let [north, south, west] = [0, 1, 2].map(|place| sale.joining(place, 1));
    let joinings = [sale.joining(0, 2), sale.false_joining(1, 2), west];
    *stage.market.lock().unwrap() = Some(sale.id);
    let entries = || stage.get(&sale.path(route::ENTRIES), token).json::<Entries>().entries;
    sale.join(stage, &north).ok();
    sale.join(stage, &south).ok();
    sale.withdraw(stage, &south, &sale.keys[1]).ok();
    assert_eq!(entries(), [north.entry]);
    joinings.iter().for_each(|joining| drop(sale.join(stage, joining).ok()));

    sale.seal(stage, &sale.seal_of(&joinings, &[])).ok();
    sleep(DWELL);
    assert_eq!(sale.status(stage).state, State::Waiting);
    give_value(stage, &sale, SIGNATURE).ok();
    sale.reach(stage, State::Held);
    sleep(DWELL);
    let mut seal = Seal { receipts: vec![name("north")], ..sale.seal_of(&joinings, &["south"]) };
    sale.put(stage, route::SEAL, &seal).ok();

    // It races with the start of proving. Whichever way the hub answers, the proof must agree.
    if tries_late_drop {
        let late = Seal { receipts: seal.receipts.clone(), ..sale.seal_of(&joinings, &["south", "west"]) };
        let answer = sale.put(stage, route::SEAL, &late);
        match answer.status.is_success() {
            true => seal = late,
            false => drop(answer.refused(409, code::SEALED_ALREADY)),
        }
    }
    let proof = sale.settle(stage, &seal);
    sale.keys[0].decrypt(&stage.get(&sale.path(route::RECEIPT), &joinings[0].token).ok()).unwrap();
    Played { sale, seal, proof }
}

#[test]
#[ignore = "takes minutes"]
fn killed_at_random_in_every_state_it_loses_nothing_and_proves_nothing_twice() {
    let site = Mock::start(|_| (200, String::new()));
    let options = format!("--max-rate 100000 --webhook {}", site.url);
    let mut hub = Hub::start(&options);
    let token = hub.token.clone();
    let stage = Stage { api: hub.api.clone().into(), market: None.into(), is_over: false.into() };
    let state = || {
        let id = (*stage.market.lock().unwrap())?;
        Some(stage.get(&route::of(route::MARKET, id), &token).json::<Status>().state)
    };
    let mut random = ChaCha8Rng::seed_from_u64(24);
    let mut kills = BTreeMap::new();
    let mut log = String::new();
    let played = thread::scope(|scope| {
        let parties = scope.spawn(|| {
            let rounds = (0..).take_while(|_| !stage.is_over.load(Ordering::Relaxed));
            Vec::from_iter(rounds.map(|round| play(&stage, &token, round % 2 == 1)))
        });
        let targets = Vec::from_iter(STATES.iter().flat_map(|&state| [state; 2]).cycle().take(KILLS));
        for (index, &target) in targets.iter().enumerate() {
            while state() != Some(target) {
                assert!(!parties.is_finished(), "{}", hub.process.err());
                sleep(Duration::from_millis(2));
            }
            sleep(Duration::from_micros(random.random_range(0..30_000)));
            *kills.entry(state().unwrap().as_str()).or_insert(0) += 1;
            hub.process.kill();
            log += &hub.process.err();
            let is_starved = targets.get(index + 1) == Some(&State::Failed);
            hub.restart(&format!("{options} {}", if is_starved { "--memory 1kB" } else { "" }));
            *stage.api.lock().unwrap() = hub.api.clone();
        }
        stage.is_over.store(true, Ordering::Relaxed);
        parties.join().unwrap()
    });
    log += &hub.process.err();
    assert_eq!(kills.len(), STATES.len(), "{kills:?}");

    let events = || {
        let requests = site.requests().into_iter();
        let by_id: HashMap<_, _> =
            requests.map(|request| (request.headers["webhook-id"].clone(), request.body)).collect();
        let events = by_id.into_values().filter_map(|body| serde_json::from_str::<Event>(&body).ok());
        Vec::from_iter(events.filter(|event| event.state == State::Proved).map(|event| event.market))
    };
    let proved = until(|| Some(events()).filter(|proved| proved.len() >= played.len()), || hub.process.err());
    for Played { sale, seal, proof } in &played {
        assert!(sale.settle(&hub, seal) == *proof);
        assert_eq!(proved.iter().filter(|&&id| id == sale.id).count(), 1);
        // Each start of a proof is logged with its statement's fingerprint, and each finished one is recorded.
        let fingerprint = zkv::verify(proof).unwrap().statement.fingerprint().to_string();
        let starts =
            log.lines().filter(|line| line.ends_with("proving") && line.contains(&sale.id.to_string()));
        assert_eq!(starts.map(|line| line.contains(&fingerprint)).min(), Some(true));
        let records = hub.sandbox.list(&format!("hub/state/proved/{}", sale.listing.terms.hash()));
        assert_eq!(records, [format!("{fingerprint}.v3.proved")]);
    }
    println!("{} markets were proved across {KILLS} kills, by the state last seen: {kills:?}", played.len());
}
