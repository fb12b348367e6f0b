//! Payouts that the buyer and each provider can check, and the market that a provider joined.

use serde_json::Value;

use crate::market::{PROVIDERS, SHAPE, TABLES};
use crate::support::{Printed, Sandbox, assert_says};

const PROOF: &str = "m/public/proof.zkv";
const OWN: &str = "--commitment m/public/east.commitment";
const CHECK: &str = "check m/private/east.voucher --proof m/public/proof.zkv";

impl Sandbox {
    /// Runs `zkv-verify` on the market's proof, with these vouchers and further options.
    #[track_caller]
    fn audit(&self, status: u8, vouchers: &[&str], options: &str) -> Printed {
        let vouchers: String =
            vouchers.iter().map(|path| format!("--voucher {} ", self.path(path).display())).collect();
        self.verify(status, PROOF, &(vouchers + options))
    }
}

#[test]
fn the_buyer_and_each_provider_see_the_same_payouts() {
    let sandbox = Sandbox::proved();
    let all = sandbox.audit(0, &["m/private", "m/private/east.voucher"], "--json").json();
    assert_eq!(
        (&all["whole_pool"], all["payouts"].as_array().unwrap().len()),
        (&true.into(), PROVIDERS.len())
    );
    let mut list = String::from("name,total,payout\n");
    for ((name, _), paid) in PROVIDERS.iter().zip(all["payouts"].as_array().unwrap()) {
        let pin = format!("--proof {PROOF} --commitment m/public/{name}.commitment --json");
        for paper in [format!("{name}.voucher"), format!("{name}.receipt --data {name}.csv")] {
            let printed = sandbox.ok(&format!("check m/private/{paper} {pin}"));
            let own = printed.json();
            assert_eq!(
                [&own["provider"], &own["total"], &own["payout"]],
                ["name", "total", "payout"].map(|f| &paid[f])
            );
            assert_eq!((&own["pinned"], printed.err.as_str()), (&true.into(), ""));
        }
        list += &format!("{name},{},{}\n", paid["total"].as_str().unwrap(), paid["payout"].as_str().unwrap());
    }
    let fingerprint = all["fingerprint"].as_str().unwrap();
    let pinned = sandbox.audit(0, &["m/private"], &format!("--fingerprint {fingerprint} --csv"));
    assert_eq!((&pinned.out, pinned.err.as_str()), (&list, ""));
    assert_says(&sandbox.audit(0, &["m/private"], "--csv").err, &["pay only if", fingerprint]);
    let to = |file: &str| format!("--csv {}", sandbox.path(file).display());
    for _again in 0..2 {
        assert_says(
            &sandbox.audit(0, &["m/private"], &to("pay.csv")).out,
            &["They account for the whole pool"],
        );
        assert_eq!(sandbox.text("pay.csv"), list);
    }
    assert_says(&sandbox.audit(2, &["m/private"], &to("east.csv")).err, &["not an earlier result"]);
}

#[test]
fn a_voucher_given_twice_does_not_stand_in_for_a_missing_one() {
    let sandbox = Sandbox::proved();
    let east = ["m/private/east.voucher"; 3];
    assert_eq!(sandbox.audit(0, &east, "--json").json()["whole_pool"], false);
    assert_says(&sandbox.audit(0, &east, "").out, &["1 of 3 providers", "do not account for the whole pool"]);
    assert_says(&sandbox.audit(0, &east, "--csv").err, &["warning", "do not account"]);
    assert_says(&sandbox.audit(2, &["m/public"], "").err, &["no NAME.voucher"]);
    sandbox.audit(2, &["absent.voucher"], "");
}

#[test]
fn an_operator_cannot_report_another_payout() {
    let sandbox = Sandbox::proved();
    sandbox.ok(&format!("run {TABLES} {SHAPE} --out other"));
    let true_one: Value = serde_json::from_slice(&sandbox.read("m/private/east.voucher")).unwrap();
    let total: i64 = true_one["total"].as_str().unwrap().parse().unwrap();
    let with = |field: &str, value: String| {
        let mut forged = true_one.clone();
        forged[field] = value.into();
        forged.to_string()
    };
    for (forged, cause) in [
        (with("total", (total + 1).to_string()), "does not match the proof"),
        (with("name", "north".into()), "north"),
        (with("total", i64::MIN.to_string()), "impossibly large"),
        (sandbox.text("other/private/east.voucher"), "another market"),
        ("{".into(), "JSON"),
    ] {
        sandbox.write("m/private/east.voucher", forged);
        let refusal =
            sandbox.audit(1, &["m/private"], &format!("--csv {}", sandbox.path("pay.csv").display()));
        assert_says(&refusal.err, &["east.voucher", cause]);
        assert!(!sandbox.path("pay.csv").exists());
        sandbox.fails(1, &format!("{CHECK} {OWN}"), &[cause]);
    }
}

/// The operator holds the rows, so it can commit them again: under terms of its own, or under the same.
#[test]
fn only_its_own_commitment_shows_a_provider_that_it_never_joined_a_market() {
    let sandbox = Sandbox::proved();
    sandbox.ok(&format!("run {TABLES} --tables 1 --depth 3 --budget 1000000000000000 --out other"));
    sandbox.copy("m/public/terms.json", "same/public/terms.json");
    for file in ["private/buyer.key", "private/buyer.opening", "public/buyer.commitment"] {
        sandbox.copy(&format!("m/{file}"), &format!("same/{file}"));
    }
    sandbox.commit("east", "same");
    sandbox.ok("seal same");
    sandbox.ok("prove same");

    for (market, cause) in [("other", "under other terms"), ("same", "another commitment of east")] {
        let proof = format!("{market}/public/proof.zkv");
        let fingerprint = sandbox.verify(0, &proof, "--json").json()["fingerprint"].clone();
        for paper in ["east.voucher", "east.receipt --data east.csv"] {
            let check = format!(
                "check {market}/private/{paper} --proof {proof} --fingerprint {}",
                fingerprint.as_str().unwrap()
            );
            let unpinned = sandbox.ok(&format!("{check} --json"));
            assert_eq!(unpinned.json()["pinned"], false);
            assert_says(&unpinned.err, &["warning", "--commitment"]);
            assert_says(&sandbox.ok(&check).out, &["terms hash", "roster hash", "beacon       none"]);
            sandbox.fails(1, &format!("{check} {OWN}"), &["not the market that you joined", cause]);
        }
    }
}

#[test]
fn each_wrong_call_of_check_says_what_is_missing() {
    let sandbox = Sandbox::proved();
    sandbox.fails(2, &format!("check m/private/east.receipt --proof {PROOF}"), &["--data"]);
    sandbox.fails(2, &format!("{CHECK} --data east.csv"), &["Leave out --data"]);
    sandbox.fails(2, &format!("{CHECK} --commitment m/public/terms.json"), &["not a zkv commitment"]);
    sandbox.fails(1, &format!("{CHECK} --commitment m/public/west.commitment"), &["east's", "west's"]);
}

#[test]
fn totals_only_writes_no_score() {
    let sandbox = Sandbox::sealed();
    sandbox.ok("prove m --out lean --totals-only");
    sandbox.ok(&format!("run {TABLES} {SHAPE} --out whole --totals-only"));
    for folder in ["lean/private", "whole/private"] {
        let files = sandbox.list(folder);
        let count = |end| files.iter().filter(|name| name.ends_with(end)).count();
        assert_eq!([".voucher", ".receipt", ".csv", ".report.html"].map(count), [3, 0, 0, 0], "{files:?}");
    }
    sandbox.fails(2, "prove whole --out lean", &["voucher is another market's"]);
}

#[test]
fn format_1_can_still_be_sealed_and_has_no_vouchers() {
    let sandbox = Sandbox::committed("");
    sandbox.fails(2, "seal m --format 4", &["1, 2 and 3"]);
    sandbox.ok("seal m --format 1");
    sandbox.fails(2, "prove m --totals-only", &["format 1", "no vouchers"]);
    sandbox.ok("prove m");
    assert_eq!(sandbox.verify(0, PROOF, "--json").json()["format"], 1);
    assert!(!sandbox.path("m/private/east.voucher").exists());
    sandbox.ok(&format!("check m/private/east.receipt --proof {PROOF} --data east.csv {OWN}"));
    sandbox.edit("m/public/statement.json", "\"version\": 1", "\"version\": 2");
    sandbox.fails(2, "prove m", &["statement.json", "version"]);
}
