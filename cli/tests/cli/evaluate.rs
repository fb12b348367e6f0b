//! `zkv evaluate`.

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_says};

const FILE: &str = "data/provider-1.csv";

fn with_table(rows: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("synth --rows {rows} --features 4 --classes 2 --providers 1 --out data"));
    sandbox
}

#[test]
fn the_report_has_the_figures_of_the_json() {
    let (sandbox, call) =
        (with_table(600), format!("evaluate {FILE} --unbalanced --trials 2 --shapes default,8x4"));
    let json: Value = serde_json::from_str(&sandbox.ok(&format!("{call} --json")).out).unwrap();
    assert_eq!((&json["training_rows"], &json["validation_rows"]), (&json!(540), &json!(60)));
    assert_eq!(json["lsh"][0]["shape"], json!({ "tables": 8, "depth": 4 }));
    assert_eq!(json["lsh"][1]["shape"], json["default"]);

    let text = sandbox.ok(&call).out;
    for (name, method) in
        [("KNN-Shapley", &json["knn"]), ("LSH 8x4", &json["lsh"][0]), ("(default)", &json["lsh"][1])]
    {
        let [mislabelled, noisy] =
            ["mislabelled", "noisy"].map(|task| method["auroc"][task]["mean"].as_f64().unwrap());
        assert!(mislabelled > 0.8, "{name}: {mislabelled}");
        let line = text.lines().find(|line| line.contains(name)).unwrap();
        assert_says(line, &[&format!("{mislabelled:.3}  {noisy:.3}")]);
    }
    let shape = &json["recommended"];
    assert_says(&text, &[&format!("Recommended: --tables {} --depth {}\n", shape["tables"], shape["depth"])]);
}

/// A table in which about an eighth of the rows are "yes", mostly those with a large first feature.
fn with_rare_class() -> Sandbox {
    let row = |index: usize| {
        let [a, b, c, luck] = [37, 53, 71, 29].map(|step| index * index * step % (960 + step));
        format!("{a},{b},{c},{}\n", if a + luck / 2 > 1100 { "yes" } else { "no" })
    };
    let sandbox = Sandbox::new();
    sandbox.write("loans.csv", format!("a,b,c,label\n{}", String::from_iter((0..480).map(row))));
    sandbox
}

#[test]
fn skewed_classes_keep_their_shares_and_get_the_balanced_payoff() {
    let sandbox = with_rare_class();
    let call = "evaluate loans.csv --shapes default --trials 3";
    let json = sandbox.ok(&format!("{call} --json")).json();
    assert_eq!((&json["training_rows"], &json["recommended_payoff"]), (&json!(432), &json!("balanced")));
    assert_eq!(json["lsh"][0]["auroc_by_class"][1]["class"], "yes");
    let earned = |payoff: &str| json["payoffs"][payoff]["cheats"]["all_common"]["mean"].as_f64().unwrap();
    assert!(earned("balanced") < 0.75 * earned("accuracy"), "{}", json["payoffs"]);

    let printed = sandbox.ok(call);
    assert_says(&printed.err, &["warning", "--payoff balanced"]);
    assert_says(&printed.out, &["own class shares", "within classes", " --payoff balanced\n"]);
    let line = printed.out.lines().find(|line| line.starts_with("its rows, all labelled common")).unwrap();
    let [accuracy, balanced] =
        ["accuracy", "balanced"].map(|payoff| format!("{:.2}%", 100.0 * earned(payoff)));
    assert_says(line, &[&accuracy, &balanced]);

    let weighed = sandbox.ok(&format!("{call} --json --payoff balanced"));
    assert!(!weighed.err.contains("--payoff"), "{}", weighed.err);
    assert_eq!(
        weighed.json()["lsh"][0]["auroc"]["mislabelled"],
        json["payoffs"]["balanced"]["auroc"]["mislabelled"]
    );
    assert_ne!(weighed.json()["knn"], json["knn"]);
}

#[test]
fn a_file_of_costs_is_tried_beside_the_rules() {
    let sandbox = with_rare_class();
    let call = "evaluate loans.csv --shapes default --trials 1 --payoff costs.csv";
    sandbox.write("costs.csv", "label,yes,no\nno,0,0.5\nyes,0.5,0\n");
    let payoffs = &sandbox.ok(&format!("{call} --json")).json()["payoffs"];
    assert_eq!(payoffs["costs"], payoffs["accuracy"]);
    assert_ne!(payoffs["costs"], payoffs["balanced"]);
    assert_says(&sandbox.ok(call).out, &[" --payoff costs.csv\n"]);

    sandbox.write("costs.csv", "label,yes,maybe\nno,0,1\nyes,1,0\n");
    sandbox.fails(2, call, &["costs.csv", "maybe"]);
}

#[test]
fn a_small_table_gets_a_warning_and_a_tiny_one_an_error() {
    let printed = with_table(100).ok(&format!("evaluate {FILE} --shapes default --reduce 2"));
    assert_says(&printed.err, &["warning", "rough"]);
    assert_says(&printed.out, &["--reduce 2"]);
    with_table(15).fails(2, &format!("evaluate {FILE}"), &[FILE, "needs 20 rows", "--unbalanced"]);
}

#[test]
fn wrong_calls_say_what_is_wrong() {
    let sandbox = with_table(100);
    sandbox.fails(2, "evaluate missing.csv", &["missing.csv"]);
    for (options, words) in [
        ("--shapes 16", "such as 64x10"),
        ("--shapes 16x30", "depth must be from 1 to 20"),
        ("--reduce 5", "5 axes are more than"),
        ("--trials 0", "trials must be from 1"),
        ("--max-rows 5", "Raise --max-rows"),
        ("--payoff fair", "balanced"),
        ("--label nowhere", "nowhere"),
    ] {
        sandbox.fails(2, &format!("evaluate {FILE} {options}"), &[words]);
    }
}
