//! A proof passes only as the market that each party sent its opening for.

use serde_json::json;
use zkv_core::market::{BuyerKey, Format, JsonFile, Lineup, Statement};

use crate::beacon::{PAST_ROUND, SIGNATURE};
use crate::market::table;
use crate::support::{Sandbox, assert_says};

const STATEMENT: &str = "m/public/statement.json";
const CHECK: &str =
    "check m/private/east.voucher --proof m/public/proof.zkv --commitment east/public/east.commitment";
const OTHER_MARKET: &str = "not the market that you sent your opening for";

/// A market in `m`, after its first seal. East has a folder of its own too, from which it has sent for `file`.
fn sent_for(file: &str, terms: &str, seal: &str) -> Sandbox {
    let sandbox = Sandbox::committed(terms);
    sandbox.keygen("operator");
    for file in ["public/east.commitment", "private/east.opening"] {
        sandbox.copy(&format!("m/{file}"), &format!("east/{file}"));
    }
    sandbox.ok(&format!("seal m {seal}"));
    sandbox.copy(&format!("m/public/{file}"), &format!("seen/{file}"));
    sandbox.ok(&format!("send east --roster seen/{file} --to operator.pub"));
    sandbox
}

impl Sandbox {
    fn statement(&self) -> Statement {
        Statement::from_json(&self.read(STATEMENT)).unwrap()
    }

    /// Signs a statement as a buyer could who does not use `zkv seal`.
    fn sign(&self, lineup: &Lineup, format: Format, entropy: &[u8]) {
        let key = BuyerKey::from_bytes(&self.read("m/private/buyer.key")).unwrap();
        self.write(STATEMENT, lineup.seal(format, entropy.into(), &key).unwrap().to_json());
    }

    fn commit_shill(&self) {
        self.copy("buyer.csv", "shill.csv");
        self.commit("shill", "m");
    }

    /// An honest operator refuses east's file. One that takes the plain opening gets a proof that is valid by
    /// itself, and that east's check refuses for this `cause`.
    #[track_caller]
    fn assert_caught(&self, cause: &str) {
        self.copy("east/private/east.opening.age", "m/private/east.opening.age");
        self.fails(
            1,
            "prove m --key operator.key",
            &["the opening of east was sent for another roster", cause],
        );
        self.ok("prove m");
        self.verify(0, "m/public/proof.zkv", "");
        self.fails(1, CHECK, &[OTHER_MARKET, cause]);
        let receipt = CHECK.replace("voucher", "receipt") + " --data east.csv --json";
        assert_eq!(self.exits(1, &receipt).json()["code"], "roster_changed");
    }
}

#[test]
fn a_provider_that_the_buyer_adds_later_is_caught_in_every_format() {
    for format in ["1", "2", "3"] {
        let sandbox = sent_for("roster.json", "--beacon-name lottery", &format!("--format {format}"));
        sandbox.remove("m/public/roster.json");
        sandbox.commit_shill();
        sandbox.ok("seal m");
        sandbox.ok(&format!("seal m --beacon {SIGNATURE} --format {format}"));
        if format == "1" {
            sandbox.ok("prove m");
            sandbox.fails(
                1,
                &(CHECK.replace("voucher", "receipt") + " --data east.csv"),
                &[OTHER_MARKET, "shill"],
            );
        } else {
            sandbox.assert_caught("shill");
        }
    }
}

#[test]
fn other_validation_rows_are_caught() {
    let sandbox = sent_for("statement.json", "", "");
    let first = sandbox.statement();
    // The buyer's rows are committed as a provider's would be, and then given its name.
    sandbox.write("other.csv", table(99, 24));
    sandbox.commit("other", "other");
    let mut opening =
        zkv_core::market::Opening::from_bytes(&sandbox.read("other/private/other.opening")).unwrap();
    opening.party.name = zkv::PartyName::buyer();
    sandbox.write("m/private/buyer.opening", opening.to_bytes());
    let buyer = zkv_kernels::commit(first.terms(), &opening);
    let lineup = Lineup::new(first.contract().clone(), buyer, first.roster().providers.clone()).unwrap();
    sandbox.sign(&lineup, Format::Three, first.entropy());
    sandbox.assert_caught("buyer");
}

#[test]
fn another_nonce_or_order_is_caught() {
    let sandbox = sent_for("statement.json", "", "");
    sandbox.remove(STATEMENT);
    sandbox.ok("seal m");
    sandbox.assert_caught("");

    let sandbox = sent_for("statement.json", "", "--format 2");
    let first = sandbox.statement();
    let mut roster = first.roster().clone();
    roster.providers.reverse();
    sandbox.sign(&roster.into(), Format::Two, first.entropy());
    sandbox.assert_caught("order");
}

#[test]
fn a_drop_passes_is_named_and_keeps_the_planes() {
    let sandbox = sent_for("statement.json", "", "");
    let first = sandbox.statement();
    sandbox.ok("seal m --without west");
    assert_eq!(sandbox.statement().seed(), first.seed());
    assert_ne!(sandbox.statement().fingerprint(), first.fingerprint());
    sandbox.copy("east/private/east.opening.age", "m/private/east.opening.age");
    sandbox.ok("prove m --key operator.key");
    let checked = sandbox.ok(CHECK);
    assert_says(&checked.out, &["passed  Your roster", "west, since you sent"]);
    assert!(checked.err.is_empty() && !checked.out.contains("Compare"), "{checked:?}");
    assert_eq!(sandbox.verify(0, "m/public/proof.zkv", "--json").json()["dropped"], json!(["west"]));

    sandbox.remove("east/public/east.sighting");
    assert_says(&sandbox.ok(CHECK).out, &["the roster is unchecked"]);
    sandbox.write("east/public/east.sighting", "{");
    sandbox.fails(2, CHECK, &["east.sighting", "Put back"]);
}

#[test]
fn a_drop_that_draws_other_planes_passes_only_for_who_sent_for_an_older_format() {
    for (seal, is_caught) in [("", true), ("--format 2", false)] {
        let sandbox = sent_for("statement.json", "", seal);
        let first = sandbox.statement();
        sandbox.sign(
            &first.lineup().without(&["west".parse().unwrap()]).unwrap(),
            Format::Two,
            first.entropy(),
        );
        if is_caught {
            sandbox.assert_caught("planes");
        } else {
            sandbox.ok("prove m");
            assert_says(&sandbox.ok(CHECK).err, &["warning", "other planes"]);
            let again = sandbox.ok(&format!("send east --roster {STATEMENT} --to operator.pub"));
            assert_says(&again.err, &["removed west", "other planes"]);
        }
    }
}

#[test]
fn a_dropped_provider_does_not_come_back() {
    let sandbox = sent_for("statement.json", "", "");
    sandbox.ok("seal m --without west");
    sandbox.ok(&format!("send east --roster {STATEMENT} --to operator.pub"));
    sandbox.copy("seen/statement.json", STATEMENT);
    sandbox.assert_caught("west");
}

#[test]
fn a_value_of_the_buyer_s_choosing_is_caught_in_format_1() {
    let sandbox = sent_for("roster.json", PAST_ROUND, "");
    sandbox.sign(&Lineup::from_json(&sandbox.read("seen/roster.json")).unwrap(), Format::One, &[7; 48]);
    sandbox.ok("prove m");
    sandbox.verify(0, "m/public/proof.zkv", "");
    sandbox.fails(1, &(CHECK.replace("voucher", "receipt") + " --data east.csv"), &[OTHER_MARKET, "657413"]);
}

#[test]
fn a_past_round_is_warned_of_and_check_says_when_the_roster_was_seen() {
    let sandbox = sent_for("pledge.json", PAST_ROUND, "");
    let warning = ["warning", "is past"];
    assert_says(
        &sandbox.ok("commit east.csv --terms m/public/terms.json --name late --out late").err,
        &warning,
    );
    assert_says(&sandbox.ok("send east --roster seen/pledge.json --to operator.pub").err, &warning);
    sandbox.ok(&format!("seal m --beacon {SIGNATURE}"));
    sandbox.ok("prove m");
    assert_says(&sandbox.ok(CHECK).out, &["did not see this roster before the round"]);

    let mut sighting: serde_json::Value =
        serde_json::from_slice(&sandbox.read("east/public/east.sighting")).unwrap();
    sighting["seen_at"] = 1_693_000_000.into();
    sandbox.write("east/public/east.sighting", sighting.to_string());
    assert_eq!(sandbox.ok(&format!("send east --roster {STATEMENT} --to operator.pub")).err, "");
    assert_eq!(sandbox.ok(&format!("{CHECK} --json")).json()["seen_before_round"], true);
}

#[test]
fn a_provider_is_warned_of_a_false_round_and_of_a_name_like_its_own() {
    const UNCHECKED: [&str; 2] = ["warning", "nothing will check its value"];
    let sandbox = sent_for("roster.json", "--beacon-name drand-quicknet:099999999", "");
    let twin = sandbox.ok("commit east.csv --terms m/public/terms.json --name e\u{430}st --out twin");
    assert_says(&twin.err, &UNCHECKED);

    let seen = Lineup::from_json(&sandbox.read("seen/roster.json")).unwrap();
    let mut roster = seen.roster().clone();
    roster.providers.push(JsonFile::from_json(&sandbox.read("twin/public/e\u{430}st.commitment")).unwrap());
    sandbox.write("twin/public/roster.json", roster.to_json());
    let sent = sandbox.ok("send twin --to operator.pub").err;
    assert_says(&sent, &[UNCHECKED[1], "look alike"]);

    sandbox.ok(&format!("seal m --beacon {}", "07".repeat(16)));
    sandbox.ok("prove m");
    assert_says(&sandbox.ok(CHECK).err, &["warning", "Compare it with the beacon's own record"]);
}

#[test]
fn an_opening_is_sent_for_one_roster_and_a_second_operator_is_warned_of() {
    let sandbox = sent_for("statement.json", "", "");
    sandbox.keygen("second");
    let send = |operator: &str| format!("send east --roster {STATEMENT} --to {operator}.pub");
    assert_eq!(sandbox.ok(&send("operator")).err, "");
    assert_says(&sandbox.ok(&send("second")).err, &["another operator's key", "give its rows to anybody"]);

    let kept =
        ["east/private/east.opening.age", "east/public/east.sighting"].map(|file| (file, sandbox.read(file)));
    sandbox.remove(STATEMENT);
    sandbox.commit_shill();
    sandbox.ok("seal m");
    sandbox.fails(1, &send("operator"), &["sent for another roster", "shill", "give its rows to anybody"]);
    assert!(kept.iter().all(|(file, bytes)| sandbox.read(file) == *bytes));
}

#[test]
fn one_provider_alone_can_be_given_its_scores() {
    let sandbox = Sandbox::sealed();
    sandbox.fails(2, "prove m --receipt south", &["south is not a provider"]);
    sandbox.ok("prove m --receipt north --out o");
    let mut written = sandbox.list("o/private");
    written.retain(|name| !name.ends_with(".proved") && !name.ends_with(".voucher"));
    assert_eq!(written, ["north.receipt", "north.report.html", "north.scores.csv", "report.html"]);
    sandbox.ok("check o/private/north.receipt --proof o/public/proof.zkv --data north.csv");
    sandbox.ok("check o/private/east.voucher --proof o/public/proof.zkv");
}
