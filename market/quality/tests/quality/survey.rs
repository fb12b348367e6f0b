use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use zkv_core::market::Schema;
use zkv_quality::internal::{Cheat, Survey, keeps_shares, survey};
use zkv_quality::{Gaussian, PayoffRule, Plan, Sample};

const WIDTH: usize = 4;

/// Surveys Gaussian rows, each labelled from its features and a uniform draw.
fn run(schema: &Schema, payoff: PayoffRule, label: impl Fn(&[f64], f64) -> u16) -> Survey {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let rows = Vec::from_iter(Gaussian::new(WIDTH, 2, 0).unwrap().rows(0).take(2000).map(|(row, _)| row));
    let labels = Vec::from_iter(rows.iter().map(|row| label(row, rng.random())));
    let sample = Sample { schema, features: &rows.concat(), labels: &labels };
    let mut plan = Plan::default();
    plan.shapes = vec![None];
    plan.trials = 3;
    plan.payoff = payoff;
    plan.balance = !keeps_shares(&sample);
    survey(&sample, &plan).unwrap()
}

fn recommended(survey: &Survey) -> &PayoffRule {
    &survey.payoffs[survey.recommended_payoff].rule
}

#[test]
fn hiding_a_rare_class_pays_by_accuracy_and_not_when_balanced() {
    let survey = run(&Schema::numbered(WIDTH, 2), PayoffRule::Accuracy, |row, draw| {
        u16::from(row[0] + 2.0 * draw > 2.45)
    });
    assert_eq!((survey.cosine.training_rows, survey.commonest, survey.rarest), (1800, 0, 1));
    assert_eq!(recommended(&survey), &PayoffRule::Balanced);
    let [accuracy, balanced] = &survey.payoffs[..] else { panic!("two classes have two payoffs") };
    assert!((0.08..0.13).contains(&balanced.earned(Cheat::Honest)));
    for cheat in [Cheat::RareDeleted, Cheat::AllCommon] {
        assert!(accuracy.earned(cheat) > accuracy.earned(Cheat::Honest), "{accuracy:?}");
        assert!(balanced.earned(cheat) < 0.6 * balanced.earned(Cheat::Honest), "{balanced:?}");
    }
    assert!(balanced.earned(Cheat::Copies) > 0.3);
    assert_eq!(accuracy.mislabelled, survey.cosine.candidates[0].detection.mislabelled);
}

#[test]
fn a_rare_label_alone_scores_well_over_all_rows_and_not_within_classes() {
    let survey = run(&Schema::numbered(WIDTH, 2), PayoffRule::Accuracy, |_, draw| u16::from(draw < 0.1));
    let lsh = &survey.cosine.candidates[0];
    for (all, within) in
        [(lsh.detection, lsh.within_classes), (survey.cosine.knn, survey.cosine.knn_within_classes)]
    {
        assert!(
            all.mislabelled.mean > 0.8 && (within.mislabelled.mean - 0.5).abs() < 0.07,
            "{all:?} {within:?}"
        );
    }
    assert_eq!(Vec::from_iter(lsh.by_class.iter().map(|class| &class.class)), ["0", "1"]);
    assert!(survey.own_check.sound_listed.mean < 0.01);
}

#[test]
fn bins_take_ordinal_and_like_classes_take_accuracy() {
    let edges = [-1.15, -0.67, -0.32, 0.0, 0.32, 0.67, 1.15];
    let bin = |row: &[f64], _| edges.partition_point(|&edge| edge <= row[0]) as u16;
    let numbered = Schema::numbered(WIDTH, 8);
    let mut binned = numbered.clone();
    binned.classes = Schema::bins(&edges);
    assert_eq!(recommended(&run(&binned, PayoffRule::Accuracy, bin)), &PayoffRule::Ordinal);
    assert_eq!(recommended(&run(&numbered, PayoffRule::Ordinal, bin)), &PayoffRule::Ordinal);
    let plain = run(&numbered, PayoffRule::Balanced, bin);
    assert_eq!(recommended(&plain), &PayoffRule::Accuracy);
    assert!(plain.own_check.auroc.mean > 0.8);
}

#[test]
fn a_stray_label_does_not_stop_balancing() {
    let keeps = |counts: [usize; 3]| {
        let labels = Vec::from_iter((0..).zip(counts).flat_map(|(class, count)| vec![class; count]));
        keeps_shares(&Sample { schema: &Schema::numbered(1, 3), features: &[], labels: &labels })
    };
    assert_eq!([[500, 400, 2], [500, 400, 50], [500, 5, 0]].map(keeps), [false, true, true]);
}
