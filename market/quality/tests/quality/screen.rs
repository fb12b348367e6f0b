use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use zkv_core::keys::Seed;
use zkv_core::valuation::Rows;
use zkv_kernels::RowError;
use zkv_quality::internal::Sketch;
use zkv_quality::{Finding, Gaussian, repeated_rows, repeats, screen, without};

use crate::{on_threads, quantised};

type Records = Vec<(Vec<f64>, u16)>;

/// Three providers' rows and the buyer's. With a `grid`, features are rounded to it, so rows repeat by chance.
fn parties(width: usize, grid: Option<f64>) -> [Records; 4] {
    let workload = Gaussian::new(width, 3, 1).unwrap();
    let round = |(row, label): (Vec<f64>, u16)| {
        (row.iter().map(|x| grid.map_or(*x, |grid| (x / grid).round())).collect(), label)
    };
    [(0, 1800), (1, 600), (2, 200), (3, 300)]
        .map(|(party, rows)| workload.rows(party).take(rows).map(round).collect())
}

fn jittered(records: &[(Vec<f64>, u16)], times: usize, by: f64) -> Records {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let mut shake = |row: &[f64]| row.iter().map(|x| x + by * rng.random_range(-1.7..1.7)).collect();
    (0..times).flat_map(|_| records).map(|(row, label)| (shake(row), *label)).collect()
}

fn findings(parties: &[Records]) -> Vec<Finding> {
    let rows = Vec::from_iter(parties.iter().map(|records| quantised(records[0].0.len(), records.clone())));
    let (buyer, providers) = rows.split_last().unwrap();
    screen(&Vec::from_iter(providers), buyer, Seed([7; 32])).unwrap()
}

fn suspects(parties: &[Records]) -> Vec<bool> {
    findings(parties).iter().map(Finding::is_suspect).collect()
}

const KINDS: [(usize, Option<f64>); 3] = [(4, None), (40, None), (6, Some(1.0))];

#[test]
fn no_honest_provider_is_suspect_however_dense_the_rows() {
    for (width, grid) in KINDS.into_iter().chain([(1, None), (2, None), (3, Some(1.0))]) {
        let parties = parties(width, grid);
        for finding in [findings(&parties), findings(&[parties[0].clone(), parties[3].clone()])].concat() {
            assert!(
                !finding.is_suspect() && finding.near == Default::default(),
                "{width}: {:?}",
                finding.near
            );
        }
    }
}

#[test]
fn a_provider_that_repeats_itself_is_the_only_suspect() {
    for ((width, grid), jitter, cheat) in KINDS.into_iter().flat_map(|kind| [(kind, 0.0, 0), (kind, 0.02, 2)])
    {
        let mut parties = parties(width, grid);
        let count = parties[cheat].len();
        let copies = jittered(&parties[cheat], 3, jitter);
        parties[cheat].extend(copies);
        let found = findings(&parties);
        assert_eq!(suspects(&parties), [0, 1, 2].map(|provider| provider == cheat), "{width} at {jitter}");
        let copies = found[cheat].copies.iter().filter(|&&row| row >= count).count();
        assert!(found[cheat].repeats_itself && 10 * copies > 7 * 3 * count, "{width} at {jitter}: {copies}");
    }
}

#[test]
fn the_buyer_s_rows_are_found_even_behind_repeats_or_with_no_rival() {
    for ((width, grid), jitter) in KINDS.into_iter().flat_map(|kind| [(kind, 0.0), (kind, 0.01)]) {
        let mut parties = parties(width, grid);
        let taken = jittered(&parties[3][..150], 1, jitter);
        parties[1].extend(taken);
        assert_eq!(suspects(&parties), [false, true, false], "{width} at {jitter}");
        assert!(findings(&parties)[1].has_buyers_rows);
    }
    let [.., buyer] = parties(10, None);
    assert_eq!(suspects(&[jittered(&buyer, 4, 0.0), buyer]), [true]);
}

#[test]
fn rows_that_two_providers_share_are_counted_but_blame_neither() {
    for jitter in [0.0, 0.01] {
        let mut parties = parties(10, None);
        parties[2] = jittered(&parties[1][..200], 1, jitter);
        let found = findings(&parties);
        assert!(found.iter().all(|finding| !finding.is_suspect() && finding.copies.is_empty()));
        assert!(found[2].exact.others + found[2].near.others > 190, "{:?}", found[2]);
    }
}

#[test]
fn exact_copies_are_counted_once_and_need_the_same_label() {
    let rows = |features: &[i16], labels: &[u16]| Rows {
        width: 1,
        features: features.into(),
        labels: labels.into(),
    };
    let first = rows(&[1, 1, 1, 2, 2, 3, 3, 4], &[0, 0, 1, 0, 0, 0, 0, 0]);
    let found = repeats(&[&first, &rows(&[3, 5], &[0, 0])], &rows(&[2, 4], &[0, 1])).unwrap();
    let counts = found.iter().map(|found| [found.exact.own, found.exact.buyer, found.exact.others]);
    assert_eq!(Vec::from_iter(counts), [[2, 2, 1], [0, 0, 1]]);
    assert_eq!(repeated_rows(&first), Ok(vec![1, 4, 6]));
    assert_eq!(without(&first, &[1, 4, 6]), rows(&[1, 1, 2, 3, 4], &[0, 1, 0, 0, 0]));

    assert_eq!(repeats(&[&Rows::new(2)], &first), Err(RowError::Shape));
    assert_eq!(screen(&[&rows(&[i16::MIN], &[0])], &first, Seed([0; 32])), Err(RowError::TooLong));
}

#[test]
fn threads_change_nothing() {
    let mut parties = parties(5, None);
    parties[2] = jittered(&parties[2], 3, 0.05);
    assert_eq!(on_threads(1, || findings(&parties)), on_threads(3, || findings(&parties)));
}

#[test]
fn sketches_of_wide_rows_show_the_same_suspects() {
    const WIDTH: usize = 400;
    let sketch = Sketch::new(WIDTH, Seed([7; 32]));
    let sketched = |records: &Records| {
        let (wide, mut narrow) = (quantised(WIDTH, records.clone()), Rows::new(Sketch::WIDTH));
        sketch.add(&wide.features, &wide.labels, &mut narrow);
        narrow
    };
    let honest = parties(WIDTH, None);
    // Whose rows the third provider adds to its own, and how far it moves them.
    for (source, jitter) in [(None, 0.0), (Some(2), 0.0), (Some(2), 0.2), (Some(3), 0.0), (Some(3), 0.2)] {
        let mut parties = honest.clone();
        parties[2].extend(source.map_or(Vec::new(), |source| jittered(&honest[source][..150], 1, jitter)));
        let [first, second, third, buyer] = parties.each_ref().map(sketched);
        let found = screen(&[&first, &second, &third], &buyer, Seed([7; 32])).unwrap();
        let suspect = Vec::from_iter(found.iter().map(Finding::is_suspect));
        assert_eq!(suspect, [false, false, source.is_some()], "{source:?} {jitter}");
        assert_eq!(suspect, suspects(&parties));
    }
}
