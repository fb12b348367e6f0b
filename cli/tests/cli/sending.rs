//! Openings on their way to the operator, and tables on their way to the buyer.

use crate::market::{PROVIDERS, SHAPE};
use crate::support::{Sandbox, assert_says};

#[test]
fn encrypted_openings_give_the_same_proof_and_are_never_written_plain() {
    let sandbox = Sandbox::sealed();
    ["operator", "other"].iter().for_each(|name| sandbox.keygen(name));
    sandbox.fails(2, "keygen operator.key", &["exists"]);
    sandbox.ok(&format!("send m --to {}", sandbox.text("operator.pub").trim()));
    sandbox.copy("m/public/statement.json", "o/public/statement.json");
    for name in ["buyer", "east", "north", "west"] {
        sandbox.copy(&format!("m/private/{name}.opening.age"), &format!("o/private/{name}.opening.age"));
    }
    assert!(sandbox.read("o/private/east.opening.age").starts_with(b"age-encryption.org/v1\n-> X25519 "));

    sandbox.fails(2, "prove o", &["the opening of east is encrypted", "--key"]);
    sandbox.fails(2, "prove o --key other.key", &["the opening of east is encrypted to another key"]);
    sandbox.fails(2, "prove o --key operator.pub", &["not an operator's secret key"]);
    sandbox.ok("prove o --key operator.key");
    sandbox.ok("prove m");
    assert!(sandbox.read("o/public/proof.zkv") == sandbox.read("m/public/proof.zkv"));
    let is_plain = |name: &String| sandbox.read(&format!("o/private/{name}")).starts_with(b"zkv-open");
    assert!(!sandbox.list("o/private").iter().any(is_plain));

    let whole = sandbox.read("o/private/west.opening.age");
    sandbox.write("o/private/west.opening.age", &whole[..whole.len() - 1]);
    sandbox.fails(2, "prove o --key operator.key", &["the opening of west is damaged"]);
}

#[test]
fn no_opening_is_sent_before_the_roster_has_its_commitment() {
    let sandbox = Sandbox::committed("");
    sandbox.keygen("operator");
    sandbox.fails(2, "send m --to operator.pub", &["until the buyer has run zkv seal"]);
    sandbox.commit("east", "again");
    sandbox.ok("commit east.csv --terms m/public/terms.json --name late --out late");
    sandbox.ok("terms buyer.csv --out foreign");
    sandbox.ok("seal m");

    let send = |folder: &str| format!("send {folder} --roster m/public/statement.json --to operator.pub");
    for (folder, cause) in
        [("again", "another commitment"), ("late", "not on this roster"), ("foreign", "other terms")]
    {
        sandbox.fails(1, &send(folder), &[cause, "Do not send"]);
        assert!(!sandbox.list(&format!("{folder}/private")).iter().any(|name| name.ends_with(".age")));
    }
    let secret = sandbox.exits(2, "send m --to operator.key").err;
    assert!(secret.contains("this is a secret key") && !secret.contains("AGE-SECRET"), "{secret}");
}

#[test]
fn a_roster_that_waits_for_its_beacon_is_enough_but_a_provider_is_told_to_compare_it() {
    let sandbox = Sandbox::committed("--beacon-name lottery");
    sandbox.keygen("operator");
    sandbox.ok("seal m");
    assert_says(&sandbox.ok("send m --to operator.pub").out, &["roster hash", "east.opening.age"]);
    sandbox.remove("m/private/buyer.key");
    assert_says(&sandbox.ok("send m --to operator.pub").err, &["warning", "not signed"]);
}

#[test]
fn only_the_committed_table_is_accepted() {
    let sandbox = Sandbox::proved();
    let accept =
        |table: &str, key: &str| format!("accept {table} --key {key} --statement m/public/statement.json");
    for (name, rows) in PROVIDERS {
        for key in ["delivery", "opening"] {
            let accepted = sandbox.ok(&accept(&format!("{name}.csv"), &format!("m/private/{name}.{key}")));
            assert_says(&accepted.out, &[&format!("the {rows} rows that {name} committed")]);
        }
    }
    sandbox.fails(1, &accept("north.csv", "m/private/east.delivery"), &["17 rows"]);
    sandbox.commit("east", "again");
    sandbox.fails(
        1,
        &accept("east.csv", "again/private/east.delivery"),
        &["not the table that east committed"],
    );
    sandbox.fails(2, &accept("east.csv", "m/private/east.voucher"), &["not a zkv delivery key"]);
    sandbox.edit("east.csv", "cedar", "ash");
    sandbox.fails(1, &accept("east.csv", "m/private/east.delivery"), &["not the table", "rows 1 to 30"]);
}

#[test]
fn a_delivery_key_remembers_how_its_table_was_read() {
    let sandbox = Sandbox::with_tables();
    sandbox.ok(&format!("terms buyer.csv --out m {SHAPE}"));
    sandbox.write(
        "east.csv",
        sandbox
            .text("east.csv")
            .replace(",label\n", ",tree\n")
            .replace('\n', ",0\n")
            .replacen(",0\n", ",label\n", 1),
    );
    sandbox.ok("commit east.csv --terms m/public/terms.json --name east --out m --label tree --ignore label");
    sandbox.ok("seal m");
    let accepted =
        sandbox.ok("accept east.csv --key m/private/east.delivery --statement m/public/statement.json");
    assert_says(&accepted.err, &["labels from column \"tree\"", "leaves out the columns [\"label\"]"]);
}
