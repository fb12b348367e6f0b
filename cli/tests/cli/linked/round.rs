//! A hub's market with a beacon.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use serde_json::{Value, json};
use zkv_core::market::{JsonFile, Lineup, Sighting};

use super::Stage;
use super::proxy::{Proxy, Reply};
use crate::beacon::{PAST_ROUND, SIGNATURE};
use crate::support::assert_says;

fn sighting(stage: &Stage, name: &str) -> Sighting {
    Sighting::from_json(&stage.read(&format!("{name}/public/{name}.sighting"))).unwrap()
}

#[test]
fn the_check_says_whether_the_roster_was_fetched_before_the_round() {
    let is_published = Arc::new(AtomicBool::new(false));
    let has_spoken = is_published.clone();
    let drand = Proxy::mock(move |call| {
        Some(match call.is("GET /657413") && has_spoken.load(Ordering::Relaxed) {
            true => Reply::new(200, json!({ "round": 657413, "signature": SIGNATURE }).to_string()),
            false => Reply::new(404, ""),
        })
    });
    let stage = Stage::new(&format!("--drand {}", drand.url));
    stage.open_and_join("m", PAST_ROUND);
    let sealed = stage.json("seal m");
    assert_eq!((&sealed["state"], &sealed["fingerprint"]), (&"waiting".into(), &Value::Null));
    stage.ok("status east");
    stage.refuses(1, "check north", "not_proved");
    // Only a past round's signature can be known, so east's clock is put back.
    stage.write(
        "east/public/east.sighting",
        sighting(&stage, "east").seen_at(SystemTime::UNIX_EPOCH).to_json(),
    );

    is_published.store(true, Ordering::Relaxed);
    stage.ok("settle m");
    for (name, was_fetched, was_early) in
        [("east", true, true), ("north", true, false), ("west", false, false)]
    {
        let checked = stage.json(&format!("check {name}"));
        assert_eq!(checked["beacon"]["checked"], true);
        assert_eq!(
            (&checked["roster_checked"], &checked["seen_before_round"]),
            (&was_fetched.into(), &was_early.into())
        );
    }
    assert_says(&stage.ok("check west").out, &["did not see this roster before the round"]);
}

#[test]
fn a_pledge_that_is_fetched_before_its_round_counts() {
    let drand = Proxy::mock(|_| Some(Reply::new(404, "")));
    let stage = Stage::new(&format!("--drand {}", drand.url));
    stage.open_and_join("m", "--beacon-name drand-quicknet:+7days");
    stage.ok("seal m");
    assert_eq!(stage.json("status east")["next"], "beacon");
    stage.ok("seal m --without west");
    stage.ok("status east");
    assert_eq!(sighting(&stage, "east").before_round(), Some(true));
    assert_eq!(sighting(&stage, "east").lineup().dropped().len(), 1);
}

#[test]
fn the_buyer_gives_a_value_by_hand() {
    let drand = Proxy::mock(|_| Some(Reply::new(404, "")));
    let stage = Stage::new(&format!("--drand {}", drand.url));
    for (buyer, beacon) in [("m", "--beacon-name lottery"), ("round", PAST_ROUND)] {
        stage.open_and_join(buyer, beacon);
        assert_eq!(stage.json(&format!("seal {buyer}"))["state"], "waiting");
    }
    assert_says(&stage.refuses(1, "settle m", "not_proved").err, &["--beacon"]);
    assert_eq!(stage.json("status east")["roster_kept"], true);
    stage.refuses(2, "abandon round", "sealed_already");
    for (buyer, provider) in [("m", "east"), ("round", "round-east")] {
        stage.ok(&format!("seal {buyer} --beacon {SIGNATURE}"));
        stage.ok(&format!("settle {buyer}"));
        assert_eq!(stage.json(&format!("check {provider}"))["beacon"]["value"], SIGNATURE);
    }
}

#[test]
fn a_roster_that_is_not_yet_signed_binds_the_hub() {
    let stage = Stage::new("");
    stage.open_and_join("m", "--beacon-name lottery");
    let id = stage.json("seal m")["market_id"].as_str().unwrap().to_owned();
    stage.ok("status east");
    stage.proxy.edit(&format!("GET {id}"), |status| status["state"] = "open".into());
    stage.refuses(1, "status east", "bad_answer");

    let first = sighting(&stage, "east").lineup().clone();
    for absent in [0, 2] {
        let mut providers = first.roster().providers.clone();
        providers.remove(absent);
        let other = Lineup::new(first.contract().clone(), first.roster().buyer.clone(), providers).unwrap();
        stage.proxy.substitute(vec![("GET /roster", other.to_json().into())]);
        stage.refuses(1, "status east", "roster_changed");
    }

    stage.proxy.be_honest();
    stage.ok(&format!("seal m --beacon {SIGNATURE}"));
    stage.ok("settle m");
    assert_eq!(stage.json("check east")["roster_checked"], true);
}
