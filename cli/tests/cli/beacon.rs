//! A beacon whose value is checked.

use zkv_core::market::{BuyerKey, Format, JsonFile, Roster};

use crate::support::{Sandbox, assert_says};

pub const PAST_ROUND: &str = "--beacon-name drand-quicknet:657413";
pub const SIGNATURE: &str =
    "b713718a38ae728dfd477991af2822e08d2f305e47718cef9f7848ce4050e7be41076862b98fad56e91a6b85b89cd97b";
const PROOF: &str = "m/public/proof.zkv";

fn waiting() -> Sandbox {
    let sandbox = Sandbox::committed(PAST_ROUND);
    assert_says(&sandbox.ok("seal m").err, &["warning", "is past"]);
    sandbox
}

#[test]
fn only_the_round_s_signature_seals_and_the_verifier_says_so() {
    let sandbox = waiting();
    for wrong in [SIGNATURE.replace("97b", "97c"), SIGNATURE[..64].into()] {
        sandbox.fails(
            2,
            &format!("seal m --beacon {wrong}"),
            &["not the signature of drand-quicknet:657413"],
        );
    }
    sandbox.ok(&format!("seal m --beacon {SIGNATURE}"));
    sandbox.ok("prove m");
    let beacon = &sandbox.verify(0, PROOF, "--json").json()["beacon"];
    assert_eq!((&beacon["checked"], &beacon["time"]), (&true.into(), &"2023-09-15T11:00:03Z".into()));
    assert_says(&sandbox.verify(0, PROOF, "").out, &[" checked", "2023-09-15T11:00:03Z"]);
}

#[test]
fn anyone_who_has_the_pledge_and_the_round_s_json_makes_the_buyer_s_own_statement() {
    let sandbox = waiting();
    assert_says(&sandbox.ok("seal m --without west").out, &["pledge.json", "/public/657413 as round.json"]);
    sandbox.copy("m/public/pledge.json", "anyone/public/pledge.json");
    let round = format!("{{\"round\":657413,\"randomness\":\"00\",\"signature\":\"{SIGNATURE}\"}}");
    sandbox.write("round.json", &round);
    sandbox.fails(2, "seal anyone --beacon {}", &["not a round's JSON"]);
    let by_anyone = sandbox.ok("seal anyone --beacon round.json --json").json();
    let by_buyer = sandbox.ok(&format!("seal m --beacon {round} --json")).json();
    assert_eq!(by_anyone["dropped"], serde_json::json!(["west"]));
    assert_eq!(by_anyone["fingerprint"], by_buyer["fingerprint"]);
}

/// A buyer need not use `zkv seal`. b10c3cc let it, so format 1 stays valid, with no credit for it.
#[test]
fn a_value_of_the_buyer_s_choosing_is_refused_or_in_format_1_shown_up() {
    let sandbox = waiting();
    let roster = Roster::from_json(&sandbox.read("m/public/roster.json")).unwrap();
    let key = BuyerKey::from_bytes(&sandbox.read("m/private/buyer.key")).unwrap();
    let refusal = roster.clone().seal_as(Format::Two, vec![7; 48], &key).unwrap_err();
    assert_says(&refusal.to_string(), &["not the signature"]);

    sandbox.write("m/public/statement.json", roster.seal(vec![7; 48], &key).unwrap().to_json());
    const BREACH: &str = "the buyer may have chosen the planes";
    let operator = sandbox.ok("keygen operator.key").out;
    sandbox.fails(1, &format!("send m --to {}", operator.trim()), &[BREACH, "Do not send"]);
    assert_says(&sandbox.ok("prove m").err, &[BREACH]);
    let check = sandbox.ok(&format!("check m/private/east.receipt --proof {PROOF} --data east.csv --json"));
    for printed in [sandbox.verify(0, PROOF, "--json"), check] {
        let beacon = &printed.json()["beacon"];
        assert_eq!((&beacon["checked"], &beacon["broken"]), (&false.into(), &true.into()));
        assert_says(&printed.err, &[BREACH]);
    }
}

#[test]
fn terms_help_to_pick_a_future_round() {
    let sandbox = Sandbox::with_tables();
    let terms =
        |name: &str, out: &str| sandbox.ok(&format!("terms buyer.csv --beacon-name {name} --out {out}"));
    assert_says(
        &terms("drand-quicknet:657413", "past").err,
        &["is past", "a week from now is drand-quicknet:"],
    );
    assert_says(&terms("drand-657413", "loose").err, &["nothing will check its value"]);
    let future = terms("drand-quicknet:+2days", "future");
    assert!(
        !future.err.contains("warning") && future.out.contains("\", at 2"),
        "{}{}",
        future.out,
        future.err
    );
}
