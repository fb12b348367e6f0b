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
fn the_buyer_goes_on_after_a_drop_that_came_too_late() {
    let stage = Stage::held();
    let refusal = r#"{"error": "proving", "code": "sealed_already"}"#;
    stage.proxy.behave(move |call, truth| {
        Some(if call.is("PUT /seal") { Reply::new(409, refusal) } else { truth() })
    });
    stage.refuses(2, "seal m --without west", "proved_already");

    stage.proxy.be_honest();
    stage.ok("seal m --go-on");
    assert_eq!(stage.json("settle m")["providers"][2]["payout"], stage.json("check west")["payout"]);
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
