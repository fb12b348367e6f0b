//! What a provider's scores, or its total alone, say of whether one record is among the buyer's rows.
//!
//! Scores are linear in the buyer's rows. So the provider works out what the record would add to each of its
//! own scores, and looks for that pattern in how its scores differ from those that it expected.

use anyhow::Result;
use rayon::prelude::*;
use zkv_core::keys::Seed;
use zkv_core::valuation::{self, Rows};
use zkv_kernels::Game;
use zkv_quality::Gaussian;

use crate::Bench;
use crate::market::draw;
use crate::report::{self, number};

const CLASSES: usize = 2;
const VALIDATION_ROWS: usize = 100;
/// Each of the two providers has this many rows.
const ROWS: usize = 2000;
/// The provider's own sample of what a buyer might hold.
const REFERENCE_ROWS: usize = 20_000;
/// The records from which it learns how the buyer's other rows move its scores.
const TYPICAL_RECORDS: usize = 2000;
/// Of a score's mean variance: what is put down to the rival's unknown rows.
const RIDGE: f64 = 0.3;
const STEPS: usize = 60;
const MARKETS: u64 = 3;

pub fn run(bench: &Bench) -> Result<()> {
    report::paragraph(format!(
        "## Membership\n\nGenerated rows in {CLASSES} classes, at the default shape. The buyer has {VALIDATION_ROWS} \
         rows, and each of two providers has {ROWS} ordinary ones. One provider ranks the buyer's rows among as many \
         others, knowing the planes, its own rows, and a sample of the population. The figures are AUCs over \
         {MARKETS} markets, and 0.5 is a guess."
    ))?;
    let row = |features: usize| {
        let markets = (0..MARKETS).map(|seed| attack(bench, features, seed)).collect::<Result<Vec<_>>>()?;
        let [receipt, voucher] =
            [0, 1].map(|paper| number(markets.iter().map(|aucs| aucs[paper]).sum::<f64>() / MARKETS as f64));
        Ok([features.to_string(), receipt, voucher])
    };
    let rows = [5, 10, 30].into_iter().map(row).collect::<Result<Vec<_>>>()?;
    Ok(report::table(["Features", "With a receipt", "With a voucher"], rows)?)
}

/// The AUC from the provider's scores, and that from their total.
fn attack(bench: &Bench, features: usize, seed: u64) -> Result<[f64; 2]> {
    let workload = Gaussian::new(features, CLASSES, seed)?;
    let rows = |party, count| draw(&workload, features, party, count);
    let [own, rival, stand_in] = [1, 2, 3].map(|party| rows(party, bench.rows(ROWS)));
    let (validation, own, stand_in) = (rows(0, VALIDATION_ROWS)?, own?, stand_in?);
    let (tables, depth) = valuation::default_shape(VALIDATION_ROWS, CLASSES);
    let game = Game { seed: Seed([seed as u8; 32]), tables, depth, classes: CLASSES };
    let values = |other: &Rows, buyer: &Rows| -> Result<Vec<f64>> {
        let scores = game.scores(&[&own, other], buyer)?.swap_remove(0);
        Ok(scores.into_iter().map(|score| valuation::shapley_value(score, tables, buyer.len())).collect())
    };

    // The provider does not know its rival's rows, so it stands others in for them.
    let expected = values(&stand_in, &rows(4, bench.rows(REFERENCE_ROWS))?)?;
    let surprise =
        |values: Vec<f64>| Vec::from_iter(values.iter().zip(&expected).map(|(value, mean)| value - mean));
    let patterns = |records: &Rows| {
        let of_record = |record| values(&stand_in, &records.slice(record..record + 1)).map(surprise);
        (0..records.len()).into_par_iter().map(of_record).collect::<Result<Vec<_>>>()
    };
    let seen = surprise(values(&rival?, &validation)?);
    let (members, others) = (patterns(&validation)?, patterns(&rows(5, VALIDATION_ROWS)?)?);
    let of_scores = whiten(&seen, &patterns(&rows(6, bench.rows(TYPICAL_RECORDS))?)?);
    let of_total = vec![seen.iter().sum(); seen.len()];
    Ok([of_scores, of_total].map(|filter| {
        let [members, others] = [&members, &others]
            .map(|patterns| Vec::from_iter(patterns.iter().map(|pattern| dot(pattern, &filter))));
        let wins = members.iter().map(|member| others.iter().filter(|&other| other < member).count());
        wins.sum::<usize>() as f64 / (members.len() * others.len()) as f64
    }))
}

/// Divides by the covariance of typical patterns, plus a ridge, by conjugate gradients. What is left is the
/// part that the buyer's other rows are unlikely to have caused.
fn whiten(seen: &[f64], typical: &[Vec<f64>]) -> Vec<f64> {
    let add = |sum: &mut [f64], scale: f64, term: &[f64]| {
        sum.iter_mut().zip(term).for_each(|(sum, x)| *sum += scale * x)
    };
    let ridge = RIDGE * typical.iter().map(|pattern| dot(pattern, pattern)).sum::<f64>() / seen.len() as f64;
    let (mut solution, mut rest, mut direction) = (vec![0.0; seen.len()], seen.to_vec(), seen.to_vec());
    for _ in 0..STEPS.min(seen.len() / 2) {
        let mut image = Vec::from_iter(direction.iter().map(|x| ridge * x));
        typical.iter().for_each(|pattern| add(&mut image, dot(pattern, &direction), pattern));
        let (before, curvature) = (dot(&rest, &rest), dot(&direction, &image));
        add(&mut solution, before / curvature, &direction);
        add(&mut rest, -before / curvature, &image);
        let mut next = rest.clone();
        add(&mut next, dot(&rest, &rest) / before, &direction);
        direction = next;
    }
    solution
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
