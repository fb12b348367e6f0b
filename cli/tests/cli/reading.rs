//! Markets by Euclidean distance, and with a label in bins.

use serde_json::{Value, json};

use crate::market::column;
use crate::support::{Sandbox, assert_says};

const TABLES: &str = "--validation buyer.csv --provider a=a.csv";

/// One feature, and a price that rises with it. The provider's first five rows have a price that is far off.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, rows, wrong) in [("buyer", 120, 0), ("a", 200, 5)] {
        let line = |row: usize| {
            let size = (row * 37 + rows) % 200;
            let price = if row < wrong { size / 100 * 100 + (size + 50) % 100 } else { size };
            format!("{size},{}\n", 100 + 7 * price)
        };
        sandbox.write(
            &format!("{name}.csv"),
            "size,target\n".to_owned() + &String::from_iter((0..rows).map(line)),
        );
    }
    sandbox
}

#[test]
fn with_one_feature_only_euclidean_distance_finds_wrong_labels() {
    let sandbox = sandbox();
    // How many of the five wrong rows are among the 20 least valued, with ties against them.
    let found = |options: &str| {
        let printed = sandbox.ok(&format!("value {TABLES} --bins 450,800,1150 {options}"));
        assert_eq!(printed.err.contains("--distance euclidean"), !options.contains("euclidean"));
        let values =
            Vec::from_iter(column(&printed.out, 2).iter().map(|value| value.parse::<f64>().unwrap()));
        values[..5]
            .iter()
            .filter(|&wrong| values.iter().filter(|&value| value <= wrong).count() <= 20)
            .count()
    };
    for method in ["--method lsh", "--method knn"] {
        assert_eq!(found(method), 0);
        assert!(found(&format!("{method} --distance euclidean")) >= 4, "{method}");
    }
    let evaluation = sandbox.ok("evaluate a.csv --bins 4 --shapes default --json").json();
    assert_eq!([&evaluation["distance"], &evaluation["recommended_distance"]], ["cosine", "euclidean"]);
    assert_eq!(evaluation["knn"], evaluation["cosine"]["knn"]);
    assert_says(
        &sandbox.ok("evaluate a.csv --bins 4 --shapes default").out,
        &["--depth 6 --distance euclidean"],
    );
}

#[test]
fn such_a_market_goes_through_every_step_and_gives_the_values_of_value() {
    let (sandbox, options) = (sandbox(), "--bins 4 --distance euclidean --tables 8");
    let offered = sandbox.ok(&format!("terms buyer.csv --out m {options}")).out;
    assert_says(&offered, &["by euclidean distance, 4 bins", "near its quantiles", "typical length"]);
    assert_eq!(serde_json::from_slice::<Value>(&sandbox.read("m/public/terms.json")).unwrap()["version"], 2);
    sandbox.write("operator.pub", sandbox.ok("keygen operator.key").out);
    sandbox.commit("a", "m");
    for step in [
        "seal m",
        "send m --to operator.pub",
        "screen m --key operator.key",
        "prove m --key operator.key",
        "check m/private/a.voucher --proof m/public/proof.zkv --commitment m/public/a.commitment",
        "check m/private/a.receipt --proof m/public/proof.zkv --data a.csv",
        "accept a.csv --key m/private/a.delivery --statement m/public/statement.json",
    ] {
        sandbox.ok(step);
    }
    let verified = sandbox.verify(0, "m/public/proof.zkv", "--json").json();
    assert_eq!(
        [&verified["distance"], &verified["edges"]],
        [&json!("euclidean"), &json!([450.0, 800.0, 1100.0])]
    );
    let values =
        sandbox.ok(&format!("value {TABLES} {options} --seed {}", verified["seed"].as_str().unwrap())).out;
    assert_eq!(column(&values, 2), column(&sandbox.text("m/private/a.scores.csv"), 1));
}

#[test]
fn terms_with_neither_option_stay_in_version_one() {
    assert_says(&Sandbox::committed("--distance cosine").text("m/public/terms.json"), &["\"version\": 1"]);
}

#[test]
fn a_continuous_label_is_refused_until_it_has_good_bins() {
    let sandbox = sandbox();
    sandbox.fails(2, &format!("value {TABLES}"), &["buyer.csv", "regression", "--bins"]);
    for bad in ["1", "5000", "3,2", "1,1", "inf,", "nan,", "a,b", ",", "4 --classes 1,2"] {
        sandbox.fails(2, &format!("value {TABLES} --bins {bad}"), &["--bins"]);
    }
    for (bins, last) in [("800,", "[800, inf)"), ("-1.5,2", "[2, inf)"), ("2.5", "[2.5, inf)")] {
        assert_says(&sandbox.ok(&format!("terms buyer.csv --out m{bins} --bins {bins}")).out, &[last]);
    }
}

#[test]
fn a_column_s_name_is_never_taken_for_a_remark() {
    let sandbox = Sandbox::new();
    let rows: String =
        (0..30).map(|row| format!("€{row},x{row},{},{},{}\n", row % 7, row % 5, row % 2)).collect();
    sandbox.write("prices.csv", format!("price,price is in USD,b,c,label\n{rows}"));
    sandbox.ok("terms prices.csv --ignore 2 --out m");
    sandbox.ok("commit prices.csv --terms m/public/terms.json --name east --out m");
    sandbox.write("dollars.csv", sandbox.text("prices.csv").replace('€', "$"));
    sandbox.fails(
        2,
        "commit dollars.csv --terms m/public/terms.json --name west --out m",
        &["amounts are in €"],
    );
}
