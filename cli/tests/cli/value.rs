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
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}
