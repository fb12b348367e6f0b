//! What the operator is told about bad openings, and the rule of one proof for each.

use crate::market::{SHAPE, TABLES};
use crate::support::{Sandbox, assert_says, finish};

const NORTH: &str = "m/private/north.opening";

#[test]
fn a_bad_opening_names_its_party() {
    let sandbox = Sandbox::sealed();
    let mut damaged = sandbox.read(NORTH);
    damaged[100] ^= 1;
    sandbox.commit("north", "again");
    sandbox.ok("terms buyer.csv --out other");
    sandbox.ok("commit north.csv --terms other/public/terms.json --name north --out other");
    for (bytes, cause) in [
        (damaged, "damaged"),
        (sandbox.read("other/private/north.opening"), "other terms"),
        (sandbox.read("m/private/east.opening"), "east's"),
        (sandbox.read("again/private/north.opening"), "commitment"),
    ] {
        sandbox.write(NORTH, bytes);
        sandbox.fails(2, "prove m", &["north", cause]);
    }
    sandbox.remove(NORTH);
    sandbox.remove("m/private/buyer.opening");
    sandbox.fails(2, "prove m", &["the opening of north is missing", "the opening of buyer is missing"]);
    assert!(!sandbox.path("m/public/proof.zkv").exists());
}

#[test]
fn a_market_that_cannot_fit_is_refused_with_a_size_that_will_do() {
    let sandbox = Sandbox::sealed();
    let refusal = sandbox.exits(2, "prove m --memory 1MB").err;
    assert_says(&refusal, &["MB of memory", "--memory allows 1 MB", "on a cluster", "--tables"]);
    let needed = refusal.split_once("Give --memory ").unwrap().1.split_once("MB").unwrap().0;
    sandbox.exits(2, &format!("prove m --memory {}MB", needed.parse::<u64>().unwrap() - 1));
    assert!(!sandbox.path("m/public/proof.zkv").exists());
    sandbox.ok(&format!("prove m --memory {needed}MB"));
    sandbox.ok("prove m --out ample");
    assert!(sandbox.read("m/public/proof.zkv") == sandbox.read("ample/public/proof.zkv"));

    sandbox.fails(2, &format!("run {TABLES} {SHAPE} --out whole --memory 1MB"), &["--memory allows 1 MB"]);
    assert!(!sandbox.path("whole").exists());
    sandbox.fails(2, "prove m --memory lots", &["--memory", "8GiB"]);
}

#[test]
fn an_opening_that_is_far_too_long_is_refused_unread() {
    let sandbox = Sandbox::sealed();
    // The file has a hole, so it takes no disk.
    std::fs::File::options().write(true).open(sandbox.path(NORTH)).unwrap().set_len(2_000_000_000).unwrap();
    sandbox.fails(2, "prove m --memory 1GB", &["IDs or other contents take", "--memory allows 1000 MB"]);
}

#[test]
fn a_failed_proof_spends_no_opening() {
    let sandbox = Sandbox::sealed();
    sandbox.commit("north", "again");
    sandbox.copy("again/private/north.opening", NORTH);
    sandbox.exits(2, "prove m");
    sandbox.copy("again/public/north.commitment", "m/public/north.commitment");
    sandbox.remove("m/public/statement.json");
    sandbox.ok("seal m");
    sandbox.ok("prove m");
}

#[test]
fn proving_again_gives_the_same_files() {
    let sandbox = Sandbox::proved();
    sandbox.ok("prove m --out again --threads 1");
    sandbox.ok("prove m --out again --threads 2");
    for file in ["public/proof.zkv", "private/west.receipt", "private/west.scores.csv"] {
        assert!(sandbox.read(&format!("m/{file}")) == sandbox.read(&format!("again/{file}")), "{file}");
    }
}

#[test]
fn the_record_beside_the_openings_refuses_a_second_statement() {
    let sandbox = Sandbox::proved();
    sandbox.remove("m/public/statement.json");
    sandbox.ok("seal m");
    sandbox.fails(2, "prove m --out second", &["east, north, west, buyer", "already proved"]);
    assert!(!sandbox.path("second").exists());
}

#[test]
fn the_accounts_record_refuses_copied_openings() {
    let sandbox = Sandbox::sealed();
    sandbox.ok("prove m");
    sandbox.remove("m/public/statement.json");
    sandbox.remove("m/public/west.commitment");
    sandbox.ok("seal m");
    sandbox.copy("m/public/statement.json", "copy/public/statement.json");
    for name in ["east", "north", "buyer"] {
        sandbox.copy(&format!("m/private/{name}.opening"), &format!("copy/private/{name}.opening"));
    }
    sandbox.fails(2, "prove copy", &[".local/state/zkv", "east, north, buyer", "already proved"]);
}

#[test]
fn a_proof_in_another_format_version_spends_the_openings() {
    let sandbox = Sandbox::proved();
    let record = sandbox.list("m/private").into_iter().find(|name| name.ends_with(".proved")).unwrap();
    let other = format!("m/private/{}", record.replace(".v3.", ".v1."));
    sandbox.copy(&format!("m/private/{record}"), &other);
    sandbox.edit(&other, "\"version\": 3", "\"version\": 1");
    sandbox.fails(2, "prove m", &["already proved", "version 1"]);
}

#[test]
fn an_unusable_state_folder_is_warned_of() {
    let sandbox = Sandbox::sealed();
    let printed = finish(0, sandbox.command("prove m").env("ZKV_STATE_DIR", "buyer.csv"));
    assert_says(&printed.err, &["warning", "ZKV_STATE_DIR"]);
}

#[test]
fn another_markets_receipts_are_kept() {
    let sandbox = Sandbox::proved();
    sandbox.ok(&format!("run {TABLES} {SHAPE} --out other"));
    sandbox.fails(2, "prove m --out other", &["east.receipt", "another market's"]);
}
