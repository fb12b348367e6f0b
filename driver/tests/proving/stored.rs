//! Format version 1 is frozen. Its bytes are the same on every vector path.

use std::path::Path;
use std::process::Command;

use zkv_core::market::{JsonFile, Opening, Receipt, Statement};

use crate::market::{Market, Plan};

#[test]
fn the_stored_markets_verify_and_prove_to_the_same_bytes() {
    for name in ["plain", "reduced"] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/markets/v1").join(name);
        let read = |file: &str| std::fs::read(folder.join(file)).unwrap();
        let statement = Statement::from_json(&read("public/statement.json")).unwrap();
        let proof = read("public/proof.zkv");
        assert_eq!(zkv_core::verify(&proof).unwrap().statement, statement);

        let mut openings = Vec::new();
        for commitment in statement.roster().parties() {
            let opening =
                Opening::from_bytes(&read(&format!("private/{}.opening", commitment.party.name))).unwrap();
            assert_eq!(zkv_worker::commit(statement.terms(), &opening), *commitment);
            openings.push(opening);
        }
        let outcome = Market { statement, openings }.prove_and_check();
        assert!(outcome.proof == proof, "the {name} market proves to other bytes");
        for receipt in outcome.receipts {
            assert_eq!(
                Receipt::from_bytes(&read(&format!("private/{}.receipt", receipt.name))).unwrap(),
                receipt
            );
        }
    }
}

/// Shapes that the stored markets are too small to have.
#[test]
fn ragged_markets_prove_to_their_stored_hashes() {
    let plans = [
        Plan { providers: vec![70, 1, 33], validation: 19, features: 21, axes: Some(9), ..Plan::default() },
        Plan { tables: 3, depth: 13, classes: 65, width_bits: 13, ..Plan::default() },
        Plan { features: 1, classes: 2, tables: 1, depth: 1, block_bits: 1, ..Plan::default() },
    ];
    let hashes = plans.map(|plan| blake3::hash(&plan.market().prove_and_check().proof).to_string());
    assert_eq!(
        hashes,
        [
            "4eda9c6b85e16929b214ecdd756b22379d7e3560effaf4897943606c6e8336b5",
            "7c4454e0d5f7168a5d7feaf35c17cd43aecba47bd7a60353bcacc476078d1dfe",
            "c0c8ee60dc35473a1ac4b291ed3b59b94b7379f4f9a3aa834bdb3bf45f2d16c7"
        ]
    );
}

/// A process keeps to one path, so each of the others gets a process that runs the tests above.
#[test]
fn every_path_of_this_cpu_gives_those_bytes() {
    if let Ok(asked) = std::env::var("ZKV_ARITHMETIC") {
        return assert_eq!(zkv_worker::vector_path(), asked, "the tests take a path's exact name");
    }
    for path in &zkv_worker::vector_paths()[1..] {
        let mut tests = Command::new(std::env::current_exe().unwrap());
        let output = tests.arg("stored::").env("ZKV_ARITHMETIC", path).output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success() && report.contains("stored_hashes ... ok"), "on {path}: {report}");
    }
}
