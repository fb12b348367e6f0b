//! The roster, the seal and the beacon.

use zkv_core::market::{JsonFile, Roster, Statement};

use crate::market::SHAPE;
use crate::support::{Sandbox, assert_says};

const VALUE: &str = "00112233445566778899aabbccddeeff";

#[test]
fn a_beacon_seals_the_roster_that_was_fixed_before_it() {
    let sandbox = Sandbox::committed("--beacon-name round-4000000");
    let with_value = format!("seal m --beacon {VALUE}");
    sandbox.fails(2, &with_value, &["without --beacon first"]);
    assert_says(&sandbox.ok("seal m").out, &["not sealed yet", "roster.json"]);
    assert!(!sandbox.path("m/public/statement.json").exists());
    let roster = Roster::from_json(&sandbox.read("m/public/roster.json")).unwrap();

    sandbox.copy("east.csv", "late.csv");
    sandbox.commit("late", "m");
    sandbox.fails(2, "seal m --beacon 00ff", &["at least 16 bytes"]);
    assert_says(&sandbox.ok(&with_value).err, &["late.commitment is left out"]);
    let statement = Statement::from_json(&sandbox.read("m/public/statement.json")).unwrap();
    assert_eq!((statement.roster(), hex::encode(statement.entropy()).as_str()), (&roster, VALUE));

    sandbox.ok("prove m");
    let shown = sandbox.verify(0, "m/public/proof.zkv", "").out;
    assert_says(&shown, &["round-4000000", VALUE, &roster.hash().to_string()]);
}

#[test]
fn a_market_is_sealed_once_and_as_its_terms_say() {
    let sandbox = Sandbox::committed("");
    sandbox.fails(2, &format!("seal m --beacon {VALUE}"), &["name no beacon"]);
    sandbox.ok("seal m");
    let statement = sandbox.read("m/public/statement.json");
    sandbox.fails(2, "seal m", &["sealed already"]);
    assert_eq!(sandbox.read("m/public/statement.json"), statement);
}

#[test]
fn a_stray_commitment_or_key_is_named() {
    let sandbox = Sandbox::committed("");
    sandbox.ok(&format!("terms buyer.csv --out other {SHAPE}"));
    sandbox.fails(2, "seal other", &["no provider's commitment"]);
    sandbox.copy("m/public/east.commitment", "other/public/east.commitment");
    sandbox.fails(2, "seal other", &["east.commitment", "other terms"]);

    sandbox.copy("m/public/east.commitment", "m/public/east (1).commitment");
    sandbox.fails(2, "seal m", &["east (1).commitment", "one commitment for each party"]);
    sandbox.copy("other/private/buyer.key", "m/private/buyer.key");
    sandbox.fails(2, "seal m", &["buyer.key", "not the key that the terms name"]);
}

#[test]
fn files_that_were_renamed_or_saved_on_windows_still_count() {
    let sandbox = Sandbox::committed("");
    let terms = format!("\u{feff}{}", sandbox.text("m/public/terms.json").replace('\n', "\r\n"));
    sandbox.write("m/public/terms.json", Vec::from_iter(terms.encode_utf16().flat_map(u16::to_le_bytes)));
    sandbox.copy("m/public/east.commitment", "m/public/attachment.commitment");
    sandbox.remove("m/public/east.commitment");
    sandbox.write("m/public/._north.commitment", "what macOS leaves on a memory stick");
    sandbox.ok("seal m");
    let statement = Statement::from_json(&sandbox.read("m/public/statement.json")).unwrap();
    let names = Vec::from_iter(statement.roster().parties().map(|c| c.party.name.as_str()));
    assert_eq!(names, ["east", "north", "west", "buyer"]);
}
