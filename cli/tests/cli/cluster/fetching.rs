//! What a client needs to fetch a result, and what it is sent.

use std::fs;
use std::path::Path;

use zkv::{Market, ProveOptions};
use zkv_service::internal::result::Fetched;
use zkv_steps::folder::internal::Delegation;

use super::Cluster;
use crate::support::assert_says;

/// More than an opening's head, and less than its first rows.
const HEAD_BYTES: usize = 100;

impl Cluster {
    /// The operator's report in this folder, from its payouts up to the prover's times.
    fn findings(&self, folder: &str) -> String {
        let report = self.sandbox.text(&format!("{folder}/private/report.html"));
        report.split_once(">Payouts<").unwrap().1.split_once("Time by module").unwrap().0.into()
    }

    fn copy_folder(&self, from: &Path, to: &str) {
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            let to = format!("{to}/{}", entry.file_name().display());
            match entry.path() {
                path if path.is_dir() => self.copy_folder(&path, &to),
                path => self.sandbox.write(&to, fs::read(path).unwrap()),
            }
        }
    }
}

#[test]
fn totals_need_only_the_parties_secrets_and_no_receipt_is_sent() {
    let cluster = Cluster::start("");
    let _worker = cluster.worker("rack-1", "", "");
    let sandbox = &cluster.sandbox;
    let job = cluster.exits(0, "prove reduced --detach").out[..64].to_owned();
    cluster.exits(0, "job watch reduced");
    // With its end damaged, the last receipt cannot be sent.
    let stored = format!("state/jobs/{job}/result");
    let mut result = sandbox.read(&stored);
    *result.iter_mut().nth_back(8).unwrap() ^= 1;
    sandbox.write(&stored, result);
    assert_says(&cluster.exits(1, "job fetch reduced").err, &["stored result cannot be read"]);
    cluster.exits(0, "job fetch reduced --receipt site-0 --out one");
    for file in ["site-0.receipt", "site-0.scores.csv", "site-0.report.html"] {
        assert!(
            sandbox.read(&format!("one/private/{file}"))
                == sandbox.read(&format!("reduced-alone/private/{file}"))
        );
    }

    for name in ["site-0", "site-1", "buyer"] {
        let path = format!("reduced/private/{name}.opening");
        sandbox.write(&path, &sandbox.read(&path)[..HEAD_BYTES]);
    }
    cluster.exits(0, "job fetch reduced --totals-only");
    for file in ["public/proof.zkv", "private/site-0.voucher", "private/site-1.voucher"] {
        assert!(
            sandbox.read(&format!("reduced/{file}")) == sandbox.read(&format!("reduced-alone/{file}")),
            "{file}"
        );
    }
    assert_eq!(cluster.findings("reduced"), cluster.findings("reduced-alone"));
}

#[test]
fn a_result_that_differs_from_its_proof_is_refused() {
    let cluster = Cluster::start("");
    let _worker = cluster.worker("rack-1", "", "");
    cluster.exits(0, "prove reduced");
    let mut options = ProveOptions::default();
    options.state_dir = None;
    let market = Market::at(cluster.sandbox.path("reduced"));
    let delegated = Delegation::load(&market, &options).unwrap().open().unwrap();
    let job = delegated.statement().fingerprint();
    let is_taken = |change: &dyn Fn(&mut Fetched)| {
        let fetch = |secrets: &_, wanted: &_| {
            let mut fetched = cluster.client("client").fetch_some(job, secrets, Some(wanted)).unwrap();
            change(&mut fetched);
            Ok(fetched)
        };
        delegated.collect(|name| name.as_str() == "site-0", fetch).is_ok()
    };
    assert!(is_taken(&|_| {}));
    assert!(!is_taken(&|fetched| fetched.delivery.pool += 1));
    assert!(!is_taken(&|fetched| fetched.totals.providers[1] += 1));
    assert!(!is_taken(&|fetched| *fetched.delivery.proof.last_mut().unwrap() ^= 1));
    assert!(!is_taken(&|fetched| {
        fetched.delivery.receipts[0].scores[0] += 1;
        fetched.delivery.receipts[0].scores[1] -= 1;
    }));
    let other = cluster.sandbox.read("binned-alone/public/proof.zkv");
    assert!(!is_taken(&|fetched| fetched.delivery.proof.clone_from(&other)));
}

#[test]
fn copies_are_found_in_encrypted_rows_as_they_pass() {
    let cluster = Cluster::start("");
    let _worker = cluster.worker("rack-1", "", "");
    let sandbox = &cluster.sandbox;
    sandbox.keygen("operator");
    sandbox.write("buyer.csv", crate::market::table(1, 40));
    sandbox.write("north.csv", crate::market::table(2, 60));
    sandbox.ok("terms buyer.csv --out c --tables 4 --depth 3");
    sandbox.ok("commit north.csv --terms c/public/terms.json --name north --out c");
    sandbox.ok("commit buyer.csv --terms c/public/terms.json --name copier --out c");
    sandbox.ok("seal c");
    sandbox.ok("send c --to operator.pub");
    sandbox.ok("prove c --out alone");
    for name in ["buyer", "north", "copier"] {
        fs::remove_file(sandbox.path(&format!("c/private/{name}.opening"))).unwrap();
    }
    // The second time nothing is uploaded, and the warning comes with the result.
    for _ in 0..2 {
        let said = cluster.exits(0, "prove c --key operator.key").err;
        assert_eq!(said.matches("copier include exact copies").count(), 1, "{said}");
    }
    assert_eq!(cluster.findings("c"), cluster.findings("alone"));
    assert!(sandbox.read("c/private/north.receipt") == sandbox.read("alone/private/north.receipt"));
}

#[test]
fn a_report_says_what_a_programs_job_leaves_out() {
    let cluster = Cluster::start("");
    let _worker = cluster.worker("rack-1", "", "");
    cluster.client("client").submit(&cluster.witness("binned")).unwrap();
    cluster.exits(0, "job fetch binned");
    assert_says(
        &cluster.findings("binned"),
        &["spreads are left out", "left out, since a program", "Negative"],
    );
}

#[test]
fn the_jobs_that_d095a2d_stored_are_proved_and_fetched() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut cluster = Cluster::start("");
    cluster.sandbox.write("store.key", [7; 32]);
    cluster.restart("--store-key store.key", |cluster| {
        cluster.copy_folder(&root.join("coordinator/fixtures/state-d095a2d"), "state");
    });
    let _worker = cluster.worker("rack-1", "", "");
    // The first was done, and the second was queued.
    for market in ["vouched", "binned"] {
        cluster.copy_folder(&root.join("tests/markets/v2").join(market), &format!("v2-{market}"));
        for (options, file) in [("--totals-only", "south.voucher"), ("--receipt south", "south.receipt")] {
            cluster.exits(0, &format!("job fetch v2-{market} --out {market}-out {options}"));
            for file in ["public/proof.zkv".into(), format!("private/{file}")] {
                let [stored, fetched] = [format!("v2-{market}"), format!("{market}-out")]
                    .map(|folder| cluster.sandbox.read(&format!("{folder}/{file}")));
                assert!(stored == fetched, "{market}: {file}");
            }
        }
    }
    assert_eq!(cluster.sandbox.list("state/proved").len(), 2);
}
