//! The scores are the right numbers.

use serde::Deserialize;
use zkv_core::keys::Seed;
use zkv_core::market::{Basis, Format, Payoff};
use zkv_core::valuation::{self, Rows};
use zkv_kernels::Game;

use crate::market::{Market, Plan, buyer_key, payoff};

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

/// Proves a market of a few rows, and holds each score to the definition of a Shapley value.
fn assert_shapley_values(market: &Market) {
    let statement = &market.statement;
    let (tables, depth) = (statement.terms().tables, statement.terms().depth);
    let validation = statement.roster().validation_rows();
    let planes: Vec<_> = valuation::planes(statement.seed(), tables * depth, 5).collect();
    let signed = |(row, &label): (&[i16], &u16)| {
        (Vec::from_iter(planes.iter().map(|plane| valuation::dot(row, plane) >= 0)), usize::from(label))
    };
    let mut rows: Vec<_> = market
        .openings
        .iter()
        .flat_map(|party| party.rows.iter().zip(&party.rows.labels))
        .map(signed)
        .collect();
    let probes = rows.split_off(rows.len() - validation);

    // A coalition earns, for each table and probe, the mean payoff of its rows in the probe's bucket.
    let n = rows.len();
    let earns =
        |label, truth| statement.payoff().map_or((label == truth).into(), |table| table.get(label, truth));
    let utility = |coalition: usize| {
        let mut sum = 0.0;
        for (bits, (signs, truth)) in
            (0..tables).flat_map(|t| probes.iter().map(move |probe| (t * depth..(t + 1) * depth, probe)))
        {
            let members = (0..n).filter(|row| coalition >> row & 1 == 1).map(|row| &rows[row]);
            let mates: Vec<_> = members.filter(|mate| mate.0[bits.clone()] == signs[bits.clone()]).collect();
            sum += f64::from(mates.iter().map(|mate| earns(mate.1, *truth)).sum::<i32>())
                / mates.len().max(1) as f64;
        }
        sum / (tables * validation) as f64
    };
    let factorial = |k: usize| (1..=k).product::<usize>() as f64;
    // The payoffs are up to 2^bits times larger, and the coefficients as much coarser.
    let tolerance = 1e-13 * f64::from(1 << (2 * statement.payoff().map_or(0, Payoff::range_bits)));
    let scores = market.prove_and_check().receipts.into_iter().flat_map(|receipt| receipt.scores);
    for (row, score) in scores.enumerate() {
        let margin = |others: usize| {
            let size = others.count_ones() as usize;
            (utility(others | 1 << row) - utility(others)) * factorial(size) * factorial(n - 1 - size)
                / factorial(n)
        };
        let exact: f64 = (0..1 << n).filter(|others| others >> row & 1 == 0).map(margin).sum();
        assert!((statement.shapley_value(score) - exact).abs() < tolerance, "row {row} of {statement:?}");
    }
}

fn small(seed: usize) -> Plan {
    let providers = vec![1 + seed % 4, 4];
    Plan {
        providers,
        validation: 1 + seed % 5,
        tables: 1 + seed % 3,
        depth: 1 + seed % 2,
        seed,
        ..Plan::default()
    }
}

#[test]
fn proved_scores_are_shapley_values_by_enumeration() {
    (0..8).for_each(|seed| assert_shapley_values(&small(seed).market()));
}

#[test]
fn so_they_are_under_random_payoffs_and_at_the_ends_of_the_range() {
    let narrow = Vec::from_iter(-5..=5);
    let wide = Vec::from_iter(-Payoff::MAX_ENTRY..=Payoff::MAX_ENTRY);
    let kinds = [&narrow[..], &wide, &[-2048, 2048], &[0, 4096], &[-4096, -4095]];
    for seed in 0..4 * kinds.len() {
        let classes = [3, 4, 5, Payoff::MAX_CLASSES][seed / kinds.len()];
        let payoff = Some(payoff(classes, kinds[seed % kinds.len()], seed));
        assert_shapley_values(&Plan { classes, payoff, validation: 1 + seed % 7, ..small(seed) }.market());
    }
}

#[test]
fn the_identity_gives_the_scores_of_no_payoff() {
    let market = Plan::default().market();
    let [north, south, _, buyer] = [0, 1, 2, 3].map(|party| &market.openings[party].rows);
    let game = Game { seed: market.statement.seed(), tables: 3, depth: 3, classes: 3 };
    let identity = Payoff::new(vec![vec![1, 0, 0], vec![0, 1, 0], vec![0, 0, 1]]).unwrap();
    assert_eq!(
        game.scores_under(Some(&identity), &[north, south], buyer),
        game.scores_under(None, &[north, south], buyer)
    );
    assert!(game.scores_under(Some(&payoff(2, &[1], 0)), &[north], buyer).is_err());
}

#[test]
fn a_payoff_is_proved_over_enough_occupied_buckets_for_several_tasks() {
    let plan = Plan {
        providers: vec![300],
        validation: 200,
        tables: 64,
        depth: 6,
        block_bits: 9,
        ..Plan::default()
    };
    Plan { payoff: Some(payoff(3, &[-9, 0, 4, 27], 0)), ..plan }.market().prove_and_check();
}

/// All rows share a bucket, and each provider's are at one end of the range. Nothing makes totals larger.
#[test]
fn the_largest_totals_are_proved_without_wrapping() {
    const ROWS: usize = 4000;
    let payoff = Payoff::new(vec![vec![4096, 0], vec![0, 0]]).ok();
    let plan = Plan { classes: 2, tables: 1, validation: 1, block_bits: 12, payoff, ..Plan::default() };
    let market = Plan { providers: vec![ROWS + 1, ROWS], ..plan }.market_with(|rows| {
        let label = u16::from(rows.len() == ROWS);
        rows.features.fill(0);
        rows.labels.fill(label);
    });
    let receipts = market.prove_and_check().receipts;
    let [right, wrong] =
        [0, 1].map(|provider| market.statement.shapley_value(receipts[provider].total()) / 4096.0);
    let size = 2 * ROWS + 1;
    let harmonic: f64 = (1..=size).map(|m| 1.0 / m as f64).sum();
    let penalty = (harmonic - 1.0) * (ROWS * (ROWS + 1)) as f64 / (size * (size - 1)) as f64;
    assert!((wrong + penalty).abs() < 1e-6 && (right + wrong - (ROWS + 1) as f64 / size as f64).abs() < 1e-6);
    assert!(receipts[0].total() > 1 << 60);
}

#[test]
fn a_dropped_provider_needs_no_opening_and_is_in_no_game() {
    let Market { statement, mut openings } =
        Plan { payoff: Some(payoff(3, &[-1, 2, 7], 0)), ..small(3) }.market();
    let lineup = statement.lineup().without(&[openings.remove(0).party.name]).unwrap();
    let dropped = lineup.seal(Format::Three, statement.entropy().into(), &buyer_key()).unwrap();
    assert_eq!(dropped.seed(), statement.seed());
    assert_shapley_values(&Market { statement: dropped, openings });
}
