//! Entries that are replaced, withdrawn or in doubt.

use super::{Stage, those};
use crate::market::table;
use crate::support::assert_says;

#[test]
fn an_entry_is_changed_only_from_its_own_folder_and_before_the_seal() {
    let stage = Stage::joined();
    let elsewhere = format!("join {} east.csv --out elsewhere", stage.link("m", "east"));
    stage.refuses(2, &elsewhere, "bad_key");
    assert!(!stage.path("elsewhere").exists());
    stage.refuses(2, &format!("join {} east.csv --out north", stage.link("m", "east")), "file_exists");
    stage.refuses(2, &format!("join {} east.csv --out m", stage.link("m", "east")), "file_exists");

    for name in ["north", "west", "west"] {
        stage.ok(&format!("join --withdraw --out {name}"));
    }
    assert_eq!(those(&stage.json("status m"), "joined"), ["east"]);
    assert_says(&stage.ok("status west").err, &["no entry of west"]);
    stage.ok(&stage.join("north", "north.csv"));

    stage.ok("seal m");
    stage.refuses(2, "join --withdraw --out east", "sealed_already");
    stage.refuses(2, &stage.join("east", "west.csv"), "sealed_already");
    stage.ok(&stage.join("east", "east.csv"));
    stage.ok("settle m");
    stage.ok("check east");
    stage.ok("check north");
    stage.refuses(1, "check west", "not_on_roster");
    assert_says(&stage.ok("status west").err, &["west is not on the roster"]);
}

#[test]
fn an_entry_that_changes_as_the_buyer_seals_can_only_be_dropped() {
    let stage = Stage::joined();
    stage.ok("seal m --dry-run");
    let before = stage.proxy.repeat_last("GET /entries").body;
    stage.ok(&stage.join("west", "north.csv"));
    stage.proxy.substitute(vec![("GET /entries", before)]);
    assert_says(&stage.refuses(1, "seal m", "hub_refused").err, &["as you sealed: west", "--without"]);

    stage.proxy.be_honest();
    stage.refuses(1, "seal m", "hub_refused");
    assert_eq!(stage.json("status m")["next"], "buyer");
    assert_eq!(stage.json("seal m --without west")["dropped"], serde_json::json!(["west"]));
    stage.ok("settle m");
    assert_says(&stage.refuses(1, "check west", "not_on_roster").err, &["has dropped west"]);
}

#[test]
fn a_new_table_that_comes_too_late_leaves_the_old_entry_standing() {
    let stage = Stage::joined();
    let refusal = r#"{"error": "sealed", "code": "sealed_already"}"#;
    stage.proxy.behave(move |call, truth| {
        Some(if call.is("PUT /entry") { super::proxy::Reply::new(409, refusal) } else { truth() })
    });
    stage.refuses(2, &stage.join("east", "west.csv"), "sealed_already");
    stage.ok("seal m");
    stage.ok("settle m");
    assert_eq!(stage.json("check east")["rows"], 30);
    stage.ok("accept east.csv --key east/private/east.delivery --statement m/public/statement.json");
}

#[test]
fn a_provider_hears_why_a_long_upload_is_refused_unread() {
    let stage = Stage::new("--max-market-size 1000");
    // Far more than a socket buffers, so the refusal comes while it is being sent.
    let rows = table(3, 8000);
    let long = rows.lines().enumerate().map(|(number, row)| match number {
        0 => format!("{row},note\n"),
        _ => format!("{row},{number:01000}\n"),
    });
    stage.write("long.csv", String::from_iter(long));
    let terms = stage.terms("m", "").replace(&stage.proxy.url, &format!("http://{}", stage.hub.address()));
    stage.ok(&terms);
    let refused = stage.refuses(1, &stage.join("east", "long.csv --id note"), "hub_refused");
    assert_says(&refused.err, &["more than the 1000 bytes"]);
}
