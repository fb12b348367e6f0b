use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use zkv_core::market::Payoff;
use zkv_core::valuation::{Rows, dot};
use zkv_quality::internal::{knn_shapley_euclidean_under, knn_shapley_under};
use zkv_quality::{Gaussian, KnnError, Points, knn_shapley, knn_shapley_euclidean};

use crate::{on_threads, quantised};

type Nearness = fn(&[i16], &[i16]) -> f64;

/// Rounded, so that cosines which are equal tie.
fn cosine(row: &[i16], probe: &[i16]) -> f64 {
    (1e9 * dot(row, probe) as f64 / (dot(row, row).max(1) as f64).sqrt()).round()
}

fn euclidean(row: &[i16], probe: &[i16]) -> f64 {
    (2 * dot(row, probe) - dot(row, row)) as f64
}

/// The mean payoff among the `k` nearest of a coalition. Tied rows share the places left.
fn utility(
    coalition: usize,
    training: &Rows,
    validation: &Rows,
    k: usize,
    near: Nearness,
    payoff: &Payoff,
) -> f64 {
    let mut sum = 0.0;
    for (probe, label) in validation.iter().zip(&validation.labels) {
        let members =
            training.iter().zip(&training.labels).enumerate().filter(|(i, _)| coalition >> i & 1 == 1);
        let gain = |own: u16| f64::from(payoff.get(own.into(), (*label).into()));
        let members: Vec<_> = members.map(|(_, (row, own))| (near(row, probe), gain(*own))).collect();
        for (nearness, gain) in &members {
            let nearer = members.iter().filter(|other| other.0 > *nearness).count();
            let tied = members.iter().filter(|other| other.0 == *nearness).count();
            sum += gain * k.saturating_sub(nearer).min(tied) as f64 / tied as f64;
        }
    }
    sum / (k * validation.len()) as f64
}

fn by_definition(training: &Rows, validation: &Rows, k: usize, near: Nearness, payoff: &Payoff) -> Vec<f64> {
    let n = training.len();
    let utilities: Vec<f64> =
        (0..1 << n).map(|coalition| utility(coalition, training, validation, k, near, payoff)).collect();
    let factorial = |m: usize| (1..=m).product::<usize>() as f64;
    let marginal = |row: usize, others: usize| {
        let size = others.count_ones() as usize;
        (utilities[others | 1 << row] - utilities[others]) * factorial(size) * factorial(n - 1 - size)
    };
    let without = |row: usize| (0..1usize << n).filter(move |others| others >> row & 1 == 0);
    (0..n).map(|row| without(row).map(|others| marginal(row, others)).sum::<f64>() / factorial(n)).collect()
}

#[test]
fn small_games_with_and_without_ties_agree_with_the_definition() {
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    for game in 0..200 {
        let reach = if game % 2 == 0 { 1 } else { 700 };
        let (n, probes, k) = (rng.random_range(1..=8), rng.random_range(1..=4), rng.random_range(1..=6));
        let mut draw = |rows: usize| Rows {
            width: 2,
            features: (0..2 * rows).map(|_| rng.random_range(-reach..=reach)).collect(),
            labels: (0..rows).map(|_| rng.random_range(0..3)).collect(),
        };
        let (training, validation) = (draw(n), draw(probes));
        let parts = [&training.slice(0..n / 3), &training.slice(n / 3..n)];
        let points = parts.map(Points::from);
        let probes = Points::from(&validation);
        let identity = Payoff::new(vec![vec![1, 0, 0], vec![0, 1, 0], vec![0, 0, 1]]).unwrap();
        let entries = [-Payoff::MAX_ENTRY, -3, 1, 700, Payoff::MAX_ENTRY];
        let mut row = || Vec::from_iter((0..3).map(|_| entries[rng.random_range(0..entries.len())]));
        let random = Payoff::new(vec![row(), row(), row()]).unwrap();
        for (values, near, payoff) in [
            (knn_shapley(&parts, &validation, k), cosine as Nearness, &identity),
            (knn_shapley_euclidean(&points.each_ref(), &probes, k), euclidean, &identity),
            (knn_shapley_under(Some(&random), &parts, &validation, k), cosine, &random),
            (knn_shapley_euclidean_under(Some(&random), &points.each_ref(), &probes, k), euclidean, &random),
        ] {
            let values = values.unwrap();
            let tolerance = 1e-14 * f64::from(1 << payoff.range_bits());
            assert_eq!([values[0].len(), values[1].len()], [n / 3, n - n / 3]);
            for (value, exact) in
                values.concat().into_iter().zip(by_definition(&training, &validation, k, near, payoff))
            {
                assert!((value - exact).abs() < tolerance, "game {game}: {value} against {exact}");
            }
        }
    }
}

#[test]
fn a_row_that_rounding_made_long_is_no_nearer() {
    let training = Rows { width: 2, features: vec![724, 724, 735, 715], labels: vec![0, 1] };
    assert_eq!(knn_shapley(&[&training], &training.slice(0..1), 1), Ok(vec![vec![1.0, 0.0]]));
}

#[test]
fn neither_threads_nor_the_order_of_providers_change_a_bit() {
    let workload = Gaussian::new(6, 3, 0).unwrap();
    let [a, b, validation] = [0, 1, 2].map(|party| quantised(6, workload.rows(party).take(101)));
    let one = on_threads(1, || knn_shapley(&[&a, &b, &a], &validation, 5)).unwrap();
    let other = on_threads(4, || knn_shapley(&[&b, &a, &a], &validation, 5)).unwrap();
    assert_eq!([&one[0], &one[1], &one[2]], [&other[2], &other[0], &other[2]]);
}

#[test]
fn unusable_games_are_refused() {
    let rows =
        |features: &[i16]| Rows { width: features.len(), features: features.to_vec(), labels: vec![0] };
    let good = rows(&[1024, 0]);
    assert_eq!(knn_shapley(&[&rows(&[1024])], &good, 5), Err(KnnError::Mismatch));
    assert_eq!(knn_shapley(&[&rows(&[i16::MAX, 0])], &good, 5), Err(KnnError::Mismatch));
    let payoff = Payoff::new(vec![vec![1, 0], vec![0, 1]]).unwrap();
    let third_class = Rows { labels: vec![2], ..good.clone() };
    assert_eq!(knn_shapley_under(Some(&payoff), &[&third_class], &good, 5), Err(KnnError::Mismatch));
    for (providers, validation, k) in
        [(&[][..], &good, 5), (&[&good], &Rows::new(2), 5), (&[&good], &good, 0)]
    {
        assert!(matches!(knn_shapley(providers, validation, k), Err(KnnError::Limit(_))));
    }
}
