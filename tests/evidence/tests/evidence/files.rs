//! The verifier survives any file.

use allocation_counter::measure;
use zkv_core::code::Code;
use zkv_core::market::FormatError;
use zkv_core::proof::{FiatShamir, header};
use zkv_core::{MAX_PROOF_BYTES, Rejection, verify};
use zkv_evidence::{Blank, CODE, Cheat, Mask, Spec, buyer_key, mutate, record, seal};

use crate::spy::Spy;

const P: u64 = 0xffff_ffff_0000_0001;

/// An honest proof, and the length of its header.
fn proof(without: Option<Mask>) -> (Vec<u8>, usize) {
    let attempt = Spec::default().market(1).prove(Cheat::default().without(without));
    (attempt.proof, header(&attempt.verdict.unwrap().statement).len())
}

/// The rejection, and the most bytes that were held at once on the way to it.
fn measured(file: &[u8]) -> (Rejection, usize) {
    let mut rejection = None;
    let held = measure(|| rejection = verify(file).err()).bytes_max;
    (rejection.expect("the file must be rejected"), held as usize)
}

#[test]
fn seeded_mutations_are_rejected_in_little_memory() {
    let (proof, _) = proof(None);
    for number in 0..300 {
        assert!(measured(&mutate(&proof, number)).1 < 4 * proof.len(), "mutation {number}");
    }
}

#[test]
fn every_bit_of_the_header_is_checked() {
    let (mut proof, header) = proof(None);
    for (byte, bit) in (0..header).flat_map(|byte| (0..8).map(move |bit| (byte, 1 << bit))) {
        proof[byte] ^= bit;
        assert!(matches!(verify(&proof), Err(Rejection::Format(_))), "byte {byte}");
        proof[byte] ^= bit;
    }
    proof[header - 64] ^= 1;
    assert_eq!(verify(&proof).err(), Some(FormatError::Seal.into()));
}

#[test]
fn a_proof_has_exactly_its_length() {
    let (mut proof, header) = proof(None);
    for length in [8, 12, header - 1, header, proof.len() / 2, proof.len() - 32, proof.len() - 1] {
        assert_eq!(verify(&proof[..length]).err(), Some(FormatError::Truncated.into()), "{length} bytes");
    }
    proof.push(0);
    assert_eq!(verify(&proof).err(), Some(FormatError::SpareBytes(1).into()));
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    // Pages of zeros cost nothing until they are touched.
    let ((proof, _), mut file) = (proof(None), vec![0; MAX_PROOF_BYTES + 1]);
    file[..proof.len()].copy_from_slice(&proof);
    assert_eq!(file.len(), 1 << 31);
    assert!(matches!(verify(&file), Err(Rejection::Format(FormatError::Limit(_)))));
}

#[test]
fn zero_cannot_be_written_as_p() {
    // Without pads some messages are zero, and without blinding some opened values are.
    for mask in [Mask::Pads, Mask::Blinding] {
        let (mut proof, header) = proof(Some(mask));
        assert!(verify(&proof).is_ok());
        let pair = proof[header..].as_chunks_mut::<8>().0.rchunks_mut(2).find(|pair| **pair == [[0; 8]; 2]);
        pair.unwrap()[0] = P.to_le_bytes();
        assert_eq!(verify(&proof).err(), Some(Rejection::NotCanonical));
    }
}

#[test]
fn a_proof_cannot_be_replayed_under_another_statement() {
    let attempt = Spec::default().market(1).prove(Cheat::default());
    let statement = attempt.verdict.unwrap().statement;
    let messages = &attempt.proof[header(&statement).len()..];
    let mut reordered = statement.roster().clone();
    reordered.providers.swap(1, 2);
    let resealed = statement.roster().clone().seal(b"another nonce".to_vec(), &buyer_key()).unwrap();
    let other_data = Spec::default().market(2).seal(&mut Cheat::default()).statement;
    for other in [seal(reordered), resealed, other_data] {
        // The coins differ, so the first thing to fail is the nonce, or else the columns that follow it.
        let rejection = verify(&[&header(&other), messages].concat()).unwrap_err();
        assert!(!matches!(rejection, Rejection::Check(_) | Rejection::Pads), "{rejection}");
    }
}

#[test]
fn a_small_file_that_claims_a_huge_market_is_refused_at_once() {
    let code = Code::with_width(16);
    let rows = Spec { rows: vec![1 << 24, 1 << 20], block_bits: 16, code, ..Spec::default() };
    let cells = Spec { tables: 256, depth: 17, classes: 2, code, ..Spec::default() };
    let both = Spec { tables: 256, depth: 17, classes: 2, features: 300, axes: Some(256), ..rows.clone() };
    for spec in [rows, cells, both] {
        let mut file = header(&seal(spec.roster()));
        file.resize(1 << 19, 0);
        let (rejection, held) = measured(&file);
        assert_eq!(rejection, FormatError::Truncated.into(), "{spec:?}");
        assert!(held < 1 << 18, "{held} bytes for {spec:?}");
    }
}

#[test]
fn a_file_too_short_for_its_market_is_refused_before_any_message_is_read() {
    let (statement, mut blank) = (seal(Spec::default().roster()), Blank(CODE));
    let mut spy = Spy::on(&mut blank);
    let (mut file, _) = record(&statement, &mut spy, &mut FiatShamir::new(&statement));
    let opened = &spy.view.openings[0].1;
    // All is demanded but the siblings, 9 roots, the pool, the nonce and 32 forms on the mask.
    let siblings = opened.len() * opened[0].siblings.len();
    let least = file.len() - 32 * (siblings + 9) - 8 - 8 - 16 * 32;
    file[header(&statement).len()..].fill(0xff);
    assert_eq!(verify(&file[..least]).err(), Some(Rejection::PoolRange));
    assert_eq!(verify(&file[..least - 1]).err(), Some(FormatError::Truncated.into()));
}

#[test]
fn a_false_count_allocates_nothing_for_what_is_not_there() {
    let (proof, header) = proof(None);
    for at in 12..header - 3 {
        let mut file = proof[..header].to_vec();
        file[at..at + 4].fill(0xff);
        assert!(measured(&file).1 < 32 * header, "at byte {at}");
    }
}

#[test]
fn a_long_enough_file_costs_memory_in_proportion_to_its_length() {
    let spec = Spec { rows: vec![1 << 20, 1], block_bits: 16, code: Code::with_width(16), ..Spec::default() };
    let statement = seal(spec.roster());
    let (file, _) = record(&statement, &mut Blank(spec.code), &mut FiatShamir::new(&statement));
    let (rejection, held) = measured(&file);
    assert_eq!(rejection, Rejection::Commitment("provider-0".into()));
    assert!(held < 4 * file.len(), "{held} bytes for a file of {}", file.len());
}
