//! `zkv-verify` on real proofs.

use serde_json::json;

use crate::support::{Sandbox, assert_says};

const PROOF: &str = "m/public/proof.zkv";

#[test]
fn it_says_what_was_proved() {
    let sandbox = Sandbox::proved();
    let proved = sandbox.verify(0, PROOF, "--json").json();
    let expected = json!({
        "valid": true, "tables": 6, "depth": 3, "features": 4, "validation_rows": 24,
        "classes": ["ash", "birch", "cedar"], "budget": "1000000000000000",
        "providers": [{"name": "east", "rows": 30}, {"name": "north", "rows": 17}, {"name": "west", "rows": 5}],
    });
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(proved[field], *value, "{field}");
    }
    assert_eq!(["centre", "scale"].map(|field| proved[field].as_array().unwrap().len()), [4, 4]);
    assert!(proved["security_bits"].as_u64().unwrap() >= 100);
    let [pool, fingerprint] = ["pool", "fingerprint"].map(|field| proved[field].as_str().unwrap());

    let explained = sandbox.verify(0, PROOF, &format!("--explain --fingerprint {fingerprint}")).out;
    assert_says(&explained, &["VALID", pool, fingerprint, "north", "It does not show"]);
    for term in sandbox.verify(0, PROOF, "--json --explain").json()["soundness"].as_array().unwrap() {
        assert_says(&explained, &[term["name"].as_str().unwrap(), term["theorem"].as_str().unwrap()]);
    }
    let other = sandbox.verify(1, PROOF, &format!("--json --fingerprint {}", "0".repeat(64)));
    assert_eq!(other.json()["valid"], false);
    assert_says(&other.err, &["another market's proof"]);
}

/// Every ninth place in the first thousand, which hold the statement, then a hundred spread over the rest.
fn places(length: usize) -> impl Iterator<Item = usize> {
    (0..1000).step_by(9).chain((1000..length).step_by(length / 100)).chain([length - 1])
}

#[test]
fn changed_bits_are_rejected() {
    let sandbox = Sandbox::proved();
    let proof = sandbox.read(PROOF);
    for (turn, place) in places(proof.len()).enumerate() {
        let mut changed = proof.clone();
        changed[place] ^= 1 << (turn % 8);
        sandbox.write("changed.zkv", changed);
        sandbox.verify(1, "changed.zkv", "");
    }
}

#[test]
fn truncation_and_extra_bytes_are_rejected() {
    let sandbox = Sandbox::proved();
    let proof = sandbox.read(PROOF);
    for length in places(proof.len()).step_by(4).chain([proof.len() - 1]) {
        sandbox.write("short.zkv", &proof[..length]);
        sandbox.verify(1, "short.zkv", "");
    }
    for extra in [&[0][..], b"\n", &proof] {
        sandbox.write("long.zkv", [&proof, extra].concat());
        assert_says(&sandbox.verify(1, "long.zkv", "").err, &["spare bytes"]);
    }
}
