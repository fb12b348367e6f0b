//! Seeing how a table is read, and the record of how it was.

use serde_json::{Value, json};

use crate::market::SHAPE;
use crate::support::{Sandbox, assert_says};

#[test]
fn inspect_shows_a_table_alone_or_under_terms() {
    let sandbox = Sandbox::with_tables();
    sandbox.ok("terms buyer.csv --out m");
    sandbox.write("own.csv", "tree,d,c,b,a,remark\nash,1,2,-99,4,x\nash,1,3,5,6,y\ncedar,0,4,7,8,z\n");
    let line = "inspect own.csv --terms m/public/terms.json --label tree --missing -99";
    assert_says(&sandbox.ok(line).out, &["ash       2", "5 to 7", "1 (2)", " ± ", "left out"]);
    let found = sandbox.ok(&format!("{line} --json")).json();
    assert_eq!([&found["rows"], &found["columns"][3]["missing"]], [3, 1]);
    assert_eq!(found["classes"][1], json!({ "name": "birch", "rows": 0 }));
    assert_says(&found["notes"].to_string(), &["1 missing value"]);

    assert_eq!(sandbox.ok("inspect east.csv north.csv --json").json()["rows"], 47);
    assert_eq!(
        sandbox.exits(2, "inspect own.csv --terms m/public/terms.json --json").json()["code"],
        "bad_table"
    );
    sandbox.fails(2, "inspect own.csv --terms m/public/terms.json --bins 4", &["--bins"]);
}

#[test]
fn nobody_gives_the_options_of_commit_again() {
    let sandbox = Sandbox::with_tables();
    sandbox.ok(&format!("terms buyer.csv --out m {SHAPE}"));
    sandbox.write("east.csv", sandbox.text("east.csv").replace("label", "tree") + "-99,1,2,3,ash\n");
    sandbox.ok("commit east.csv --terms m/public/terms.json --name east --out m --label tree --missing -99");
    sandbox.ok("seal m");
    sandbox.ok("prove m");
    let key: Value = serde_json::from_str(&sandbox.text("m/private/east.delivery")).unwrap();
    assert_eq!([&key["version"], &key["rules"], &key["missing"]], [&json!(2), &json!(3), &json!(["-99"])]);

    sandbox.copy("m/private/east.receipt", "mail/east.receipt");
    let check = "check mail/east.receipt --proof m/public/proof.zkv --data east.csv";
    sandbox.ok(&format!("{check} --commitment m/public/east.commitment"));
    sandbox.ok(&check.replace("mail", "m/private"));
    sandbox.fails(1, &format!("{check} --label tree"), &["do not match"]);
    sandbox.ok(&format!("{check} --label tree --missing -99"));
    let accept = "accept east.csv --key m/private/east.delivery --statement m/public/statement.json";
    assert_says(&sandbox.ok(accept).err, &["warning: the key takes [\"-99\"] for missing values"]);

    let later = sandbox.text("m/private/east.delivery").replace("\"rules\": 3", "\"rules\": 4");
    sandbox.write("m/private/east.delivery", later);
    sandbox.fails(2, accept, &["needs a newer zkv"]);
}
