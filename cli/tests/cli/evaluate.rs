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
        ("--label nowhere", "nowhere"),
    ] {
        sandbox.fails(2, &format!("evaluate {FILE} {options}"), &[words]);
    }
}
