//! Payoffs, money, and the other terms that only format 3 holds.

use serde_json::{Value, json};
use zkv_core::market::{JsonFile, Statement, Terms};

use crate::market::{TABLES, column, table};
use crate::support::{Sandbox, assert_says};

const COSTS: &str = "label,ash,birch,cedar\nash,4,-1,-7\nbirch,0,9,1\ncedar,-2,0,30\n";
const SHAPE: &str = "--tables 6 --depth 3";

/// Rows of two classes that overlap, of which every tenth is rare. `label` gives what a rare one is called.
fn skewed(seed: u64, rows: usize, label: &str) -> String {
    let noise = table(seed, rows);
    let row = |(number, line): (usize, &str)| {
        let features = line.split(',').take(4).map(|cell| cell.parse::<i64>().unwrap());
        let noise = features.enumerate().map(|(feature, x)| x - if feature == number % 3 { 30 } else { 0 });
        let (shift, label) = if number % 10 == 0 { (10, label) } else { (0, "no") };
        noise.map(|x| format!("{},", x + shift)).collect::<String>() + label + "\n"
    };
    "a,b,c,d,label\n".to_owned() + &noise.lines().skip(1).enumerate().map(row).collect::<String>()
}

#[test]
fn a_market_with_every_term_goes_through_every_step() {
    let sandbox = Sandbox::with_tables();
    sandbox.keygen("operator");
    sandbox.write("costs.csv", COSTS);
    sandbox.write("invited.csv", "name,rows\neast,30\nnorth,\nsouth,9\nwest,4\n");
    let earlier = sandbox.ok("terms buyer.csv --out earlier --json").json();
    let terms = sandbox.ok(&format!(
        "terms buyer.csv --out m {SHAPE} --payoff costs.csv --currency EUR --budget 12500.50 --buyer Acme \
         --title Trees-2026 --key earlier/private/buyer.key --operator operator.pub --invite invited.csv --json"
    ));
    let payoff = json!([[4, -1, -7], [0, 9, 1], [-2, 0, 30]]);
    assert_eq!(terms.json()["buyer_key"], earlier["buyer_key"]);
    assert_eq!(terms.json()["budget"], "1250050");
    assert_eq!(terms.json()["payoff"], payoff);
    let older_reader = Terms::from_json(&sandbox.read("m/public/terms.json"));
    assert_says(&older_reader.unwrap_err().to_string(), &["version 3"]);

    let commit = |table: &str, name: &str| {
        format!("commit {table} --terms m/public/terms.json --name {name} --out m --json")
    };
    assert_eq!(
        sandbox.ok(&commit("east.csv", "east")).json()["class_counts"],
        json!({"ash": 10, "birch": 10, "cedar": 10})
    );
    sandbox.commit("north", "m");
    for name in ["west", "stranger"] {
        assert_eq!(sandbox.exits(2, &commit("west.csv", name)).json()["code"], "not_invited");
    }
    sandbox.fails(2, "seal m --format 2", &["need format 3"]);
    let sealed = sandbox.ok("seal m --json");
    assert_says(&sealed.err, &["south is invited", "west is invited"]);

    sandbox.keygen("other");
    assert_eq!(sandbox.exits(2, "send m --to other.pub --json").json()["code"], "bad_key");
    assert_eq!(sandbox.ok("send m --json").json()["operator"], sandbox.text("operator.pub").trim());
    let screened = sandbox.ok("screen m --key operator.key --json").json();
    let proved = sandbox.ok("prove m --key operator.key --json").json();
    assert_eq!(proved["fingerprint"], sealed.json()["fingerprint"]);
    assert_eq!(sandbox.verify(0, "m/public/proof.zkv", "--json").json()["payoff"], payoff);

    let seed = Statement::from_json(&sandbox.read("m/public/statement.json")).unwrap().seed();
    let valued = sandbox.ok(&format!(
        "value --validation buyer.csv --provider east=east.csv --provider north=north.csv {SHAPE} --seed {seed} \
         --payoff costs.csv --currency EUR --budget 12500.50 --json"
    ));
    let east = |result: &Value, field: &str| result["providers"][0][field].clone();
    assert_eq!(east(&valued.json(), "payout"), east(&proved, "payout"));
    assert!(east(&proved, "spread").as_f64().unwrap() > 0.0);
    assert_eq!(east(&valued.json(), "spread"), east(&proved, "spread"));
    assert_eq!(east(&screened, "spread"), east(&proved, "spread"));
    let scores = sandbox.text("m/private/east.scores.csv");
    let values = Value::from_iter(column(&scores, 1).iter().map(|value| value.parse::<f64>().unwrap()));
    assert_eq!(values, east(&valued.json(), "values"));

    let checked = sandbox.ok("check m/private/east.receipt --proof m/public/proof.zkv --data east.csv \
         --commitment m/public/east.commitment --report r.html");
    assert_says(&checked.out, &["of a budget of 12,500.50 EUR", "Trees-2026", "Acme", "passed  Your roster"]);
    for report in ["r.html", "m/private/report.html"] {
        assert_says(&sandbox.text(report), &["12,500.50 EUR", "Trees-2026", "Value by class", "cedar"]);
    }
    let accepted = sandbox
        .ok("accept east.csv --key m/private/east.delivery --statement m/public/statement.json --json");
    assert_eq!(accepted.json()["rows"], 30);
}

#[test]
fn only_a_new_term_makes_terms_of_a_new_version_and_a_lasting_key_makes_no_two_alike() {
    let sandbox = Sandbox::with_tables();
    sandbox.ok("terms buyer.csv --out plain --payoff accuracy");
    assert!(Terms::from_json(&sandbox.read("plain/public/terms.json")).is_ok());
    let hash = |out: &str| {
        sandbox.ok(&format!("terms buyer.csv --key plain/private/buyer.key --out {out} --json")).json()["terms_hash"].clone()
    };
    assert_ne!(hash("first"), hash("second"));
}

#[test]
fn a_wrong_term_is_refused_as_json_and_leaves_nothing() {
    let sandbox = Sandbox::with_tables();
    sandbox.write("costs.csv", COSTS.replace("cedar", "oak"));
    for (options, code) in [
        ("--budget 12.50", "wrong_call"),
        ("--budget 12.505 --currency EUR", "wrong_call"),
        ("--currency euros", "wrong_call"),
        ("--payoff balance", "wrong_call"),
        ("--payoff costs.csv", "wrong_call"),
        ("--no-such-option", "wrong_call"),
        ("--key nowhere.key", "unreadable_file"),
        ("--key buyer.csv", "bad_key"),
        ("--operator age1", "bad_key"),
        ("--invite buyer.csv", "bad_table"),
    ] {
        let error = sandbox.exits(2, &format!("terms buyer.csv --out m --json {options}")).json();
        assert_eq!(error["code"], code, "{options}");
        assert!(!sandbox.path("m").exists());
    }
}

#[test]
fn with_a_rare_class_accuracy_is_warned_of_and_only_balanced_pays_for_the_truth() {
    let sandbox = Sandbox::new();
    sandbox.write("buyer.csv", skewed(1, 600, "yes"));
    sandbox.write("others.csv", skewed(2, 2000, "yes"));
    sandbox.write("honest.csv", skewed(3, 500, "yes"));
    sandbox.write("lying.csv", skewed(3, 500, "no"));
    for method in ["lsh", "knn"] {
        let share = |table: &str, payoff: &str| {
            let valued = sandbox.ok(&format!(
                "value --validation buyer.csv --provider own={table}.csv --provider others=others.csv \
                 --method {method} --payoff {payoff} --json"
            ));
            assert_eq!(valued.err.contains("Use --payoff balanced"), payoff == "accuracy");
            valued.json()["providers"][0]["share"].as_f64().unwrap()
        };
        assert!(share("lying", "accuracy") > share("honest", "accuracy"), "{method}");
        assert!(share("lying", "balanced") < share("honest", "balanced") / 2.0, "{method}");
    }
    assert_says(&sandbox.ok("terms buyer.csv --payoff balanced --out t").out, &["each class's share"]);

    sandbox.ok("run --validation buyer.csv --provider own=honest.csv --provider others=others.csv --tables 8 --out m");
    let report = sandbox.text("m/private/own.report.html");
    assert_says(&report, &["true rows of a class that is rare"]);
    assert!(!report.contains("wrong label"));
}

#[test]
fn a_wrong_label_is_listed_on_request_and_suggested_in_the_report() {
    let sandbox = Sandbox::with_tables();
    sandbox.write("east.csv", table(2, 90) + "60,0,0,0,cedar\n");
    sandbox.ok(&format!("run {TABLES} {SHAPE} --out m"));
    assert_says(&sandbox.text("m/private/east.report.html"), &["may be a wrong label"]);
    let commit = "commit east.csv --terms m/public/terms.json --name east --contradicted";
    let worst = &sandbox.ok(&format!("{commit} --out a --json")).json()["contradicted"][0];
    assert_eq!(
        [&worst["row"], &worst["label"], &worst["likelier"]],
        [&json!(91), &json!("cedar"), &json!("ash")]
    );
    assert_says(&sandbox.ok(&format!("{commit} --out b")).out, &["\n91   cedar  ash\n"]);
}

#[test]
fn terms_warn_when_large_buckets_would_lose_precision() {
    let sandbox = Sandbox::with_tables();
    sandbox.write("costs.csv", COSTS.replace("30", "1999"));
    let warns = |options: &str| {
        let terms =
            sandbox.ok(&format!("terms buyer.csv --expected-rows 500000 --out {} {options}", options.len()));
        terms.err.contains("lose precision")
    };
    assert!(!warns("--depth 4"));
    assert!(warns("--depth 4 --payoff costs.csv"));
}
