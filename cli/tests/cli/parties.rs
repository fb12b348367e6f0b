//! Whole markets: by separate parties, by `run`, and by `demo`.

use crate::market::{PROVIDERS, SHAPE, TABLES, column};
use crate::support::{Sandbox, assert_says};

/// `zkv value` is pinned to an independent implementation in `value.rs`, so this pins the payouts too.
#[test]
fn separate_parties_with_only_their_own_files_reach_the_right_payouts() {
    let tables = Sandbox::with_tables();
    let send = |from: &Sandbox, to: &Sandbox, path: &str| to.write(path, from.read(path));
    let [buyer, operator, auditor] = [(); 3].map(|()| Sandbox::new());

    send(&tables, &buyer, "buyer.csv");
    let terms = buyer.ok(&format!("terms buyer.csv --out m {SHAPE}"));
    assert_says(&terms.out, &["make public", "centre and scale", "24 rows", "birch"]);
    send(&buyer, &operator, "m/private/buyer.opening");
    let providers = PROVIDERS.map(|(name, _)| {
        let provider = Sandbox::new();
        send(&tables, &provider, &format!("{name}.csv"));
        send(&buyer, &provider, "m/public/terms.json");
        provider.commit(name, "m");
        send(&provider, &buyer, &format!("m/public/{name}.commitment"));
        send(&provider, &operator, &format!("m/private/{name}.opening"));
        provider.remove(&format!("m/private/{name}.opening"));
        (name, provider)
    });
    let roster = buyer.ok("seal m").out;
    send(&buyer, &operator, "m/public/statement.json");
    operator.ok("prove m");

    send(&operator, &auditor, "m/public/proof.zkv");
    let proved = auditor.verify(0, "m/public/proof.zkv", "--json").json();
    let [seed, fingerprint] = ["seed", "fingerprint"].map(|field| proved[field].as_str().unwrap());
    assert_says(&roster, &["east", "north", "west", "17", fingerprint]);

    let expected = tables.ok(&format!("value {TABLES} {SHAPE} --seed {seed}"));
    let mut values = column(&expected.out, 2).into_iter();
    for (name, provider) in providers {
        let receipt = format!("m/private/{name}.receipt");
        send(&operator, &provider, &receipt);
        send(&operator, &provider, "m/public/proof.zkv");
        let options = format!("--fingerprint {fingerprint} --scores scores.csv --json");
        let checked =
            provider.ok(&format!("check {receipt} --proof m/public/proof.zkv --data {name}.csv {options}"));
        let checked = checked.json();
        assert_says(
            &expected.err,
            &[&format!("{name} would be paid {}\n", checked["payout"].as_str().unwrap())],
        );

        let scores = provider.text("scores.csv");
        assert_eq!(scores, operator.text(&format!("m/private/{name}.scores.csv")));
        assert!(column(&scores, 1).into_iter().all(|value| Some(value) == values.next()));
        let total: i64 = column(&scores, 2).iter().map(|score| score.parse::<i64>().unwrap()).sum();
        assert_eq!(checked["total"], total.to_string());
    }
    assert_eq!(values.next(), None);
}

#[test]
fn a_reduced_market_proves_the_reduced_values() {
    let sandbox = Sandbox::with_tables();
    sandbox.ok(&format!("run {TABLES} {SHAPE} --reduce 2 --out m"));
    let proved = sandbox.verify(0, "m/public/proof.zkv", "--json").json();
    assert_eq!(proved["axes"], 2);
    let value = format!("value {TABLES} {SHAPE} --seed {}", proved["seed"].as_str().unwrap());
    let scores = sandbox.text("m/private/east.scores.csv");
    assert_eq!(column(&scores, 1), column(&sandbox.ok(&format!("{value} --reduce 2")).out, 2)[..30]);
    assert_ne!(column(&scores, 1), column(&sandbox.ok(&value).out, 2)[..30]);
    sandbox.ok("check m/private/east.receipt --proof m/public/proof.zkv --data east.csv");
    sandbox.fails(2, "terms buyer.csv --reduce 5 --out n", &["--reduce", "buyer.csv", "at most 4"]);
}

#[test]
fn a_bad_table_leaves_run_free_to_start_again() {
    let sandbox = Sandbox::with_tables();
    sandbox.edit("west.csv", "birch", "elm");
    sandbox.fails(2, &format!("run {TABLES} {SHAPE} --out m"), &["west.csv", "row 2", "elm"]);
    assert!(!sandbox.path("m").exists());
    sandbox.ok(&format!("run {TABLES} {SHAPE} --out m --classes ash,birch,cedar,elm"));
}

#[test]
fn the_demo_pays_least_for_spoiled_rows_and_its_next_command_works() {
    let sandbox = Sandbox::new();
    sandbox.write("zkv-demo/notes", "from an earlier run");
    let demo = sandbox.ok("demo").out;
    assert_says(&demo, &["Wolberg", "payout", "MB", "verifying", "zkv-verify zkv-demo-2/public/proof.zkv"]);
    let a_row = |name: &str| {
        let line = demo.lines().find(|line| line.starts_with(name)).unwrap();
        let words: Vec<&str> = line.split_whitespace().collect();
        words[4].parse::<u64>().unwrap() / words[1].parse::<u64>().unwrap()
    };
    assert!(a_row("clinic-west") < a_row("clinic-north").min(a_row("clinic-south")), "{demo}");
    let (_, check) = demo.trim_end().rsplit_once("zkv check").unwrap();
    assert_says(&sandbox.ok(&format!("check {check}")).out, &["clinic-west", "payout"]);
}
