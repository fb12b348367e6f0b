//! The HTML pages and the scores.

use crate::market::SHAPE;
use crate::support::{Sandbox, assert_says};

#[test]
fn a_providers_files_say_nothing_of_the_others() {
    let sandbox = Sandbox::proved();
    let check =
        "check m/private/east.receipt --proof m/public/proof.zkv --data east.csv --json --report r.html";
    let checked = sandbox.ok(check).json();
    let [own, operators] = ["r.html", "m/private/east.report.html"].map(|page| sandbox.text(page));
    assert_eq!([&own, &operators].map(|page| page.matches("passed").count()), [3, 0]);
    for page in [own, operators] {
        assert_says(
            &page.replace(',', ""),
            &[checked["payout"].as_str().unwrap(), "lowest rows", "histogram"],
        );
        assert!(!page.contains("north") && !page.replace("lowest", "").contains("west"));
    }
    assert_says(
        &sandbox.text("m/private/report.html"),
        &["east", "north", "west", "Time by module", "ashing"],
    );
}

#[test]
fn names_and_ids_stay_text() {
    let sandbox = Sandbox::with_tables();
    let ids = ["<script>alert(1)</script>", "=2+3", "\"a,\"\"b\"\"\"", "\u{1b}[2J"];
    let rows: String = ids.iter().map(|id| format!("{id},1,2,3,4,ash\n")).collect();
    sandbox.write("odd.csv", format!("id,a,b,c,d,label\n{rows}"));
    sandbox.edit("buyer.csv", "label", "la\u{1b}[2Jbel");
    sandbox.edit("odd.csv", "label", "la\u{1b}[2Jbel");
    let tables = format!("--validation buyer.csv --provider +R&D,1=odd.csv {SHAPE}");
    let printed = sandbox.ok(&format!("run {tables} --out m"));
    assert!(!(printed.out + &printed.err).contains('\u{1b}'));

    let page = sandbox.text("m/private/+R&D,1.report.html");
    assert_says(&page, &["&lt;script&gt;alert(1)", "+R&amp;D,1"]);
    assert!(!page.contains("<script") && !page.contains("src="));
    assert_says(&sandbox.text("m/private/+R&D,1.scores.csv"), &["row,value,score,id\n", ",'=2+3\n", ids[2]]);
    assert_says(&sandbox.ok(&format!("value {tables}")).out, &["\n\"'+R&D,1\",4,"]);
}

#[test]
fn a_report_replaces_an_earlier_report_and_no_other_page() {
    const THESIS: &str = "<!doctype html>\n<title>My thesis</title>";
    let sandbox = Sandbox::proved();
    let check = "check m/private/east.receipt --proof m/public/proof.zkv --data east.csv --report";
    sandbox.write("thesis.html", THESIS);
    sandbox.fails(2, &format!("{check} thesis.html"), &["not an earlier result"]);
    assert_eq!(sandbox.text("thesis.html"), THESIS);
    sandbox.ok(&format!("{check} m/private/east.report.html"));
}
