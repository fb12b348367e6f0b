//! Format version 1 is frozen. CI runs these tests on the vector path and on the scalar one.

use std::path::Path;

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
