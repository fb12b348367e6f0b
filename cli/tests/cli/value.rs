//! Values with no proof.

use std::process::Stdio;

use crate::market::{SHAPE, TABLES, column, table};
use crate::support::{Sandbox, assert_says};

/// The expected numbers come from an independent implementation in NumPy.
#[test]
fn values_and_payouts_are_the_known_ones() {
    let printed = Sandbox::with_tables()
        .ok(&format!("value {TABLES} {SHAPE} --scaling none --seed {}", "07".repeat(32)));
    assert!(printed.out.starts_with("provider,row,value\neast,1,"));
    assert_eq!(
        column(&printed.out, 2)[47..],
        [
            "-0.0003129367244148011",
            "0.01865641298540149",
            "0.011736080495935226",
            "-0.00009675951410318777",
            "0.017591394743218573"
        ]
    );
    assert_says(
        &printed.err,
        &[
            "east would be paid 624120130803424\n",
            "north would be paid 297031152719815\n",
            "west would be paid 78848716476760\n",
        ],
    );
}

#[test]
fn the_default_seed_is_zeros() {
    let sandbox = Sandbox::with_tables();
    let seeded = |digit: &str| sandbox.ok(&format!("value {TABLES} --seed {}", digit.repeat(64))).out;
    assert_eq!(sandbox.ok(&format!("value {TABLES}")).out, seeded("0"));
    assert_ne!(seeded("0"), seeded("1"));
}

/// With one neighbour, a row is worth 1/2 for the validation row that it alone gets right, and each far
/// row adds nothing: it is wrong alone, and never the nearest in company.
#[test]
fn knn_values_a_game_that_can_be_worked_by_hand() {
    let sandbox = Sandbox::new();
    sandbox.write("buyer.csv", "u,v,label\n1,0,ash\n0,1,birch\n");
    sandbox.write("lab.csv", "u,v,label\n9,1,ash\n1,9,birch\n");
    let value = "value --validation buyer.csv --provider lab=lab.csv --scaling none --neighbours 1";
    assert_eq!(
        sandbox.ok(&format!("{value} --method knn")).out,
        "provider,row,value\nlab,1,0.5\nlab,2,0.5\n"
    );
    sandbox.fails(2, value, &["--method knn"]);
}

#[test]
fn a_reader_that_leaves_is_no_error() {
    let sandbox = Sandbox::with_tables();
    sandbox.write("east.csv", table(5, 5000));
    let mut command = sandbox.command(&format!("value {TABLES} --tables 2"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(0));
    assert!(String::from_utf8(output.stderr).unwrap().lines().all(|line| line.starts_with("note: ")));
}

#[test]
fn values_go_to_a_file_or_as_json_with_ids_and_shares() {
    let sandbox = Sandbox::new();
    for (name, seed) in [("buyer", 1), ("a", 2)] {
        let text = table(seed, 12);
        let lines = text.lines().enumerate().map(|(row, line)| {
            format!("{line},{}\n", if row == 0 { "id".into() } else { format!("k{row}") })
        });
        sandbox.write(&format!("{name}.csv"), String::from_iter(lines));
    }
    let value = "value --validation buyer.csv --provider a=a.csv";
    let plain = sandbox.ok(value);
    assert!(
        plain.out.starts_with("provider,row,value\n") && plain.err.contains("a has 100.00% of the value")
    );
    assert_eq!(column(&sandbox.ok(&format!("{value} --id id")).out, 3)[..2], ["k1", "k2"]);
    let provider = &sandbox.ok(&format!("{value} --json --budget 50")).json()["providers"][0];
    assert_eq!([&provider["name"], &provider["payout"], &provider["ids"][11]], ["a", "50", "k12"]);
    assert_eq!(provider["values"][0], column(&plain.out, 2)[0].parse::<f64>().unwrap());
    for options in ["--out v.csv", "--json --budget 7 --out v.json", "--json --out v.json", "--out v.csv"] {
        assert_eq!(sandbox.ok(&format!("{value} {options}")).out, "");
    }
    assert_eq!(sandbox.text("v.csv"), plain.out);
    sandbox.fails(2, &format!("{value} --out a.csv"), &["not an earlier result"]);

    let seeded = |seed: &str| sandbox.ok(&format!("{value} --seed {seed}")).out;
    assert_eq!([seeded("0"), seeded("42")], [plain.out.clone(), seeded(&format!("2a{}", "0".repeat(62)))]);
    assert_ne!(seeded("42"), plain.out);
    sandbox.fails(2, &format!("{value} --budget 12.50"), &["smallest unit", "1250"]);
}

#[test]
fn a_provider_may_have_several_files_and_another_name_for_the_label() {
    let sandbox = Sandbox::with_tables();
    let whole = sandbox.ok("value --validation buyer.csv --provider a=east.csv").out;
    let text = sandbox.text("east.csv").replace("label", "tree");
    let lines = Vec::from_iter(text.lines());
    sandbox.write("1.csv", lines[..9].join("\n"));
    sandbox.write("2.csv", [&lines[..1], &lines[9..]].concat().join("\n"));
    let tables = "--validation buyer.csv --provider a=1.csv --provider a=2.csv";
    sandbox.fails(2, &format!("value {tables}"), &["1.csv", "--provider-label NAME=COLUMN"]);
    sandbox.fails(2, &format!("value {tables} --provider-label b=tree"), &["no --provider"]);
    assert_eq!(sandbox.ok(&format!("value {tables} --provider-label a=tree")).out, whole);

    sandbox.ok(&format!("run {tables} --provider-label a=tree --tables 4 --out m"));
    sandbox.ok("check m/private/a.receipt --proof m/public/proof.zkv --label tree --data 1.csv --data 2.csv");
    let key = "--key m/private/a.delivery --statement m/public/statement.json";
    sandbox.ok(&format!("accept 1.csv 2.csv {key}"));
    sandbox.exits(1, &format!("accept 2.csv 1.csv {key}"));
    let commit = "commit 1.csv 2.csv --label tree --terms m/public/terms.json --name b --out b";
    assert!(sandbox.ok(commit).out.contains("Committed 30 rows"));
}

#[test]
fn the_buyer_s_notices_come_before_a_provider_s_error() {
    let sandbox = Sandbox::with_tables();
    sandbox.edit("buyer.csv", "label", "tree");
    sandbox.write("west.csv", "p,q\n1,2\n");
    for command in ["value", "screen", "run --out m"] {
        sandbox.fails(
            2,
            &format!("{command} {TABLES}"),
            &["\"tree\" is taken for the label", "error: west.csv"],
        );
    }
}

#[test]
fn an_id_cannot_drive_the_terminal_and_a_file_keeps_it_whole() {
    const ID: &str = "\u{1b}[2J\u{9b}x";
    let sandbox = Sandbox::with_tables();
    for name in ["buyer", "east"] {
        let table = sandbox.text(&format!("{name}.csv"));
        let rows = table.lines().enumerate().map(|(row, line)| match row {
            0 => format!("{line},id\n"),
            _ => format!("{line},{ID}{row}\n"),
        });
        sandbox.write(&format!("{name}.csv"), rows.collect::<String>());
    }
    let value = "value --validation buyer.csv --provider east=east.csv --id id";
    let json = sandbox.ok(&format!("{value} --json"));
    assert_eq!(json.json()["providers"][0]["ids"][0], format!("{ID}1"));
    for printed in [sandbox.ok(value).out, json.out] {
        assert!(!printed.contains(['\u{1b}', '\u{9b}']), "{printed:?}");
    }
    sandbox.ok(&format!("{value} --out values.csv"));
    assert_says(&sandbox.text("values.csv"), &[ID]);
}
