//! What `zkv evaluate --json` prints.

use serde_json::{Map, Value, json};
use zkv_quality::internal::{PayoffTrial, Survey};
use zkv_quality::{Candidate, ClassDetection, Detection, Evaluation, Plan, Shape, Share, Summary};

pub fn report(survey: &Survey, plan: &Plan, classes: &[String]) -> Value {
    let class =
        |(index, (name, rows))| json!({ "class": name, "rows": rows, "rare": survey.rare.contains(&index) });
    let check = &survey.own_check;
    let mut object = evaluation(survey.by(plan.distance), plan);
    object["cosine"] = evaluation(&survey.cosine, plan);
    object["euclidean"] = evaluation(&survey.euclidean, plan);
    object["distance"] = plan.distance.to_string().into();
    object["recommended_distance"] = survey.recommended_distance.to_string().into();
    object["classes"] = classes.iter().zip(&survey.class_counts).enumerate().map(class).collect();
    object["skewed"] = survey.is_skewed.into();
    object["shares_kept"] = (!plan.balance).into();
    object["payoff"] = plan.payoff.to_string().into();
    object["recommended_payoff"] = survey.payoffs[survey.recommended_payoff].rule.to_string().into();
    object["payoffs"] =
        Map::from_iter(survey.payoffs.iter().map(|trial| (trial.rule.to_string(), payoff(trial)))).into();
    object["own_check"] = json!({
        "auroc": summary(check.auroc),
        "auroc_within_classes": summary(check.within_classes),
        "wrong_listed": summary(check.wrong_listed),
        "sound_listed": summary(check.sound_listed),
    });
    object
}

fn evaluation(evaluation: &Evaluation, plan: &Plan) -> Value {
    let copying = evaluation.copying.iter().map(|c| json!({ "copies": c.copies, "share": c.of_budget }));
    json!({
        "training_rows": evaluation.training_rows,
        "validation_rows": evaluation.validation_rows,
        "trials": plan.trials,
        "axes": plan.axes,
        "knn": aurocs(&evaluation.knn, &evaluation.knn_within_classes, &evaluation.knn_by_class),
        "lsh": Value::from_iter(evaluation.candidates.iter().map(candidate)),
        "default": shape(evaluation.default),
        "recommended": shape(evaluation.candidates[evaluation.recommended].shape),
        "copying": Value::from_iter(copying),
    })
}

fn candidate(candidate: &Candidate) -> Value {
    let share = |share: &Share| json!({ "rows": share.rows, "share": summary(share.of_budget) });
    let mut object = aurocs(&candidate.detection, &candidate.within_classes, &candidate.by_class);
    object["shape"] = shape(candidate.shape);
    object["providers"] = candidate.shares.iter().map(share).collect();
    object["payout_spread"] = candidate.payout_spread().into();
    object["estimate"] = json!({
        "seconds": candidate.estimate.seconds,
        "memory_bytes": candidate.estimate.memory_bytes,
        "proof_bytes": candidate.estimate.proof_bytes,
    });
    object
}

fn aurocs(all: &Detection, within_classes: &Detection, by_class: &[ClassDetection]) -> Value {
    let detection =
        |d: &Detection| json!({ "mislabelled": summary(d.mislabelled), "noisy": summary(d.noisy) });
    let class = |d: &ClassDetection| json!({ "class": d.class, "mislabelled": d.mislabelled.map(summary), "noisy": d.noisy.map(summary) });
    json!({
        "auroc": detection(all),
        "auroc_within_classes": detection(within_classes),
        "auroc_by_class": Value::from_iter(by_class.iter().map(class)),
    })
}

fn payoff(trial: &PayoffTrial) -> Value {
    let cheats = trial.earnings.iter().map(|&(cheat, share)| (cheat.key().to_owned(), summary(share)));
    json!({
        "auroc": { "mislabelled": summary(trial.mislabelled) },
        "auroc_within_classes": { "mislabelled": summary(trial.mislabelled_within_classes) },
        "cheats": Map::from_iter(cheats),
    })
}

fn shape(shape: Shape) -> Value {
    json!({ "tables": shape.tables, "depth": shape.depth })
}

fn summary(summary: Summary) -> Value {
    json!({ "mean": summary.mean, "deviation": summary.deviation, "least": summary.least, "most": summary.most })
}
