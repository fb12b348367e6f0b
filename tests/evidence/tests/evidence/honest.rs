//! Honest proofs are accepted, and show the pool that the definition gives.

use zkv_core::code::Code;
use zkv_core::market::{Format, Statement};
use zkv_core::proof::FiatShamir;
use zkv_core::valuation::{self, Rows};
use zkv_core::{proof_size, verify};
use zkv_evidence::{CODE, Cheat, Market, Plain, Spec};

/// Shapes on both sides of every place where the layout rounds or splits.
pub fn ragged() -> Vec<Spec> {
    let (plain, projected) = (Spec::default, Spec::projected);
    let least =
        Spec { rows: vec![1, 1], features: 1, classes: 2, tables: 1, depth: 1, block_bits: 1, ..plain() };
    vec![
        plain(),
        projected(),
        Spec { axes: Some(1), ..least.clone() },
        least,
        Spec { rows: vec![8, 8, 8, 7], features: 4, classes: 4, tables: 4, depth: 4, ..plain() },
        Spec { rows: vec![9, 1, 17, 2, 3, 9], classes: 5, tables: 5, depth: 5, ..plain() },
        Spec { rows: vec![700, 300, 40], features: 19, block_bits: 9, tables: 2, ..plain() },
        Spec { features: 300, axes: Some(5), code: Code::with_width(8), ..plain() },
        Spec {
            axes: Some(4),
            depth: 8,
            code: Code { width_bits: 12, grinding_bits: 0, ..CODE },
            ..projected()
        },
    ]
}

/// Shapes with several segments in format 3: whole ones, short ones, and ones of a single block.
pub fn segmented() -> Vec<Spec> {
    let segmented = Spec::segmented;
    vec![
        segmented(),
        Spec { axes: Some(3), ..segmented() },
        Spec { rows: vec![3, 1], features: 1, classes: 2, tables: 1, depth: 1, block_bits: 1, ..segmented() },
        Spec { rows: vec![16, 16], features: 4, tables: 4, depth: 4, ..segmented() },
        Spec {
            rows: vec![9, 1, 17, 2, 3, 9, 30],
            features: 300,
            tables: 9,
            depth: 5,
            block_bits: 3,
            ..segmented()
        },
    ]
}

/// The pool, from the closed form applied to each pair of a training and a validation row.
pub fn pool_by_definition(market: &Market, statement: &Statement) -> u64 {
    let (terms, (buyer, providers)) = (statement.terms(), market.openings.split_last().unwrap());
    let planes: Vec<_> =
        valuation::planes(statement.seed(), terms.tables * terms.depth, terms.hashed_width()).collect();
    let hashed = |row: &[i16]| match &buyer.basis {
        Some(basis) => basis.axes().map(|axis| valuation::reduce(valuation::dot(row, axis)) as i16).collect(),
        None => row.to_vec(),
    };
    let mut totals = vec![0; providers.len()];
    for table in planes.chunks(terms.depth) {
        let cells = |rows: &Rows| -> Vec<(Vec<bool>, u16)> {
            let key = |row: Vec<i16>| table.iter().map(|plane| valuation::dot(&row, plane) < 0).collect();
            rows.iter().map(hashed).map(key).zip(rows.labels.iter().copied()).collect()
        };
        let training: Vec<_> = providers.iter().map(|provider| cells(&provider.rows)).collect();
        for (key, label) in cells(&buyer.rows) {
            let mates = |rows: &[(Vec<bool>, u16)]| rows.iter().filter(|row| row.0 == key).count() as i64;
            let right = |rows: &[(Vec<bool>, u16)]| {
                rows.iter().filter(|row| row.0 == key && row.1 == label).count() as i64
            };
            let all = training.concat();
            let form = valuation::coefficients(statement.roster().fraction_bits())
                .nth(mates(&all) as usize)
                .unwrap();
            for (total, rows) in totals.iter_mut().zip(&training) {
                *total += right(rows) * form.gain - mates(rows) * right(&all) * form.loss;
            }
        }
    }
    valuation::pool(&totals)
}

#[test]
fn every_shape_is_accepted_with_the_right_pool() {
    for spec in ragged() {
        let market = spec.market(1);
        let attempt = market.prove(Cheat::default());
        let verified = verify(&attempt.proof).unwrap_or_else(|rejection| panic!("{spec:?}: {rejection}"));
        assert_eq!(verified.pool, pool_by_definition(&market, &verified.statement), "{spec:?}");
        let blocks = spec.rows[..spec.rows.len() - 1].iter().map(|rows| rows.div_ceil(1 << spec.block_bits));
        assert!(verified.score_roots.iter().map(Vec::len).eq(blocks), "{spec:?}");
        let estimate = proof_size(&verified.statement);
        assert!(estimate.abs_diff(attempt.proof.len()) < estimate / 20, "{spec:?}");
    }
}

#[test]
fn every_cut_into_segments_is_accepted_with_the_right_pool() {
    for spec in segmented() {
        let market = spec.market(1);
        let sealed = market.seal_as(Format::Three, &mut Cheat::default());
        assert!(sealed.layout.segments.len() > 1, "{spec:?}");
        let attempt = Plain::new(&sealed, Cheat::default()).attempt(&mut FiatShamir::new(&sealed.statement));
        let verified = verify(&attempt.proof).unwrap_or_else(|rejection| panic!("{spec:?}: {rejection}"));
        assert_eq!(verified.pool, pool_by_definition(&market, &verified.statement), "{spec:?}");
        let estimate = proof_size(&verified.statement);
        assert!(estimate.abs_diff(attempt.proof.len()) < estimate / 20, "{spec:?}");
    }
}
