//! The scores are the right numbers.

use serde::Deserialize;
use zkv_core::keys::Seed;
use zkv_core::market::Basis;
use zkv_core::valuation::{self, Rows};
use zkv_kernels::Game;

use crate::market::Plan;

/// Rows, in which a missing value is null, and labels.
type Party = (Vec<Vec<Option<f64>>>, Vec<u16>);

/// A game on generated input, with the results of an independent implementation in NumPy.
#[derive(Deserialize)]
struct Vector {
    seed: Seed,
    tables: usize,
    depth: usize,
    classes: usize,
    centre: Vec<f64>,
    scale: Vec<f64>,
    basis: Option<Vec<i16>>,
    /// The providers, then the buyer.
    parties: Vec<Party>,
    scores: Vec<Vec<i64>>,
    pool: u64,
    payouts: Vec<u64>,
}

#[test]
fn scores_and_payouts_equal_the_stored_vectors() {
    let vectors: Vec<Vector> = serde_json::from_str(include_str!("vectors.json")).unwrap();
    assert_eq!(vectors.len(), 5);
    for Vector { seed, tables, depth, classes, centre, scale, basis, parties, scores, pool, payouts } in
        vectors
    {
        let basis = basis.map(|entries| Basis { width: centre.len(), entries });
        let quantise = |(values, labels): Party| {
            let mut rows = Rows { width: centre.len(), features: Vec::new(), labels };
            for row in values {
                let row: Vec<f64> = row.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect();
                valuation::quantise(&row, &centre, &scale, &mut rows.features).unwrap();
            }
            basis.as_ref().map_or(rows.clone(), |basis| zkv_kernels::reduce(&rows, basis).unwrap())
        };
        let mut parties: Vec<Rows> = parties.into_iter().map(quantise).collect();
        let validation = parties.pop().unwrap();
        assert_eq!(
            Game { seed, tables, depth, classes }.scores(&Vec::from_iter(&parties), &validation).unwrap(),
            scores
        );

        let totals: Vec<i64> = scores.iter().map(|scores| scores.iter().sum()).collect();
        assert_eq!(valuation::pool(&totals), pool);
        assert!(totals.iter().map(|&total| valuation::payout(total, pool, 1_000_000)).eq(payouts));
    }
}

#[test]
fn proved_scores_are_shapley_values_by_enumeration() {
    for seed in 0..8 {
        let (tables, depth, validation) = (1 + seed % 3, 1 + seed % 2, 1 + seed % 5);
        let market =
            Plan { providers: vec![1 + seed % 4, 4], validation, tables, depth, seed, ..Plan::default() }
                .market();
        let planes: Vec<_> = valuation::planes(market.statement.seed(), tables * depth, 5).collect();
        let signed = |(row, &label): (&[i16], &u16)| {
            (Vec::from_iter(planes.iter().map(|plane| valuation::dot(row, plane) >= 0)), label)
        };
        let mut rows: Vec<_> = market
            .openings
            .iter()
            .flat_map(|party| party.rows.iter().zip(&party.rows.labels))
            .map(signed)
            .collect();
        let probes = rows.split_off(rows.len() - validation);

        // A coalition earns, for each table and probe, the share of the probe's bucket that agrees with it.
        let n = rows.len();
        let utility = |coalition: usize| {
            let mut sum = 0.0;
            for (bits, (signs, label)) in
                (0..tables).flat_map(|t| probes.iter().map(move |probe| (t * depth..(t + 1) * depth, probe)))
            {
                let members = (0..n).filter(|row| coalition >> row & 1 == 1).map(|row| &rows[row]);
                let mates: Vec<_> =
                    members.filter(|mate| mate.0[bits.clone()] == signs[bits.clone()]).collect();
                sum +=
                    mates.iter().filter(|mate| mate.1 == *label).count() as f64 / mates.len().max(1) as f64;
            }
            sum / (tables * validation) as f64
        };
        let factorial = |k: usize| (1..=k).product::<usize>() as f64;
        let scores = market.prove_and_check().receipts.into_iter().flat_map(|receipt| receipt.scores);
        for (row, score) in scores.enumerate() {
            let margin = |others: usize| {
                let size = others.count_ones() as usize;
                (utility(others | 1 << row) - utility(others)) * factorial(size) * factorial(n - 1 - size)
                    / factorial(n)
            };
            let exact: f64 = (0..1 << n).filter(|others| others >> row & 1 == 0).map(margin).sum();
            assert!(
                (valuation::shapley_value(score, tables, validation) - exact).abs() < 1e-13,
                "seed {seed}, row {row}"
            );
        }
    }
}
