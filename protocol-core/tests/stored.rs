//! The stored proofs of each format, with no prover in sight.

use zkv_core::keys::Root;
use zkv_core::market::{
    BuyerKey, Commitment, Committer, Format, JsonFile, Proposal, Roster, Schema, Voucher,
};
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

#[test]
fn the_stored_proof_of_format_2_verifies_with_its_beacon_and_a_voucher() {
    let proof = include_bytes!("../../tests/markets/v2/vouched/public/proof.zkv");
    let voucher = include_bytes!("../../tests/markets/v2/vouched/private/north.voucher");
    let verified = verify(proof).unwrap();
    assert!(proof.starts_with(b"zkvproof\x02\0\0\0") && verified.statement.checked_round().is_some());
    assert_eq!(verified.payout(&Voucher::from_json(voucher).unwrap()), Ok(666_824));
}

/// The size that the layout leads one to expect, which the first test holds to real proofs.
#[test]
fn each_of_a_crowd_of_providers_costs_under_42_kb() {
    let (key, mut proposal) = (BuyerKey::new([0; 32]), Proposal::new(Schema::numbered(16, 10), 1500));
    (proposal.tables, proposal.depth, proposal.expected_providers) = (16, 10, 300);
    let terms = proposal.terms(key.public()).unwrap();
    let commitment = |name: &str, rows| Commitment {
        party: Committer { terms: terms.hash(), name: name.parse().unwrap(), rows },
        roots: vec![Root([0; 32])],
    };
    let size = |providers: usize| {
        let providers = (0..providers).map(|index| commitment(&index.to_string(), 50)).collect();
        let roster = Roster { providers, buyer: commitment("buyer", 1500), terms: terms.clone() };
        proof_size(&roster.seal_as(Format::Two, vec![0], &key).unwrap())
    };
    assert!((size(300) - size(1)) / 299 < 42_000);
}
