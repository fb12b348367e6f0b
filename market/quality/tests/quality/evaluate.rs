use zkv_core::market::{Distance, Schema};
use zkv_quality::{EvaluateError, Evaluation, Gaussian, Plan, Sample, Shape, TOLERANCE, evaluate};

use crate::on_threads;

const WIDTH: usize = 4;

/// Evaluates Gaussian rows of two classes, after `edit` has changed each row and its label.
fn run(
    rows: usize,
    edit: impl Fn(usize, &mut [f64], &mut u16),
    change: impl FnOnce(&mut Plan),
) -> Result<Evaluation, EvaluateError> {
    let (mut features, mut labels) = (Vec::new(), Vec::new());
    for (index, (mut row, mut label)) in Gaussian::new(WIDTH, 2, 0).unwrap().rows(0).take(rows).enumerate() {
        edit(index, &mut row, &mut label);
        features.extend(row);
        labels.push(label);
    }
    let mut plan = Plan::default();
    (plan.shapes, plan.trials) = (vec![None], 3);
    change(&mut plan);
    evaluate(&Sample { schema: &Schema::numbered(WIDTH, 3), features: &features, labels: &labels }, &plan)
}

fn untouched(_: usize, _: &mut [f64], _: &mut u16) {}

#[test]
fn spoiled_rows_are_found_only_where_labels_follow_features() {
    let real = run(1500, untouched, |_| {}).unwrap();
    let arbitrary = run(1500, |index, _, label| *label = index as u16 % 2, |_| {}).unwrap();
    for (real, arbitrary) in
        [(real.knn, arbitrary.knn), (real.candidates[0].detection, arbitrary.candidates[0].detection)]
    {
        assert!(real.mislabelled.least > 0.9 && real.noisy.mean > 0.58, "{real:?}");
        assert!((arbitrary.mislabelled.mean - 0.5).abs() < 0.06, "{arbitrary:?}");
    }
}

#[test]
fn the_grid_recommends_its_quickest_good_shape() {
    let evaluation = run(600, untouched, |plan| plan.shapes.clear()).unwrap();
    let shapes: Vec<Shape> = evaluation.candidates.iter().map(|candidate| candidate.shape).collect();
    assert!(shapes.contains(&Shape::PAPER) && shapes.contains(&evaluation.default));
    let points = evaluation.candidates.iter().map(|candidate| {
        (
            (candidate.detection.mislabelled.mean + candidate.detection.noisy.mean) / 2.0,
            candidate.estimate.seconds,
        )
    });
    let points: Vec<(f64, f64)> = points.collect();
    let (quality, seconds) = points[evaluation.recommended];
    let bar = points.iter().map(|point| point.0).fold(0.0, f64::max) - TOLERANCE;
    assert!(quality >= bar);
    assert!(points.iter().all(|point| point.0 < bar || point.1 >= seconds));
}

#[test]
fn more_tables_steady_payouts_and_cost_more() {
    let shapes = [2, 128].map(|tables| Some(Shape { tables, depth: 6 }));
    let evaluation = run(1000, untouched, |plan| plan.shapes = shapes.into()).unwrap();
    let [few, many] = &evaluation.candidates[..] else { panic!("two shapes were asked for") };
    assert!(few.payout_spread() > 3.0 * many.payout_spread() && many.payout_spread() > 0.0);
    assert!(
        few.estimate.seconds < many.estimate.seconds
            && few.estimate.memory_bytes < many.estimate.memory_bytes
    );
    assert!((many.shares.iter().map(|share| share.of_budget.mean).sum::<f64>() - 1.0).abs() < 1e-12);
    assert_eq!(many.shares.iter().map(|share| share.rows).sum::<usize>(), evaluation.training_rows);
}

#[test]
fn copying_pays_with_falling_returns() {
    let evaluation = run(1000, untouched, |_| {}).unwrap();
    let mut before = (1.0, evaluation.candidates[0].shares[3].of_budget.mean);
    assert_eq!(evaluation.copying.len(), 3);
    for copying in evaluation.copying {
        let now = (copying.copies as f64, copying.of_budget);
        assert!(now.1 > before.1 && now.1 / now.0 < before.1 / before.0, "{before:?} to {now:?}");
        before = now;
    }
}

#[test]
fn results_follow_the_seed_and_not_the_threads() {
    let with = |threads, seed| {
        let evaluation =
            on_threads(threads, || run(300, untouched, |plan| (plan.seed, plan.axes) = (seed, Some(3))));
        let Evaluation { knn, candidates, .. } = evaluation.unwrap();
        (knn, candidates[0].detection, candidates[0].shares.clone())
    };
    assert_eq!(with(1, 7), with(3, 7));
    assert_ne!(with(1, 7), with(1, 8));
}

#[test]
fn standardising_undoes_a_change_of_units() {
    let knn = |factor: f64, standardise| {
        run(600, |_, row, _| row[0] *= factor, |plan| plan.standardise = standardise).unwrap().knn
    };
    assert_eq!(knn(1024.0, true), knn(1.0, true));
    assert_ne!(knn(1024.0, false), knn(1.0, false));
}

#[test]
fn balancing_drops_rows_and_rare_classes() {
    let skewed = |index, row: &mut [f64], label: &mut u16| {
        *label = u16::from(index < 53) + u16::from(index < 3);
        row[index % WIDTH] = f64::NAN;
    };
    let sizes = |change: fn(&mut Plan)| {
        let evaluation = run(400, skewed, change).unwrap();
        (evaluation.training_rows, evaluation.validation_rows, evaluation.rare_classes)
    };
    assert_eq!(sizes(|_| {}), (90, 10, vec!["2".into()]));
    assert_eq!(sizes(|plan| plan.balance = false), (360, 40, vec![]));
    assert_eq!(sizes(|plan| plan.max_rows = 20), (18, 2, vec!["2".into()]));
}

#[test]
fn unusable_tables_and_plans_are_refused() {
    use EvaluateError::*;
    assert!(matches!(
        run(19, untouched, |plan| plan.balance = false),
        Err(TooSmall { rows: 19, classes: 2 })
    ));
    assert!(matches!(run(99, |_, _, label| *label = 1, |_| {}), Err(TooSmall { classes: 1, .. })));
    assert!(matches!(run(99, |_, _, label| *label = 3, |_| {}), Err(Mismatch)));
    assert!(matches!(run(99, |_, row, _| row[0] = 1e200, |plan| plan.standardise = false), Err(Overflow(_))));
    assert!(matches!(run(99, untouched, |plan| plan.trials = 0), Err(Limit(_))));
    assert!(matches!(run(99, untouched, |plan| plan.axes = Some(WIDTH + 1)), Err(Axes(_))));
    for shape in ["0x4", "4x0", "4x99", "256x20"] {
        assert!(matches!(run(99, untouched, |plan| plan.shapes = vec![shape.parse().ok()]), Err(Shape(..))));
    }
}

#[test]
fn the_widest_table_is_evaluated_by_either_distance() {
    let width = *zkv_core::limits::FEATURES.end();
    let (rows, labels): (Vec<_>, Vec<_>) = Gaussian::new(width, 2, 0).unwrap().rows(0).take(30).unzip();
    let sample = Sample { schema: &Schema::numbered(width, 2), features: &rows.concat(), labels: &labels };
    let mut plan = Plan::default();
    (plan.shapes, plan.trials, plan.balance) = (vec![Some(Shape { tables: 1, depth: 2 })], 1, false);
    for distance in [Distance::Cosine, Distance::Euclidean] {
        plan.distance = distance;
        assert_eq!(evaluate(&sample, &plan).unwrap().training_rows, 27);
    }
}
