//! A hub that lies, and the party that catches it.

use serde_json::{Value, json};

use super::{Stage, those};
use crate::support::assert_says;

fn file(stage: &Stage, path: &str) -> Value {
    let mut json: Value = serde_json::from_slice(&stage.read(path)).unwrap();
    json.as_object_mut().unwrap().retain(|key, _| key != "format" && key != "version");
    json
}

#[test]
fn a_provider_sends_nothing_under_other_terms_or_to_another_operator() {
    let stage = Stage::new("");
    stage.keygen("thief");
    stage.ok(&stage.terms("m", ""));
    stage.ok(&stage.terms("other", ""));
    stage.ok(&format!("join {} east.csv --out other-east", stage.link("other", "east")));
    let other_listing = stage.proxy.repeat_last("GET /listing").json();
    stage.ok(&stage.join("north", "north.csv"));
    let listing = stage.proxy.repeat_last("GET /listing").json();
    let uploads = stage.proxy.calls("PUT /upload").len();

    let text = listing.to_string();
    let operator = stage.json("status m")["operator"].as_str().unwrap().to_owned();
    let mut other_rows = listing.clone();
    other_rows["buyer"]["roots"] = other_listing["buyer"]["roots"].clone();
    let lies = [
        text.replace("1000000000000000", "2000000000000000"),
        text.replace(&operator, stage.text("thief.pub").trim()),
        text.replace("\"west\"", "\"shill\""),
        other_rows.to_string(),
        other_listing.to_string(),
    ];
    for lie in lies {
        assert_ne!(lie, text);
        stage.proxy.substitute(vec![("GET /listing", lie.into())]);
        stage.refuses(1, &stage.join("east", "east.csv"), "other_market");
    }
    assert_eq!(stage.proxy.calls("PUT /upload").len(), uploads);
    assert!(!stage.path("east").exists());
}

#[test]
fn a_buyer_who_knows_the_operator_takes_no_other_key() {
    let stage = Stage::new("");
    stage.keygen("thief");
    let operator = stage.json(&stage.terms("first", ""))["operator"].as_str().unwrap().to_owned();
    let thief = stage.text("thief.pub");
    stage.proxy.edit("GET /hub", move |hub| hub["operator"] = thief.trim().into());
    let terms = stage.terms("m", &format!("--operator {operator}"));
    stage.refuses(2, &terms, "bad_key");
    stage.proxy.be_honest();
    stage.ok(&terms);
}

#[test]
fn the_buyer_signs_no_swapped_or_added_commitment() {
    let stage = Stage::joined();
    stage.open_and_join("other", "");
    stage.ok("seal other --dry-run");
    let others = stage.proxy.repeat_last("GET /entries").json()["entries"].clone();
    stage.ok("join --withdraw --out west");
    for name in ["east", "west"] {
        stage.ok(&format!("commit buyer.csv --terms m/public/terms.json --name {name} --out forged"));
    }
    stage.ok("seal m --dry-run");
    let [east, north] =
        [0, 1].map(|index| stage.proxy.repeat_last("GET /entries").json()["entries"][index].clone());
    let forged = |name: &str| {
        let mut entry = east.clone();
        entry["commitment"] = file(&stage, &format!("forged/public/{name}.commitment"));
        entry
    };

    let lies = [
        (json!([forged("east"), north]), "east"),
        (json!([east, north, forged("west")]), "west"),
        (json!([east, north, others[2]]), "west"),
        (json!([east, north, north]), "north"),
    ];
    for (entries, party) in lies {
        stage.proxy.substitute(vec![("GET /entries", json!({ "entries": entries }).to_string().into())]);
        assert_eq!(stage.refuses(1, "seal m", "bad_answer").json()["fields"]["party"], party);
    }
    assert!(!stage.path("m/public/statement.json").exists());
    assert!(stage.proxy.calls("PUT /buyer-opening").is_empty());
}

#[test]
fn a_provider_sees_that_the_hub_kept_an_entry_that_it_replaced_or_withdrew() {
    let stage = Stage::joined();
    stage.proxy.substitute(vec![("PUT /entry", Vec::new()), ("POST /withdrawal", Vec::new())]);
    stage.ok(&stage.join("east", "west.csv"));
    stage.ok("join --withdraw --out west");
    stage.proxy.be_honest();
    let id = stage.json("seal m")["market_id"].as_str().unwrap().to_owned();
    stage.ok("settle m");
    stage.proxy.edit(&format!("GET {id}"), |status| {
        status["providers"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|each| each["on_roster"] = false.into());
    });
    assert_eq!(those(&stage.json("status north"), "on_roster"), ["east", "north", "west"]);
    for name in ["east", "west"] {
        stage.refuses(1, &format!("status {name}"), "not_on_roster");
        let refused = stage.refuses(1, &format!("check {name}"), "not_on_roster");
        assert_says(&refused.err, &["that you have replaced or withdrawn"]);
    }
}

#[test]
fn a_proof_of_the_statement_before_a_drop_pays_nobody() {
    let stage = Stage::held();
    let older = stage.read("m/public/statement.json");
    stage.ok("seal m --go-on");
    let proved = stage.wait_for("proved");

    // The hub hides its proof, and pretends to take the drop.
    let id = proved["market_id"].as_str().unwrap().to_owned();
    let mut held = stage.proxy.repeat_last(&format!("GET {id}")).json();
    held["state"] = "held".into();
    let newer = stage.path("m/public/statement.json");
    stage.proxy.behave(move |call, truth| {
        Some(match call {
            _ if call.is("GET /roster") => super::proxy::Reply::new(200, std::fs::read(&newer).unwrap()),
            _ if call.is("PUT /seal") || call.is(&format!("GET {id}")) => {
                super::proxy::Reply::new(200, held.to_string())
            }
            _ => truth(),
        })
    });
    stage.ok("seal m --without west");
    stage.ok("status east");

    stage.proxy.substitute(vec![("GET /roster", stage.read("m/public/statement.json"))]);
    stage.refuses(1, "settle m --csv payments.csv", "roster_changed");
    assert!(!stage.path("payments.csv").exists());
    stage.verify(0, "m/private/refused-proof.zkv", "");
    stage.refuses(1, "check east", "roster_changed");
    stage.proxy.substitute(vec![("GET /roster", older)]);
    stage.refuses(1, "status east", "roster_changed");
}

#[test]
fn another_market_s_proof_or_a_false_voucher_pays_nobody() {
    let stage = Stage::joined();
    stage.open_and_join("other", "");
    stage.ok("seal other");
    stage.ok("settle other");
    let other_vouchers = stage.proxy.repeat_last("GET /vouchers").body;
    stage.ok("seal m --receipt north");
    stage.wait_for("proved");
    let settle = "settle m --csv payments.csv";

    let mut others = vec![("GET /proof", stage.read("other/public/proof.zkv"))];
    let more = [
        ("GET /vouchers", other_vouchers),
        ("GET /voucher", stage.read("other/private/east.voucher")),
        ("GET /roster", stage.read("other/public/statement.json")),
    ];
    for (answer, code) in more.into_iter().zip(["other_market", "not_on_roster", "roster_changed"]) {
        others.push(answer);
        stage.proxy.substitute(others.clone());
        stage.refuses(1, settle, "other_market");
        assert_eq!(stage.refuses(1, "check east", code).json()["valid"], false);
    }

    stage.proxy.edit("GET /voucher", |voucher| voucher["total"] = "1".into());
    stage.refuses(1, "check east", "bad_voucher");
    stage.proxy.edit("GET /vouchers", |all| all["vouchers"][0]["total"] = "1".into());
    stage.refuses(1, settle, "bad_voucher");
    stage.proxy.edit("GET /vouchers", |all| drop(all["vouchers"].as_array_mut().unwrap().remove(0)));
    assert_says(&stage.refuses(1, settle, "bad_voucher").err, &["whole pool"]);
    let norths = stage.proxy.repeat_last("GET /vouchers").json()["vouchers"][1].to_string();
    stage.proxy.substitute(vec![("GET /voucher", norths.into())]);
    stage.refuses(1, "check east", "other_market");
    stage.proxy.substitute(vec![("GET /receipt", b"forged".into())]);
    stage.refuses(1, "check north", "bad_receipt");
    stage.proxy.substitute(vec![("GET /proof", b"forged".into())]);
    stage.refuses(1, settle, "invalid_proof");
    stage.refuses(1, "check east", "invalid_proof");
    assert!(!stage.path("payments.csv").exists());

    stage.proxy.be_honest();
    assert_eq!(stage.json(settle)["providers"][0]["payout"], stage.json("check east")["payout"]);
}
