//! What `zkv evaluate` prints for people.

use zkv_core::internal::text;
use zkv_core::market::Distance;
use zkv_quality::internal::{Cheat, PayoffTrial, Survey};
use zkv_quality::{Candidate, Detection, Evaluation, PayoffRule, Plan, Share, Summary, TOLERANCE};
use zkv_steps::internal::{grouped, shell_word};

use crate::console;

/// The table by class has at most this many lines.
const MOST_CLASSES: usize = 20;

/// `payoff_given` is the text after `--payoff`.
pub fn report(survey: &Survey, plan: &Plan, classes: &[String], payoff_given: &str) -> String {
    let evaluation = survey.by(survey.recommended_distance);
    let best = &evaluation.candidates[evaluation.recommended];
    let sections = [
        format!(
            "Each trial has {} training rows and {} validation rows, with {}. The payoff is {payoff_given}.",
            grouped(evaluation.training_rows),
            grouped(evaluation.validation_rows),
            if plan.balance { "classes balanced" } else { "the table's own class shares" },
        ),
        format!("By cosine distance:\n\n{}", shapes_table(&survey.cosine, plan)),
        format!("By Euclidean distance:\n\n{}", shapes_table(&survey.euclidean, plan)),
        legend(plan),
        recommendation(survey, plan, payoff_given),
        format!("AUROC at that shape among the rows with one label:\n\n{}", classes_table(best)),
        format!(
            "Shares of the budget at that shape over {} seeds, for providers with like rows:\n\n{}",
            Share::SEEDS,
            shares_table(&best.shares)
        ),
        copying(evaluation),
        payoffs(survey, plan, classes),
        format!(
            "On these rows, zkv commit --contradicted lists {} of the mislabelled rows and {} of the sound ones.",
            percent(survey.own_check.wrong_listed.mean),
            percent(survey.own_check.sound_listed.mean),
        ),
    ];
    sections.join("\n\n")
}

fn shapes_table(evaluation: &Evaluation, plan: &Plan) -> String {
    let aurocs = |name: String, all: &Detection, within: &Detection| {
        let mut row = vec![name, auroc(all.mislabelled), auroc(all.noisy)];
        if !plan.balance {
            row.push(format!("{}, {}", auroc(within.mislabelled), auroc(within.noisy)));
        }
        row
    };
    let mut header = vec!["method", "mislabelled", "noisy"];
    if !plan.balance {
        header.push("within classes");
    }
    header.extend(["payout ±", "prove", "memory", "proof"]);
    let mut rows = vec![
        header.into_iter().map(String::from).collect(),
        aurocs("KNN-Shapley".into(), &evaluation.knn, &evaluation.knn_within_classes),
    ];
    for candidate @ Candidate { shape, estimate, .. } in &evaluation.candidates {
        let mark = if *shape == evaluation.default { " (default)" } else { "" };
        let mut row = aurocs(format!("LSH {shape}{mark}"), &candidate.detection, &candidate.within_classes);
        row.extend([
            percent(candidate.payout_spread()),
            format!("{:.2} s", estimate.seconds),
            format!("{} MB", text::grouped(estimate.memory_bytes.div_ceil(1_000_000))),
            format!("{:.1} MB", estimate.proof_bytes as f64 / 1e6),
        ]);
        rows.push(row);
    }
    console::table(&rows, 1)
}

fn legend(plan: &Plan) -> String {
    let within = "\nWithin classes, both AUROCs compare only rows with the same label. Go by those: the others can be high\n\
                  just because most spoiled rows have a rare label.";
    format!(
        "AUROC is the mean of {} trials. Payout ± is the largest standard deviation of a provider's payout\n\
         from seed to seed, relative to that payout. Costs are estimates for one trial's market with --threads {}.{}",
        plan.trials,
        rayon::current_num_threads(),
        if plan.balance { "" } else { within },
    )
}

fn recommendation(survey: &Survey, plan: &Plan, payoff_given: &str) -> String {
    let distance = survey.recommended_distance;
    let evaluation = survey.by(distance);
    let shape = evaluation.candidates[evaluation.recommended].shape;
    let rule = &survey.payoffs[survey.recommended_payoff].rule;

    let mut flags = format!("--tables {} --depth {}", shape.tables, shape.depth);
    if let Some(axes) = plan.axes {
        flags += &format!(" --reduce {axes}");
    }
    if distance != Distance::Cosine {
        flags += &format!(" --distance {distance}");
    }
    match rule {
        PayoffRule::Accuracy => {}
        PayoffRule::Costs(_) => flags += &format!(" --payoff {}", shell_word(payoff_given)),
        named => flags += &format!(" --payoff {named}"),
    }
    let reason = match rule {
        PayoffRule::Accuracy if survey.is_skewed => {
            "The classes are skewed, but too many for any payoff but accuracy."
        }
        PayoffRule::Accuracy => "No class is rare, so the default payoff, accuracy, suits the table.",
        PayoffRule::Balanced => "The classes are skewed, and the balanced payoff weighs them alike.",
        PayoffRule::Ordinal => {
            "The classes are ordered, and the ordinal payoff lets a near miss earn a part."
        }
        _ => "The payoff is your own.",
    };
    let again = if *rule == plan.payoff {
        ""
    } else {
        "\nRun this again with that payoff to choose the shape for it."
    };
    format!(
        "Recommended: {flags}\n\
         It is the quickest shape within {TOLERANCE} of the best mean AUROC by {distance} distance. In a larger market,\n\
         add 1 to the depth for each doubling of the rows.\n{reason}{again}"
    )
}

fn classes_table(candidate: &Candidate) -> String {
    let figure = |summary: Option<Summary>| summary.map_or("-".into(), auroc);
    let mut rows = vec![["label", "mislabelled", "noisy"].map(String::from).to_vec()];
    for class in candidate.by_class.iter().take(MOST_CLASSES) {
        rows.push(vec![text::harmless_line(&class.class), figure(class.mislabelled), figure(class.noisy)]);
    }
    match candidate.by_class.len().saturating_sub(MOST_CLASSES) {
        0 => console::table(&rows, 1),
        more => format!("{}\nand {} more, which --json gives", console::table(&rows, 1), grouped(more)),
    }
}

fn shares_table(shares: &[Share]) -> String {
    let mut rows = vec![["rows", "mean", "deviation", "least", "most"].map(String::from).to_vec()];
    for share in shares {
        let Summary { mean, deviation, least, most, .. } = share.of_budget;
        rows.push(
            [grouped(share.rows)].into_iter().chain([mean, deviation, least, most].map(percent)).collect(),
        );
    }
    console::table(&rows, 0)
}

fn copying(evaluation: &Evaluation) -> String {
    let copies = evaluation.copying.iter().map(|c| format!("{} times, {}", c.copies, percent(c.of_budget)));
    format!("If the smallest sends each row {}.", Vec::from_iter(copies).join("; "))
}

fn payoffs(survey: &Survey, plan: &Plan, classes: &[String]) -> String {
    let line = |name: &str, cell: &dyn Fn(&PayoffTrial) -> String| {
        Vec::from_iter([name.to_owned()].into_iter().chain(survey.payoffs.iter().map(cell)))
    };
    let mut rows = vec![line("it sends", &|trial| trial.rule.to_string())];
    rows.extend(Cheat::ALL.map(|cheat| line(cheat.description(), &|trial| percent(trial.earned(cheat)))));
    rows.push(Vec::new());
    rows.push(line("AUROC, mislabelled", &|trial| auroc(trial.mislabelled)));
    rows.push(line("AUROC, mislabelled, within classes", &|trial| auroc(trial.mislabelled_within_classes)));
    let others = match survey.rare.len() - 1 {
        0 => String::new(),
        more => format!(", and the rare rows include {} more of the small classes", grouped(more)),
    };
    format!(
        "What the holder of a tenth of the rows would earn under each payoff, at {} by {} distance.\n\
         The common label is {:?} and the rare one {:?}{others}.\n\n{}\n\n\
         No payoff stops copies or junk from earning. Limit each provider's rows with zkv terms --invite.",
        survey.compared_at,
        plan.distance,
        classes[survey.commonest],
        classes[survey.rarest],
        console::table(&rows, 1),
    )
}

fn auroc(summary: Summary) -> String {
    format!("{:.3}", summary.mean)
}

fn percent(fraction: f64) -> String {
    format!("{:.2}%", 100.0 * fraction)
}
