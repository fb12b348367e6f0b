//! Every way in which a provider can be wronged makes `check` fail, with the cause.

use zkv_core::market::{JsonFile, Receipt, Statement};

use crate::market::{SHAPE, TABLES};
use crate::support::{Sandbox, assert_says};

const CHECK: &str = "check m/private/east.receipt --proof m/public/proof.zkv --data east.csv";
const ROWS_DIFFER: &str = "your rows do not match the commitment of east";

/// Changes a receipt, and mends its checksum as a dishonest operator would.
fn forge(sandbox: &Sandbox, change: impl FnOnce(&mut Receipt)) {
    let mut receipt = Receipt::from_bytes(&sandbox.read("m/private/east.receipt")).unwrap();
    change(&mut receipt);
    sandbox.write("m/private/east.receipt", receipt.to_bytes());
}

#[test]
fn a_changed_cell() {
    let sandbox = Sandbox::proved();
    sandbox.ok(CHECK);
    sandbox.edit("east.csv", "label\n", "label\n1");
    sandbox.fails(1, CHECK, &["east.csv", ROWS_DIFFER, "rows 1 to 30"]);
    let verdict = sandbox.exits(1, &format!("{CHECK} --json --report r.html")).json();
    assert_eq!((&verdict["valid"], verdict.get("payout")), (&false.into(), None));
    assert!(!sandbox.path("r.html").exists());
}

#[test]
fn a_changed_label() {
    let sandbox = Sandbox::proved();
    sandbox.edit("east.csv", "cedar", "ash");
    sandbox.fails(1, CHECK, &[ROWS_DIFFER, "a label"]);
}

#[test]
fn a_further_row() {
    let sandbox = Sandbox::proved();
    sandbox.write("east.csv", sandbox.text("east.csv") + "1,2,3,4,ash\n");
    sandbox.fails(1, CHECK, &[ROWS_DIFFER, "31 rows"]);
}

#[test]
fn changed_scores() {
    let changes: [fn(&mut Receipt); 4] = [
        |receipt| receipt.scores[3] += 1,
        |receipt| receipt.scores.swap(0, 1),
        |receipt| receipt.scores.push(0),
        |receipt| receipt.scores.clear(),
    ];
    for change in changes {
        let sandbox = Sandbox::proved();
        forge(&sandbox, change);
        sandbox.fails(1, CHECK, &["east.receipt", "your scores do not match"]);
    }
}

#[test]
fn swapped_receipts() {
    let sandbox = Sandbox::proved();
    sandbox.copy("m/private/north.receipt", "m/private/east.receipt");
    sandbox.fails(1, CHECK, &["commitment of north", "whose receipt this is"]);
    forge(&sandbox, |receipt| receipt.name = "east".parse().unwrap());
    sandbox.fails(1, CHECK, &[ROWS_DIFFER]);
}

#[test]
fn a_provider_left_off_the_roster() {
    let sandbox = Sandbox::committed("");
    sandbox.remove("m/public/east.commitment");
    sandbox.ok("seal m");
    sandbox.ok("prove m");
    sandbox.copy("m/private/west.receipt", "m/private/east.receipt");
    forge(&sandbox, |receipt| receipt.name = "east".parse().unwrap());
    sandbox.fails(1, CHECK, &["east is not on the roster"]);
}

#[test]
fn a_forged_seal() {
    let sandbox = Sandbox::proved();
    let statement = Statement::from_json(&sandbox.read("m/public/statement.json")).unwrap().to_bytes();
    let mut proof = sandbox.read("m/public/proof.zkv");
    let start = proof.windows(statement.len()).position(|window| window == statement).unwrap();
    proof[start + statement.len() - 20] ^= 1;
    sandbox.write("m/public/proof.zkv", proof);
    sandbox.fails(1, CHECK, &["proof.zkv", "the seal is not the buyer's signature"]);
    assert_says(&sandbox.verify(1, "m/public/proof.zkv", "").err, &["the seal is not the buyer's signature"]);
}

#[test]
fn another_markets_proof() {
    let sandbox = Sandbox::proved();
    sandbox.ok(&format!("run {TABLES} {SHAPE} --out other"));
    let ours = sandbox.verify(0, "m/public/proof.zkv", "--json").json();
    sandbox.copy("other/public/proof.zkv", "m/public/proof.zkv");
    sandbox.fails(1, CHECK, &["another market's proof"]);

    // With that market's receipt too, only the buyer's fingerprint tells them apart.
    sandbox.copy("other/private/east.receipt", "m/private/east.receipt");
    assert_says(&sandbox.ok(CHECK).out, &["Compare the fingerprint"]);
    let pinned = format!("{CHECK} --fingerprint {}", ours["fingerprint"].as_str().unwrap());
    sandbox.fails(1, &pinned, &["another market's proof"]);
}

#[test]
fn damage_is_a_rejection_and_absence_a_wrong_call() {
    for file in ["m/private/east.receipt", "m/public/proof.zkv"] {
        let sandbox = Sandbox::proved();
        let whole = sandbox.read(file);
        for length in [0, 11, whole.len() - 1] {
            sandbox.write(file, &whole[..length]);
            sandbox.fails(1, CHECK, &[file]);
        }
        sandbox.remove(file);
        sandbox.fails(2, CHECK, &[file]);
    }
}
