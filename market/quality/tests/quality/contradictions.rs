use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use zkv_core::valuation::Rows;
use zkv_quality::Gaussian;
use zkv_quality::internal::contradicted_rows;

use crate::{on_threads, quantised};

fn gaussian(rows: usize, classes: usize) -> Rows {
    quantised(4, Gaussian::new(4, classes, 0).unwrap().rows(0).take(rows))
}

#[test]
fn wrong_labels_are_listed_worst_first_with_the_right_one() {
    // The larger table is searched in blocks.
    for size in [1000, 20_000] {
        let sound = gaussian(size, 3);
        let mut rows = sound.clone();
        rows.labels.iter_mut().step_by(20).for_each(|label| *label = (*label + 1) % 3);
        let found = on_threads(1, || contradicted_rows(&rows, 3));
        let corrected = found.iter().filter(|found| found.likelier == sound.labels[found.row]).count();
        assert!(
            corrected > size / 20 * 3 / 4 && corrected > found.len() * 9 / 10,
            "{corrected} of {}",
            found.len()
        );
        assert!(found.is_sorted_by(|a, b| a.support <= b.support));
        assert_eq!(found, on_threads(3, || contradicted_rows(&rows, 3)));
    }
}

#[test]
fn a_class_is_not_listed_for_being_rare() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for share in [0.001, 0.02, 0.1, 0.15, 0.25] {
        let mut rows = gaussian(3000, 2);
        rows.labels.fill_with(|| rng.random_bool(share).into());
        let listed = contradicted_rows(&rows, 2).len();
        assert!(listed as f64 <= 0.02 * share * 3000.0, "{listed} at {share}");
    }
}

#[test]
fn a_rare_label_far_from_its_class_is_listed() {
    let mut rows = gaussian(3000, 2);
    rows.labels = rows.iter().map(|row| u16::from(row[0] > 800)).collect();
    let stray = rows.iter().position(|row| row[0] < 0).unwrap();
    rows.labels[stray] = 1;
    let worst = contradicted_rows(&rows, 2)[0];
    assert_eq!((worst.row, worst.likelier), (stray, 0));
}

#[test]
fn equal_rows_in_a_sorted_file_do_not_vote_for_its_first_class() {
    let labels = [vec![0; 100], vec![1; 900]].concat();
    assert_eq!(contradicted_rows(&Rows { width: 1, features: vec![1024; 1000], labels }, 2), []);
}

#[test]
fn tiny_and_malformed_tables_give_nothing() {
    for size in 0..4 {
        assert_eq!(contradicted_rows(&gaussian(size, 2), 2), []);
    }
    assert_eq!(contradicted_rows(&gaussian(100, 3), 2), []);
    assert_eq!(
        contradicted_rows(&Rows { width: 2, features: vec![i16::MAX; 18], labels: vec![0; 9] }, 2),
        []
    );
    assert_eq!(contradicted_rows(&Rows { width: 2, features: vec![1; 3], labels: vec![0; 9] }, 2), []);
}
