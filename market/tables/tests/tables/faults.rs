//! One pass reports the first few bad cells.

use zkv_tables::internal::faults;

use crate::*;

fn refusal(rows: &str) -> Error {
    read(format!("a,b,label\n{rows}"), &terms("a,b,label\n1.5,2.5,yes\n3.5,4.5,no\n")).unwrap_err()
}

fn places(error: &Error) -> Vec<String> {
    let place = |fault: &Error| format!("{} {}", fault.row().unwrap(), fault.column().unwrap_or("-"));
    faults(error).iter().map(place).collect()
}

#[test]
fn bad_cells_are_reported_together() {
    let error = refusal("1,2,yes\noops,eh,no\n3,4,no\n5,6,maybe\n");
    assert_eq!(places(&error), ["2 a", "2 b", "4 label"]);
    assert_eq!((error.row(), error.column()), (Some(2), Some("a")));
    let message = error.to_string();
    assert!(message.starts_with(&faults(&error)[0].to_string()), "{message}");
    assert!(
        message.contains("Also row 2 (line 3), column \"b\": \"eh\" is not a number. Also row 4"),
        "{message}"
    );
    assert!(!message.contains("more faults") && !message.contains('\n'), "{message}");
}

#[test]
fn only_the_first_five_are_named() {
    for (bad, is_cut_short) in [(5, false), (6, true), (1000, true)] {
        let error = refusal(&"1,2,maybe\n".repeat(bad));
        assert_eq!(faults(&error).len(), 5);
        assert_eq!(error.to_string().contains("more faults"), is_cut_short, "{error}");
    }
}

#[test]
fn a_fault_that_ends_the_pass_follows_the_bad_cells() {
    assert_eq!(places(&refusal("1,2,yes\n1,oops,yes\n3,4,no\n5,6\n7,8,no\n")), ["2 b", "4 -"]);
}

#[test]
fn one_fault_is_reported_once() {
    assert_eq!(places(&refusal("kg,cm,\n1,2,yes\n3,4,no\n5,6,no\n")), ["1 label"]);
    assert_eq!(places(&refusal("1,2,yes\nyes,2,yes\n3,4,no\n5,6,no\n")), ["2 a"]);
}
