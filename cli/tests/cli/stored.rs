//! Every kind of file that a release has stored still opens.

use std::fs;
use std::path::Path;

use zkv_core::market::{BuyerKey, Commitment, JsonFile, Roster, Statement, Terms};

use crate::support::Sandbox;

const PROVIDERS: [&str; 2] = ["north", "south"];

/// A copy of a stored market, as the folder `market`.
fn restore(name: &str) -> Sandbox {
    let (sandbox, stored) = (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/markets"));
    for (from, to) in [
        ("v1/tables".into(), "."),
        (format!("{name}/public"), "market/public"),
        (format!("{name}/private"), "market/private"),
    ] {
        for file in fs::read_dir(stored.join(from)).unwrap().map(Result::unwrap) {
            sandbox.write(&format!("{to}/{}", file.file_name().display()), fs::read(file.path()).unwrap());
        }
    }
    sandbox
}

#[test]
fn stored_receipts_check_and_stored_openings_prove_again() {
    for (name, payouts) in [
        ("v1/plain", ["713135", "286864"]),
        ("v1/reduced", ["682141", "317858"]),
        ("v2/vouched", ["666824", "333175"]),
        ("v2/binned", ["583781", "416218"]),
        ("v3/pledged", ["887000", "363049"]),
    ] {
        let sandbox = restore(name);
        sandbox.ok("prove market --out again");
        assert!(sandbox.read("again/public/proof.zkv") == sandbox.read("market/public/proof.zkv"));
        for (provider, payout) in PROVIDERS.into_iter().zip(payouts) {
            let line = format!(
                "check market/private/{provider}.receipt --proof market/public/proof.zkv --data {provider}.csv --json"
            );
            let result: serde_json::Value = serde_json::from_str(&sandbox.ok(&line).out).unwrap();
            assert_eq!(result["payout"], payout);
            for file in ["receipt", "scores.csv"].map(|kind| format!("private/{provider}.{kind}")) {
                assert!(
                    sandbox.read(&format!("again/{file}")) == sandbox.read(&format!("market/{file}")),
                    "{file}"
                );
            }
        }
    }
}

#[test]
fn a_receipt_checks_against_its_table_as_that_was_read_then() {
    let (sandbox, stored) =
        (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/markets/v1/reread"));
    for file in fs::read_dir(stored).unwrap().map(Result::unwrap) {
        sandbox.write(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap());
    }
    for table in ["spelt.csv", "quoted.arff", "timed.parquet", "merged.xlsx"] {
        let check = format!("check {}.receipt --proof proof.zkv --data", table.split('.').next().unwrap());
        assert!(sandbox.ok(&format!("{check} {table}")).err.contains("as b10c3cc read it"), "{table}");
        sandbox.exits(1, &format!("{check} buyer.csv"));
    }
}

#[test]
fn a_table_that_d095a2d_read_otherwise_is_checked_and_accepted() {
    let sandbox = Sandbox::new();
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/markets/v2/reread");
    for folder in ["", "cached/", "logged/", "logged/_delta_log/", "splits/"] {
        for file in fs::read_dir(stored.join(folder)).unwrap().map(Result::unwrap) {
            if file.path().is_file() {
                sandbox.write(
                    &format!("{folder}{}", file.file_name().display()),
                    fs::read(file.path()).unwrap(),
                );
            }
        }
    }
    for table in ["cached", "logged", "splits", "ticked.csv", "bytes.feather"] {
        let name = table.split('.').next().unwrap();
        let check = format!("check {name}.receipt --proof proof.zkv --data {table}");
        let accept = format!("accept {table} --key {name}.delivery --statement statement.json");
        for line in [&check, &accept] {
            assert!(sandbox.ok(line).err.contains("as d095a2d read it"), "{line}");
        }
        // A key that records today's rules is held to them.
        let key = sandbox.text(&format!("{name}.delivery"));
        sandbox.write(
            &format!("{name}.delivery"),
            key.replace("\"version\": 1", "\"version\": 2, \"rules\": 3"),
        );
        assert!(!sandbox.command(&accept).output().unwrap().status.success(), "{table}");
    }
}

#[test]
fn stored_terms_commitments_roster_and_key_make_the_stored_statement() {
    let sandbox = restore("v1/plain");
    let public = |file: &str| sandbox.read(&format!("market/public/{file}"));
    let commitment = |name| Commitment::from_json(&public(&format!("{name}.commitment"))).unwrap();
    let terms = Terms::from_json(&public("terms.json")).unwrap();
    let roster = Roster { providers: PROVIDERS.map(commitment).into(), buyer: commitment("buyer"), terms };
    assert_eq!(Roster::from_json(&public("roster.json")).unwrap(), roster);

    let statement = Statement::from_json(&public("statement.json")).unwrap();
    let key = BuyerKey::from_bytes(&sandbox.read("market/private/buyer.key")).unwrap();
    assert_eq!(roster.seal(statement.entropy().to_vec(), &key).unwrap(), statement);
}

#[test]
fn the_stored_record_refuses_a_second_statement() {
    let sandbox = restore("v1/reduced");
    for file in ["statement.json", "proof.zkv"] {
        fs::remove_file(sandbox.path(&format!("market/public/{file}"))).unwrap();
    }
    sandbox.ok("seal market");
    sandbox.fails(2, "prove market --out again", &["already proved"]);
}

#[test]
fn the_stored_pledge_makes_the_stored_statement_and_the_sighting_admits_it() {
    let sandbox = restore("v3/pledged");
    sandbox.copy("market/public/pledge.json", "anyone/public/pledge.json");
    sandbox.ok(&format!("seal anyone --beacon {}", crate::beacon::SIGNATURE));
    assert_eq!(sandbox.text("anyone/public/statement.json"), sandbox.text("market/public/statement.json"));
    let checked = sandbox.ok("check market/private/north.voucher --proof market/public/proof.zkv --json \
         --commitment market/public/north.commitment");
    assert_eq!(checked.json()["removed"], serde_json::json!(["west"]));

    for file in ["public/statement.json", "public/proof.zkv"] {
        sandbox.remove(&format!("market/{file}"));
    }
    sandbox.ok(&format!("seal market --beacon {}", crate::beacon::SIGNATURE));
    assert_eq!(sandbox.text("anyone/public/statement.json"), sandbox.text("market/public/statement.json"));
}

#[test]
fn stored_encrypted_openings_vouchers_and_delivery_keys_open() {
    for name in ["v2/vouched", "v3/pledged"] {
        proves_from_encrypted_openings(&restore(name));
    }
}

fn proves_from_encrypted_openings(sandbox: &Sandbox) {
    for name in ["buyer", "north", "south"] {
        sandbox.remove(&format!("market/private/{name}.opening"));
    }
    sandbox.ok("prove market --key market/private/operator.key --out again");
    for name in PROVIDERS {
        let (own, proof) = (format!("market/private/{name}"), "market/public/proof.zkv");
        assert_eq!(
            sandbox.text(&format!("again/private/{name}.voucher")),
            sandbox.text(&format!("{own}.voucher"))
        );
        sandbox
            .ok(&format!("check {own}.voucher --proof {proof} --commitment market/public/{name}.commitment"));
        sandbox
            .ok(&format!("accept {name}.csv --key {own}.delivery --statement market/public/statement.json"));
    }
}
