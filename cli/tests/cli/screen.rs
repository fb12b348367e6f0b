//! Copied rows: the screen, the warnings, and what each party can do about them.

use serde_json::Value;

use crate::market::{SHAPE, TABLES, column, table};
use crate::support::{Sandbox, assert_says};

/// The usual tables, but north sends each of its 17 rows four times.
fn with_copies() -> Sandbox {
    let sandbox = Sandbox::with_tables();
    let once = sandbox.text("north.csv");
    sandbox.write("north.csv", once.clone() + &once.split_once('\n').unwrap().1.repeat(3));
    sandbox
}

fn committed_with_copies(options: &str) -> Sandbox {
    let sandbox = with_copies();
    sandbox.ok(&format!("terms buyer.csv --out m {SHAPE} {options}"));
    ["east", "north", "west"].iter().for_each(|name| sandbox.commit(name, "m"));
    sandbox
}

fn each(screened: &Value, field: &str) -> Vec<Value> {
    screened["providers"].as_array().unwrap().iter().map(|provider| provider[field].clone()).collect()
}

fn roster(sandbox: &Sandbox) -> Vec<Value> {
    sandbox.ok("prove m");
    each(&sandbox.verify(0, "m/public/proof.zkv", "--json").json(), "name")
}

#[test]
fn a_folder_and_its_tables_screen_alike_and_give_the_proved_shares() {
    let sandbox = committed_with_copies("");
    assert_says(&sandbox.ok("screen m").err, &["not sealed"]);
    sandbox.ok("seal m");
    let screened = sandbox.ok("screen m --json").json();
    assert_eq!(each(&screened, "name"), ["east", "north", "west"]);
    assert_eq!(each(&screened, "rows"), [30, 68, 5]);
    assert_eq!(each(&screened, "copies"), [0, 51, 0]);
    assert_eq!(each(&screened, "suspect"), [false, true, false]);
    assert_says(&sandbox.ok("screen m").out, &["SUSPECT", "51 + 0", "north repeats its own", "not proved"]);

    let proved = sandbox.ok("prove m");
    assert_says(
        &proved.err,
        &["warning: the 68 rows of north include exact copies", "51 of its own", "zkv screen m"],
    );
    assert!(!proved.err.contains("east"), "{}", proved.err);
    assert_says(
        &sandbox.text("m/private/report.html"),
        &["<td>north</td><td>51</td><td>0</td><td>0</td><td>yes"],
    );
    let verified = sandbox
        .verify(0, "m/public/proof.zkv", &format!("--json --voucher {}", sandbox.path("m/private").display()))
        .json();
    let paid: f64 = verified["payouts"][1]["payout"].as_str().unwrap().parse().unwrap();
    assert!((each(&screened, "share")[1].as_f64().unwrap() - paid / 1e15).abs() < 1e-12);

    let of_tables = format!("screen {TABLES} {SHAPE} --json --seed {}", verified["seed"].as_str().unwrap());
    assert_eq!(sandbox.ok(&of_tables).json(), screened);
    let honest = Sandbox::with_tables().ok(&of_tables).json();
    assert_eq!(each(&honest, "share"), each(&screened, "share_without_copies"));
}

#[test]
fn run_warns_of_the_buyer_s_rows_and_of_no_honest_provider() {
    let sandbox = Sandbox::with_tables();
    assert_eq!(sandbox.ok(&format!("run {TABLES} {SHAPE} --out honest")).err, "");
    sandbox.copy("buyer.csv", "west.csv");
    assert_says(
        &sandbox.ok(&format!("run {TABLES} {SHAPE} --out m")).err,
        &["rows of west", "24 of the buyer's"],
    );
    assert_eq!(each(&sandbox.ok("screen m --json").json(), "has_buyers_rows"), [false, false, true]);
}

#[test]
fn a_screen_takes_a_folder_or_tables() {
    let sandbox = Sandbox::sealed();
    for wrong in ["", "m --depth 3", "m --validation buyer.csv", "--validation buyer.csv", "nowhere"] {
        sandbox.exits(2, &format!("screen {wrong}"));
    }
    sandbox.write("operator.pub", sandbox.ok("keygen operator.key").out);
    sandbox.ok("send m --to operator.pub");
    sandbox.remove("m/private/east.opening");
    sandbox.fails(2, "screen m", &["the opening of east is encrypted", "--key"]);
    sandbox.ok("screen m --key operator.key");
}

#[test]
fn a_provider_that_drops_its_copies_checks_and_delivers_the_same_file() {
    let sandbox = Sandbox::with_tables();
    let lines = table(9, 3);
    let line = |number| lines.lines().nth(number).unwrap();
    sandbox.write("east.csv", [0, 1, 1, 2, 1, 3].map(line).join("\n"));
    sandbox.ok(&format!("terms buyer.csv --out m {SHAPE}"));
    let commit = "commit east.csv --terms m/public/terms.json --name east";
    assert_says(
        &sandbox.ok(&format!("{commit} --out all")).err,
        &["2 of 5 rows (first, row 2)", "--drop-copies"],
    );
    assert_says(&sandbox.ok(&format!("{commit} --out m --drop-copies")).out, &["Committed 3 rows"]);
    sandbox.ok("seal m");
    sandbox.ok("prove m");
    assert_eq!(column(&sandbox.text("m/private/east.scores.csv"), 3), ["1", "3", "5"]);

    let check = "check m/private/east.receipt --proof m/public/proof.zkv --data east.csv";
    let accept = "accept east.csv --key m/private/east.delivery --statement m/public/statement.json";
    for line in [check, accept] {
        assert_says(&sandbox.ok(line).err, &["leaves out the rows that repeat"]);
    }
    sandbox.write("east.csv", [0, 1, 1, 3, 1, 2].map(line).join("\n"));
    for line in [check, accept] {
        sandbox.exits(1, line);
    }
}

#[test]
fn sealing_again_only_drops_and_only_before_a_proof() {
    let sandbox = committed_with_copies("");
    sandbox.ok("seal m --format 1");
    let first = sandbox.read("m/public/statement.json");
    sandbox.write("operator.pub", sandbox.ok("keygen operator.key").out);
    sandbox.ok("send m --to operator.pub");
    // The operator now has the buyer's rows, and commits them under another name.
    sandbox.ok("commit buyer.csv --terms m/public/terms.json --name late --out m");
    sandbox.fails(2, "seal m", &["sealed already", "--without"]);
    sandbox.fails(2, "seal m --without late", &["late is not a provider on the roster"]);
    sandbox.fails(2, "seal m --without buyer", &["not a provider"]);
    sandbox.fails(2, "seal m --without east,north,west", &["no provider would be left"]);
    sandbox.remove("m/public/statement.json");
    sandbox.fails(2, "seal m --without north", &["Put back the statement"]);
    sandbox.write("m/public/statement.json", &first);

    sandbox.ok("seal m --without north");
    assert!(sandbox.list("m/public").iter().any(|name| sandbox.read(&format!("m/public/{name}")) == first));
    assert_eq!(roster(&sandbox), ["east", "west"]);
    assert_eq!(sandbox.verify(0, "m/public/proof.zkv", "--json").json()["format"], 1);
    sandbox.fails(2, "seal m --without west", &["has a proof"]);
    sandbox.remove("m/public/proof.zkv");
    sandbox.fails(2, "seal m --without west", &["has a proof"]);
}

#[test]
fn a_drop_under_a_beacon_in_format_2_keeps_its_value_and_is_warned_of() {
    let (sandbox, value) = (committed_with_copies("--beacon-name lottery"), "ab".repeat(16));
    sandbox.ok("seal m");
    assert_says(&sandbox.ok("seal m --without west --format 2").err, &["not the roster that you published"]);
    sandbox.ok(&format!("seal m --beacon {value} --format 2"));
    sandbox.fails(2, &format!("seal m --without north --beacon {}", "cd".repeat(16)), &["another value"]);
    assert_says(&sandbox.ok("seal m --without north").err, &["a choice among seeds"]);
    assert_eq!(sandbox.list("m/public").iter().filter(|name| name.starts_with("superseded")).count(), 3);
    // Nobody who was dropped comes back.
    sandbox.remove("m/public/statement.json");
    sandbox.ok(&format!("seal m --beacon {value}"));
    assert_eq!(roster(&sandbox), ["east"]);
    assert_eq!(sandbox.verify(0, "m/public/proof.zkv", "--json").json()["beacon"]["value"], value);
}
