//! Any sizes as a sealed market. The seal stops the `proof` target from varying these.
#![no_main]

use zkv_core::code::Code;
use zkv_core::market::Format;
use zkv_core::proof::FiatShamir;
use zkv_core::{Rejection, Soundness, proof_size};
use zkv_evidence::{Blank, Spec, buyer_key, record};

type Sizes = ([u16; 5], [u8; 4], Vec<u16>);

libfuzzer_sys::fuzz_target!(|sizes: Sizes| {
    let ([features, classes, tables, axes, queries], bits, rows) = sizes;
    let [depth, block_bits, width_bits, rate_bits] = bits.map(|bits| usize::from(bits % 22));
    if rows.is_empty() || rows.len() > 40 || features > 8193 || classes > 4097 {
        return;
    }
    let spec = Spec {
        rows: rows.into_iter().map(usize::from).collect(),
        features: features.into(),
        classes: classes.into(),
        tables: tables.into(),
        depth,
        axes: axes.checked_sub(1).map(usize::from),
        block_bits,
        code: Code { width_bits, rate_bits, queries: queries.into(), grinding_bits: 0 },
    };
    let Ok(statement) = spec.roster().seal_as(Format::NEWEST, vec![0], &buyer_key()) else { return };
    assert!(Soundness::of(&statement).bits >= 100.0);
    if proof_size(&statement) < 1 << 22 {
        let (_, verdict) = record(&statement, &mut Blank(spec.code), &mut FiatShamir::new(&statement));
        assert!(matches!(verdict, Err(Rejection::Commitment(_))));
    }
});
