//! Every format is frozen. Its bytes are the same on every vector path.

use std::path::Path;
use std::process::Command;

use zkv_core::market::{Commitment, Format, JsonFile, Opening, Receipt, Statement};
use zkv_driver::{Witness, prove};

use crate::market::{Market, Plan};

#[test]
fn the_stored_markets_verify_and_prove_to_the_same_bytes() {
    for name in ["v1/plain", "v1/reduced", "v2/vouched", "v2/binned", "v3/pledged"] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/markets").join(name);
        let read = |file: &str| std::fs::read(folder.join(file)).unwrap();
        let statement = Statement::from_json(&read("public/statement.json")).unwrap();
        let proof = read("public/proof.zkv");
        assert_eq!(zkv_core::verify(&proof).unwrap().statement, statement);

        let mut openings = Vec::new();
        for commitment in statement.roster().parties() {
            let opening =
                Opening::from_bytes(&read(&format!("private/{}.opening", commitment.party.name))).unwrap();
            assert_eq!(zkv_kernels::commit(statement.terms(), &opening), *commitment);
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

#[test]
fn the_stored_openings_with_crowns_prove_to_the_same_bytes() {
    for name in ["plain", "reduced"] {
        let markets = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/markets");
        let read = |file: String| std::fs::read(markets.join(file)).unwrap();
        let statement = Statement::from_json(&read(format!("v1/{name}/public/statement.json"))).unwrap();
        let open = |commitment: &Commitment| {
            let file = read(format!("opening-2/{name}/{}.opening", commitment.party.name));
            let (opening, crowns) = Opening::from_bytes_with_crowns(&file).unwrap();
            assert!(*opening.to_bytes_with_crowns(&crowns) == file);
            assert!(*opening.to_bytes() == read(format!("v1/{name}/private/{}.opening", opening.party.name)));
            assert_eq!(zkv_kernels::commit_with_crowns(statement.terms(), &opening).1, crowns);
            (opening, crowns)
        };
        let (openings, crowns) = statement.roster().parties().map(open).unzip();
        let witness = Witness::new(statement, openings).unwrap().with_crowns(crowns);
        assert!(prove(&witness, &mut ()).unwrap().proof == read(format!("v1/{name}/public/proof.zkv")));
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
    let hashes = plans.map(|plan| {
        blake3::hash(&Plan { format: Format::One, ..plan }.market().prove_and_check().proof).to_string()
    });
    assert_eq!(
        hashes,
        [
            "4eda9c6b85e16929b214ecdd756b22379d7e3560effaf4897943606c6e8336b5",
            "7c4454e0d5f7168a5d7feaf35c17cd43aecba47bd7a60353bcacc476078d1dfe",
            "c0c8ee60dc35473a1ac4b291ed3b59b94b7379f4f9a3aa834bdb3bf45f2d16c7"
        ]
    );
}

/// Both provers take their challenges from the verifier, so only stored bytes hold a fork's to the specification.
#[test]
fn a_market_in_segments_proves_to_its_stored_hash() {
    let market = Plan { format: Format::Three, features: 21, block_bits: 2, ..Plan::default() }.market();
    assert_eq!(market.witness().job().layout().segments.len(), 5);
    assert_eq!(
        blake3::hash(&market.prove_and_check().proof).to_string(),
        "247e6d447e79857d3fafd2ca43f32aaa6e8eda6538f756ff17b91f0ee4977d74"
    );
}

/// A process keeps to one path, so each of the others gets a process that runs the tests above.
#[test]
fn every_path_of_this_cpu_gives_those_bytes() {
    if let Ok(asked) = std::env::var("ZKV_ARITHMETIC") {
        return assert_eq!(zkv_kernels::vector_path(), asked, "the tests take a path's exact name");
    }
    for path in &zkv_kernels::vector_paths()[1..] {
        let mut tests = Command::new(std::env::current_exe().unwrap());
        let output = tests.arg("stored::").env("ZKV_ARITHMETIC", path).output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success() && report.contains("stored_hashes ... ok"), "on {path}: {report}");
    }
}
