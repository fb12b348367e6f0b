//! No provider is left out in silence or by a race, and one pass names every bad file.

use std::process::Stdio;

use serde_json::{Value, json};
use zkv_core::market::{JsonFile, Opening, Statement};
use zkv_files::Lock;

use crate::support::{Sandbox, assert_says};

fn providers(sandbox: &Sandbox) -> Vec<String> {
    let statement = Statement::from_json(&sandbox.read("m/public/statement.json")).unwrap();
    statement.roster().providers.iter().map(|provider| provider.party.name.to_string()).collect()
}

fn field_of_each_problem(error: &Value, field: &str) -> Value {
    error["problems"].as_array().unwrap().iter().map(|problem| problem["fields"][field].clone()).collect()
}

#[test]
fn a_dry_run_names_each_unused_commitment_and_writes_nothing() {
    let sandbox = Sandbox::committed("");
    for (name, file) in [("north", "north.commitment.json"), ("west", "WEST.COMMITMENT")] {
        let bytes = sandbox.read(&format!("m/public/{name}.commitment"));
        sandbox.remove(&format!("m/public/{name}.commitment"));
        sandbox.write(&format!("m/public/{file}"), bytes);
    }
    sandbox.copy("m/public/east.commitment", "m/public/east.commitment.bak");
    let before = sandbox.list("m/public");
    let dry = sandbox.ok("seal m --dry-run --json");
    assert_says(&dry.err, &["north.commitment.json is left out", "WEST.COMMITMENT is left out"]);
    assert_eq!(dry.json()["warnings"].as_array().unwrap().len(), 2);
    assert_eq!(dry.json()["providers"], json!([{"name": "east", "rows": 30}]));
    assert_eq!(sandbox.list("m/public"), before);
    assert_eq!(sandbox.ok("seal m").err, dry.err);
}

#[test]
fn a_name_with_a_comma_is_dropped_whole() {
    let sandbox = Sandbox::committed("");
    sandbox.ok("commit east.csv --terms m/public/terms.json --name north,west --out m");
    sandbox.ok("seal m");
    sandbox.ok("seal m --without north,west");
    assert_eq!(providers(&sandbox), ["east", "north", "west"]);
    sandbox.ok("seal m --without north,west");
    assert_eq!(providers(&sandbox), ["east"]);
}

#[test]
#[cfg(unix)]
fn drops_take_turns_and_none_is_made_during_a_proof() {
    let sandbox = Sandbox::sealed();
    let start = |name: &str| {
        sandbox.command(&format!("seal m --without {name}")).stdout(Stdio::null()).spawn().unwrap()
    };
    for mut seal in ["north", "west"].map(start) {
        assert!(seal.wait().unwrap().success());
    }
    assert_eq!(providers(&sandbox), ["east"]);

    let sandbox = Sandbox::sealed();
    let market = zkv::Market::at(sandbox.path("m"));
    let proving =
        zkv_steps::folder::internal::Case::load_within(&market, &zkv::ProveOptions::default()).unwrap();
    assert_eq!(sandbox.exits(1, "seal m --without west --json").json()["code"], "folder_busy");
    drop(proving);
    assert!(Lock::alone(&sandbox.path("m")).is_ok());
}

#[test]
fn seal_names_every_bad_commitment_and_every_name_that_looks_like_another() {
    let sandbox = Sandbox::committed("");
    sandbox.write("m/public/east.commitment", "{");
    sandbox.edit("m/public/west.commitment", "\"rows\": 5", "\"rows\": 0");
    sandbox.ok("commit east.csv --terms m/public/terms.json --name n\u{43e}rth --out m");
    let refused = sandbox.exits(2, "seal m --json");
    assert_says(&refused.err, &["east.commitment", "west.commitment", "look alike", "n\\u{43e}rth"]);
    assert_eq!(refused.err.matches("error: ").count(), 3);
    assert_eq!(refused.json()["problems"][2]["code"], "bad_name");
}

#[test]
fn commit_names_the_first_few_bad_cells() {
    let sandbox = Sandbox::committed("");
    sandbox.write("bad.csv", "a,b,c,d,label\n1,2,3,4,ash\n1,x,3,4,ash\n1,2,3,4,ash\n1,2,3,y,ash\n");
    let error =
        sandbox.exits(2, "commit bad.csv --terms m/public/terms.json --name bad --out m --json").json();
    assert_eq!(error["code"], "bad_table");
    assert_eq!(error["fields"], json!({"file": "bad.csv", "row": "2", "column": "b"}));
    assert_eq!(field_of_each_problem(&error, "column"), json!(["b", "d"]));
}

#[test]
fn screen_and_prove_name_every_opening_that_is_not_its_commitment_s() {
    let sandbox = Sandbox::sealed();
    sandbox.commit("east", "again");
    sandbox.copy("again/private/east.opening", "m/private/east.opening");
    let (mut west, crowns) =
        Opening::from_bytes_with_crowns(&sandbox.read("m/private/west.opening")).unwrap();
    west.rows.labels[0] = 2;
    sandbox.write("m/private/west.opening", west.to_bytes_with_crowns(&crowns));
    let mismatches = ["the opening of east does not match", "the opening of west does not match"];
    sandbox.fails(2, "screen m", &mismatches);
    sandbox.fails(2, "prove m", &mismatches);

    sandbox.remove("m/private/north.opening");
    let refused = sandbox.exits(2, "prove m --json");
    assert_eq!(field_of_each_problem(&refused.json(), "party"), json!(["east", "north", "west"]));
    assert_says(&refused.err, &["north.opening.age: the opening of north is missing", "run zkv send"]);
}
