//! A market that the screen holds.

use serde_json::json;

use super::Stage;
use super::proxy::Reply;
use crate::support::assert_says;

impl Stage {
    /// A market that is held, since west has entered the buyer's own rows.
    pub(super) fn held() -> Self {
        let stage = Self::joined();
        stage.ok(&stage.join("west", "buyer.csv"));
        stage.ok("seal m");
        let stopped = stage.refuses(1, "settle m", "market_held");
        assert_says(&stopped.err, &["--without west", "--go-on"]);
        assert_eq!(stopped.json()["fields"]["party"], "west");
        stage
    }
}

#[test]
fn the_buyer_drops_a_suspect() {
    let stage = Stage::held();
    let status = stage.json("status m");
    assert_eq!((&status["next"], &status["problems"][0]["kind"]), (&"buyer".into(), &"suspect".into()));
    let east = stage.json("status east");
    assert_eq!((&east["problems"], &east["roster_kept"]), (&json!([]), &true.into()));

    let sealed = stage.json("seal m --without west");
    assert_eq!(stage.json("seal m --without west")["fingerprint"], sealed["fingerprint"]);
    assert_eq!(stage.json("settle m")["dropped"], json!(["west"]));
    let east = stage.json("check east");
    assert_eq!((&east["roster_checked"], &east["removed"]), (&true.into(), &json!(["west"])));
    stage.refuses(1, "check west", "not_on_roster");
}

#[test]
fn a_drop_that_the_hub_refuses_stands_until_the_buyer_takes_it_back() {
    let stage = Stage::held();
    let earlier = stage.read("m/public/statement.json");
    let id = stage.json("status m")["market_id"].as_str().unwrap().to_owned();
    let held = stage.proxy.repeat_last(&format!("GET {id}")).body;
    stage.ok("seal m --go-on");
    stage.wait_for("proved");

    // The status is stale, so the drop is signed before the hub refuses it.
    stage.proxy.behave(move |call, truth| {
        Some(if call.is(&format!("GET {id}")) { Reply::new(200, &held) } else { truth() })
    });
    stage.refuses(2, "seal m --without west", "proved_already");
    stage.proxy.be_honest();
    let drop = stage.read("m/public/statement.json");
    assert!(drop != earlier);
    assert_says(&stage.ok("status m").err, &["another roster than the one that you last sealed"]);
    let stopped = stage.refuses(1, "settle m --csv payments.csv", "roster_changed");
    assert_says(&stopped.err, &["a drop of west", "--take-back west"]);
    for line in
        ["seal m", "seal m --go-on", "seal m --take-back north", "seal m --without west --take-back west"]
    {
        stage.refuses(2, line, "proved_already");
    }
    stage.ok("seal m --take-back west --dry-run");
    assert!(!stage.path("payments.csv").exists() && stage.read("m/public/statement.json") == drop);

    stage.ok("seal m --take-back west");
    assert!(
        stage.read("m/public/statement.json") == earlier && stage.read("m/private/refused-drop.json") == drop
    );
    for _ in 0..2 {
        let settled = stage.ok("settle m --json");
        assert_says(&settled.err, &["pays west, whose drop the hub refused"]);
        assert_eq!(settled.json()["providers"][2]["payout"], stage.json("check west")["payout"]);
    }
}

#[test]
fn settling_names_a_provider_whose_drop_was_too_late_to_sign() {
    let stage = Stage::joined();
    stage.ok("seal m");
    stage.wait_for("proved");
    stage.refuses(2, "seal m --without west", "proved_already");
    assert_says(&stage.ok("settle m").err, &["pays west, whose drop the hub refused"]);
}

#[test]
fn a_hold_tells_the_buyer_no_share_and_can_be_abandoned() {
    let stage = Stage::held();
    let id = stage.json("status m")["market_id"].as_str().unwrap().to_owned();
    let provider = |name| json!({ "name": name, "joined": true, "on_roster": true, "dropped": false });
    let rows = stage.text("buyer.csv").lines().count() - 1;
    let text = format!("{rows} of the {rows} rows of west copy the buyer's, far more than chance explains");
    let all_that_is_told = json!({
        "market": id,
        "state": "held",
        "next": "buyer",
        "providers": (["east", "north", "west"].map(provider)),
        "problems": [{ "name": "west", "kind": "suspect", "text": text }],
        "failure": null,
    });
    assert_eq!(stage.proxy.repeat_last(&format!("GET {id}")).json(), all_that_is_told);

    for _ in 0..2 {
        assert_eq!(stage.json("abandon m")["abandoned"], true);
    }
    assert_says(&stage.refuses(1, "status east", "hub_refused").err, &["abandoned"]);
}

#[test]
fn settling_stops_if_the_hub_has_failed() {
    let stage = Stage::joined();
    let id = stage.json("seal m")["market_id"].as_str().unwrap().to_owned();
    stage.proxy.edit(&format!("GET {id}"), |status| {
        status["state"] = "failed".into();
        status["failure"] = "out of memory".into();
    });
    assert_says(&stage.refuses(1, "settle m", "failed").err, &["\"out of memory\"", "Tell its operator"]);
}
