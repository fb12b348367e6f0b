//! The soundness arithmetic holds at the corners of the limits, and the verifier keeps to it.

use zkv_core::code::{Code, SECURITY_BITS};
use zkv_core::keys::Key;
use zkv_core::layout::Layout;
use zkv_core::market::{Format, FormatError};
use zkv_core::proof::FiatShamir;
use zkv_core::{Rejection, Soundness, proof_size};
use zkv_evidence::{Blank, CODE, Spec, buyer_key, record, seal, seal_as};

use crate::spy::Spy;

/// Every mix of the least and the most rows, shapes and widths.
fn corners() -> Vec<Spec> {
    let parties = [
        (vec![1, 1], 1),
        (vec![1 << 24, 1 << 20], 16),
        ([vec![1 << 12; 4096], vec![1 << 20]].concat(), 10),
        (vec![1; 4097], 16),
    ];
    let shapes = [(1, 1, 2), (256, 17, 2), (32, 20, 2), (256, 6, 4096), (1, 14, 4096), (129, 17, 3)];
    let mut corners = Vec::new();
    for (rows, block_bits) in parties {
        for (tables, depth, classes) in shapes {
            for (features, axes, width_bits) in [(1, None, 8), (8192, Some(256), 16)] {
                let (rows, code) = (rows.clone(), Code::with_width(width_bits));
                corners.push(Spec { rows, features, classes, tables, depth, axes, block_bits, code });
            }
        }
    }
    corners
}

#[test]
fn every_corner_has_a_hundred_bits() {
    for spec in corners() {
        let Soundness { bits, terms, .. } = Soundness::of(&seal_as(Format::Two, spec.roster()));
        assert_eq!(terms.len(), if spec.axes.is_some() { 15 } else { 11 });
        assert!(terms.iter().any(|term| term.bits == bits));
        for term in terms {
            assert!(term.bits >= bits && bits >= SECURITY_BITS as f64, "{term:?}");
        }
    }
}

#[test]
fn the_terms_are_those_of_the_formulas() {
    let expected = [
        ("sumchecks", 3),
        ("random points", 9),
        ("poles: lookup and histogram", 256 + 128),
        ("poles: dot products", 1024 + 65536),
        ("poles: coefficients", 2 * (32 + 32)),
        ("batching", 1),
        ("products", 1),
        ("proximity", 2049),
    ];
    let terms = Soundness::of(&seal(Spec::default().roster())).terms;
    let close = |bits: f64, expected: f64| (bits - expected).abs() < 0.01;
    for (term, (name, unlucky_challenges)) in terms.iter().zip(expected) {
        assert!(
            term.name == name && close(term.bits, 128.0 - f64::from(unlucky_challenges).log2()),
            "{term:?}"
        );
    }
    // 163 columns at rate 675/2048, and four bits of work.
    assert!(close(terms[8].bits, 4.0 - 163.0 * (2723.0f64 / 4096.0).log2()), "{:?}", terms[8]);
}

#[test]
fn no_statement_has_a_code_below_a_hundred_bits() {
    let mut accepted = 0;
    for (width_bits, rate_bits) in (7..=17).flat_map(|width| (0..=4).map(move |rate| (width, rate))) {
        for (queries, grinding_bits) in (0..=257).flat_map(|queries| [0, 16, 17].map(|bits| (queries, bits)))
        {
            let code = Code { width_bits, rate_bits, queries, grinding_bits };
            let agreement =
                (1.0 + ((1 << width_bits) + queries) as f64 / (1 << (width_bits + rate_bits)) as f64) / 2.0;
            let error = agreement.powi(queries as i32) / f64::from(1 << grinding_bits);
            if code.validate().is_ok() {
                assert!(error <= 0.5f64.powi(100), "{code:?}");
                accepted += 1;
            }
        }
    }
    assert!(accepted > 1000);
    let weak = Spec { code: Code { queries: CODE.queries - 1, ..CODE }, ..Spec::default() };
    assert!(matches!(weak.roster().seal(vec![0], &buyer_key()), Err(FormatError::Limit(_))));
}

/// Takes the verifier through a proof of zeros. Checks its length, and returns the puzzles' bits.
fn converse_blankly(spec: &Spec) -> Vec<usize> {
    let (statement, mut blank) = (seal(spec.roster()), Blank(spec.code));
    let mut spy = Spy::on(&mut blank);
    let (proof, verdict) = record(&statement, &mut spy, &mut FiatShamir::new(&statement));
    assert_eq!(verdict.err(), Some(Rejection::Commitment("provider-0".into())), "{spec:?}");
    let estimate = proof_size(&statement);
    assert!(
        estimate.abs_diff(proof.len()) < estimate / 10,
        "{estimate} for {} bytes of {spec:?}",
        proof.len()
    );
    spy.view.puzzles
}

#[test]
fn the_verifier_demands_the_work_that_the_arithmetic_counts_on() {
    // Slots are what count, so 513 blocks of one row give trees taller than 2^24 rows would.
    let rows = vec![1; 513];
    let spec = Spec {
        rows,
        block_bits: 16,
        tables: 256,
        depth: 17,
        classes: 2,
        code: Code::with_width(16),
        ..Spec::projected()
    };
    // A pair of just over 2^n leaves needs n + 1 - 27 bits. The lookup has 2^34, the dot products 2^39,
    // the reduced rows and the remainders 2^28 each, and the other pairs too few. Last come the columns.
    assert_eq!(converse_blankly(&spec), [8, 13, 2, 2, 16]);
}

#[test]
fn the_verifier_gets_through_any_shape_and_its_size_is_estimated_well() {
    let mut coins = Key::new([4; 32]).coins("shapes", 0);
    let mut up_to = |bits: u64| 1 + (coins.word() % (1 << (coins.word() % (bits + 1)))) as usize;
    for _ in 0..40 {
        let (features, width_bits) = (up_to(9), 7 + up_to(3));
        let spec = Spec {
            rows: (0..=up_to(3)).map(|_| up_to(9)).collect(),
            classes: 1 + up_to(6),
            tables: up_to(6),
            depth: up_to(3),
            axes: (up_to(2) > 1).then(|| up_to(5).min(features)),
            block_bits: 2 + up_to(3),
            code: Code { width_bits, rate_bits: 3, queries: 140, grinding_bits: 0 },
            features,
        };
        converse_blankly(&spec);
    }
}

#[test]
fn every_corner_has_a_hundred_bits_in_segments() {
    for spec in corners() {
        let statement = seal_as(Format::Three, spec.roster());
        let Soundness { bits, terms, .. } = Soundness::of(&statement);
        let has_weights = terms.iter().any(|term| term.name.ends_with(" segments"));
        assert_eq!(has_weights, Layout::of(&statement).segments.len() > 1);
        assert!(bits >= SECURITY_BITS as f64, "{terms:?}");
    }
}

#[test]
fn a_segment_takes_blocks_up_to_either_bound() {
    let lengths = |rows: Vec<usize>, depth, block_bits| {
        let spec = Spec { rows, tables: 64, depth, block_bits, classes: 2, ..Spec::default() };
        assert_eq!(Layout::in_format(Format::Two, &spec.roster()).segments.len(), 1);
        Vec::from_iter(
            Layout::in_format(Format::Three, &spec.roster()).segments.iter().map(|blocks| blocks.len()),
        )
    };
    // At 64 x 16, 2^24 dot products are those of 2^14 rows.
    assert_eq!(lengths(vec![(1 << 14) - 1, 1], 16, 13), [3]);
    assert_eq!(lengths(vec![1 << 14, 1], 16, 13), [2, 1]);
    assert_eq!(lengths(vec![1, 1 << 15, 1, 1], 16, 15), [1, 1, 2]);
    assert_eq!(lengths(vec![1; 300], 16, 13), [128, 128, 44]);
    assert_eq!(lengths(vec![1; 9], 16, 2), [4, 4, 1]);
}

#[test]
fn a_poles_work_counts_every_segments_leaves() {
    // Eight segments of 128 blocks, and one of a single block. A block has 2^18 and 2^20 leaves.
    let spec = Spec { rows: vec![1; 1025], block_bits: 16, ..Spec::default() };
    let (statement, mut blank) = (seal_as(Format::Three, spec.roster()), Blank(spec.code));
    let mut spy = Spy::on(&mut blank);
    let (_, verdict) = record(&statement, &mut spy, &mut FiatShamir::new(&statement));
    assert_eq!(verdict.err(), Some(Rejection::Commitment("provider-0".into())));
    assert_eq!(spy.view.puzzles, [29 - 27, 31 - 27, CODE.grinding_bits]);
}
