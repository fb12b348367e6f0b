//! The stored proofs of format version 1, with no prover in sight.

use zkv_core::proof::header;
use zkv_core::{proof_size, verify};

const PROOFS: [&[u8]; 2] = [
    include_bytes!("../../tests/markets/v1/plain/public/proof.zkv"),
    include_bytes!("../../tests/markets/v1/reduced/public/proof.zkv"),
];

#[test]
fn stored_proofs_verify_and_have_about_their_estimated_size() {
    let estimates = PROOFS.map(|proof| {
        let statement = verify(proof).unwrap().statement;
        assert!(proof.starts_with(b"zkvproof\x01\0\0\0"));
        assert_eq!(header(&statement), proof[..12 + statement.to_bytes().len()]);
        assert!(proof_size(&statement).abs_diff(proof.len()) < proof.len() / 50);
        proof_size(&statement)
    });
    assert_eq!(estimates, [458_768, 642_218]);
}
