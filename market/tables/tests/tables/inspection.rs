//! What an inspection shows, and a party's codes for no value.

use serde_json::json;
use zkv_tables::internal::{inspect, inspect_alone};

use crate::*;

const BUYER: &str = "id,dose,site,label\na,1,north,yes\nb,3,south,no\nc,1,north,no\nd,3,south,yes\n";

#[test]
fn each_column_is_shown_as_it_is_read_beside_the_terms() {
    let provider = "Label;Dose;site;remark\nYES;1.500;North;x\nyes;0,5;north;\nno;;east;x\nyes;0,5;;7\n";
    let (found, notices) = inspect(&source(provider), &terms(BUYER), &ReadOptions::default()).unwrap();
    assert_eq!(notices, read(provider, &terms(BUYER)).unwrap().notices);
    let common = |value: &str, rows: usize| json!({ "value": value, "rows": rows, "exact": true });
    let expected = json!({
        "rows": 4,
        "features": 3,
        "classes": [{ "name": "no", "rows": 1 }, { "name": "yes", "rows": 3 }],
        "columns": [
            { "name": "Label", "role": "label", "reason": null, "missing": 0, "range": null,
              "commonest": common("yes", 3),
              "terms": { "name": "label", "centre": null, "scale": null, "categories": [] } },
            { "name": "Dose", "role": "number", "reason": null, "missing": 1, "range": [0.5, 1500.0],
              "commonest": common("0.5", 2),
              "terms": { "name": "dose", "centre": 2.0, "scale": 1.0, "categories": [] } },
            { "name": "site", "role": "categories", "reason": null, "missing": 1, "range": null,
              "commonest": common("north", 2),
              "terms": { "name": "site", "centre": null, "scale": null, "categories": ["north", "south"] } },
            { "name": "remark", "role": "left_out", "reason": "no feature of the terms", "missing": 1,
              "range": [7.0, 7.0], "commonest": common("x", 2), "terms": null },
        ],
    });
    assert_eq!(json!(found), expected);
}

#[test]
fn a_common_value_is_found_after_many_rare_ones() {
    let line = |row: usize| format!("{},2024-01-31,{}\n", if row < 900 { row } else { 77_777 }, row % 2);
    let text = format!("x,seen,label\n{}", String::from_iter((0..1000).map(line)));
    let (found, _) = inspect_alone(&source(text), &Options::default()).unwrap();
    assert_eq!(json!(found.columns[0].commonest), json!({ "value": "77777", "rows": 100, "exact": false }));
    assert_eq!(found.columns[1].reason.as_deref(), Some("dates or times"));
}

#[test]
fn codes_for_no_value_read_as_empty_cells() {
    let table = |number: &str, word: &str| {
        format!(
            "id,dose,site,label\n-99,1,north,yes\n2,{number},south,no\n3,{word},north,no\n4,3,{word},yes\n5,2,south,no\n"
        )
    };
    let (coded, blank) = (table("-99.0", "Not Asked"), table("", ""));
    let options = options(|options| options.missing = vec!["-99".into(), "not asked".into()]);
    let schema = zkv_tables::infer(&source(&coded), &options).unwrap().schema;
    assert_eq!(schema, terms(&blank));
    let (found, expected) =
        (zkv_tables::read(&source(&coded), &schema, &options.reading()), read(&blank, &schema));
    let (found, expected) = (found.unwrap(), expected.unwrap());
    assert_eq!((found.rows, found.ids), (expected.rows, expected.ids));

    let unlabelled = source(blank.replace("south,no", "south,-99"));
    assert_refused(zkv_tables::infer(&unlabelled, &options), &["row 2", "\"-99\" stands for no value"]);
    assert_refused(
        zkv_tables::read(&unlabelled, &schema, &options.reading()),
        &["\"-99\" stands for no value"],
    );
}
