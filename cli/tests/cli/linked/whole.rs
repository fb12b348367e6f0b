//! Whole markets, with an honest hub.

use super::{Serving, Stage, those};
use crate::market::{column, table};
use crate::support::{Sandbox, assert_says};

#[test]
fn forty_providers_need_one_command_each_and_the_buyer_three() {
    let stage = Stage::new("");
    let names = Vec::from_iter((1..=40).map(|number| format!("p{number:02}")));
    let (late, absent, twice, mistaken) = ("p07", "p13", "p21", "p34");
    stage.write("providers.csv", format!("name\n{}\n", names.join("\n")));
    for (name, seed) in names.iter().zip(100..) {
        stage.write(&format!("{name}.csv"), table(seed * 7919, 6));
    }
    stage.write("minutes.csv", "item,owner\nbudget,Ann\n");
    let join = |name: &str| stage.join(name, &format!("{name}.csv"));
    let sealed =
        Vec::from_iter(names.iter().filter(|name| ![late, absent].contains(&name.as_str())).cloned());

    stage.ok(&stage.terms("m", ""));
    stage.refuses(2, &stage.join(mistaken, "minutes.csv"), "bad_table");
    stage.ok(&stage.join(mistaken, "east.csv"));
    for name in &sealed {
        assert_eq!(stage.json(&join(name))["replaced"], name == mistaken);
    }
    let uploads = stage.proxy.calls("PUT /upload").len();
    assert_says(&stage.ok(&join(twice)).err, &["nothing was sent"]);
    assert_eq!(stage.proxy.calls("PUT /upload").len(), uploads);
    let status = stage.json("status m");
    assert_eq!((&status["state"], &status["next"]), (&"open".into(), &"providers".into()));
    assert_eq!(those(&status, "joined"), sealed);

    assert_says(&stage.ok("seal m").err, &["p07 is invited, but", "p13 is invited, but"]);
    stage.refuses(2, &join(late), "sealed_already");
    stage.ok("settle m --csv payments.csv");
    let payments = stage.text("payments.csv");
    assert_eq!(column(&payments, 0), sealed);
    for (name, payout) in sealed.iter().zip(column(&payments, 2)) {
        assert_eq!(stage.json(&format!("check {name}"))["payout"], payout);
    }

    // The same statement, proved from files.
    stage.copy("m/public/statement.json", "files/public/statement.json");
    stage.copy("m/private/buyer.opening", "files/private/buyer.opening");
    for name in &sealed {
        let serial = if name == mistaken { 2 } else { 1 };
        stage.copy(
            &format!("{name}/private/entries/{serial}/{name}.opening"),
            &format!("files/private/{name}.opening"),
        );
    }
    stage.ok("prove files --totals-only");
    assert!(stage.read("files/public/proof.zkv") == stage.read("m/public/proof.zkv"));
    for folder in ["files", "m"] {
        let options =
            format!("--complete --csv --voucher {}", stage.path(&format!("{folder}/private")).display());
        assert_eq!(stage.verify(0, &format!("{folder}/public/proof.zkv"), &options).out, payments);
    }
    stage.ok(&format!(
        "accept {mistaken}.csv --key {mistaken}/private/{mistaken}.delivery --statement m/public/statement.json"
    ));
}

#[test]
fn only_a_named_provider_gets_a_receipt_and_nobody_needs_the_hub_again() {
    let stage = Stage::joined();
    stage.refuses(1, "check east", "not_proved");
    stage.refuses(1, "settle m", "not_proved");
    stage.refuses(2, "seal m --receipt south", "bad_name");
    assert_eq!(stage.json("seal m --dry-run")["providers"].as_array().unwrap().len(), 3);
    assert_eq!(stage.json("status m")["state"], "open");
    stage.ok("seal m --receipt east");
    let settled = stage.json("settle m");

    let east = stage.json("check east --scores scores.csv");
    assert_eq!(
        (&east["receipt_checked"], &east["payout"]),
        (&true.into(), &settled["providers"][0]["payout"])
    );
    assert_eq!(stage.text("scores.csv").lines().count(), 31);
    stage.ok("check east --data east.csv");
    stage.refuses(1, "check east --data north.csv", "other_table");
    stage.refuses(2, "check north --scores scores.csv", "wrong_call");
    stage.refuses(2, "seal m --without west", "proved_already");
    assert_eq!(stage.json("seal m")["fingerprint"], settled["fingerprint"]);

    // A roster that is first seen with its proof counts for nothing, however often it is asked for.
    stage.ok("status west");
    assert_says(&stage.ok("check west").out, &["did not fetch it before the proof"]);
    stage.proxy.behave(|_, _| None);
    assert_eq!(stage.json("check west")["roster_checked"], false);
    assert_eq!(stage.json("check east"), east);
    assert_eq!(stage.json("settle m"), settled);
}

#[test]
fn the_demo_prints_links_that_work() {
    let sandbox = Sandbox::new();
    let demo = Serving::start(&mut sandbox.command("demo --hub --out trial"), "Ctrl-C");
    let lines = demo.printed.lines().filter(|line| line.starts_with("  "));
    let script = Vec::from_iter(lines).join("\n");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-ec", &script]).current_dir(sandbox.path("")).env("HOME", sandbox.path("home"));
    assert_says(
        &crate::support::finish(0, &mut shell).out,
        &["Joined as clinic-west", "to pay", "passed  Your total"],
    );
}
