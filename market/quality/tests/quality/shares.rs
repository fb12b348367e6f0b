use zkv_core::keys::Seed;
use zkv_kernels::Game;
use zkv_quality::internal::share_deviations;
use zkv_quality::{Gaussian, PayoffRule, fractions};

use crate::quantised;

const SEEDS: u8 = 200;

#[test]
fn one_seed_s_tables_tell_the_spread_over_many_seeds() {
    let workload = Gaussian::new(6, 3, 0).unwrap();
    let party = |number, rows| quantised(6, workload.rows(number).take(rows));
    let providers = [party(0, 300), party(1, 60), party(2, 5)];
    let validation = party(3, 60);
    let classes = ["a", "b", "c"].map(String::from);
    for rule in [PayoffRule::Accuracy, PayoffRule::Balanced] {
        let payoff = rule.table(&classes, &validation.labels).unwrap();
        let (mut shares, mut estimates) = (Vec::new(), Vec::new());
        for seed in 0..SEEDS {
            let game = Game { seed: Seed([seed; 32]), tables: 32, depth: 6, classes: 3 };
            let scores = game.scores_under(payoff.as_ref(), &providers.each_ref(), &validation).unwrap();
            shares.push(fractions(&Vec::from_iter(scores.rows.iter().map(|scores| scores.iter().sum()))));
            estimates.push(share_deviations(&scores.by_table));
        }
        for provider in 0..providers.len() {
            let mean = |of: &[Vec<f64>], power| {
                of.iter().map(|all| all[provider].powi(power)).sum::<f64>() / f64::from(SEEDS)
            };
            let real = (mean(&shares, 2) - mean(&shares, 1).powi(2)).sqrt();
            let ratio = mean(&estimates, 1) / real;
            assert!((0.85..1.15).contains(&ratio), "{rule}, provider {provider}: {ratio}");
        }
    }
}

#[test]
fn a_total_just_below_zero_has_a_spread_and_one_far_below_has_none() {
    let deviations = share_deviations(&[vec![100; 4], vec![10, -11, 10, -11], vec![-50, -51, -50, -51]]);
    assert!(deviations[0] > 0.01 && (deviations[0] - deviations[1]).abs() < 1e-12);
    assert_eq!(deviations[2], 0.0);
}

#[test]
fn nothing_moves_with_one_table_or_one_provider() {
    assert_eq!(share_deviations(&[vec![5], vec![7]]), [0.0, 0.0]);
    assert_eq!(share_deviations(&[vec![50, 60, 70]]), [0.0]);
    assert_eq!(share_deviations(&[vec![0, 0]]), [0.0]);
    assert!(share_deviations(&[]).is_empty());
}
