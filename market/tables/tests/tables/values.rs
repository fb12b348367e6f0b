//! How single cells are read.

use crate::*;

/// One column of cells, under terms with one unscaled feature.
fn column(delimiter: char, cells: &[&str]) -> Result<Vec<f64>, Error> {
    let rows: String = cells.iter().map(|cell| format!("\"{cell}\"{delimiter}a\n")).collect();
    numbers(format!("x{delimiter}label\n{rows}"), &terms("x,label\n1,a\n2,b\n"))
}

#[test]
fn spellings_of_numbers() {
    for (cell, value) in [
        ("1e3", 1000.0),
        ("+.5", 0.5),
        ("−2", -2.0),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u{202f}234,5", 1234.5),
        ("1'234", 1234.0),
        ("12,34,567", 1_234_567.0),
        ("0,125", 0.125),
        ("1,5E-3", 0.0015),
        ("12.3%", 0.123),
        ("-$1,200.50", -1200.5),
        ("3,5 €", 3.5),
        ("(7)", -7.0),
        ("TRUE", 1.0),
        ("０．２５", 0.25),
        ("17378916553169437000", 1.7378916553169437e19),
    ] {
        assert_eq!(column(',', &[cell]).unwrap(), [value], "{cell}");
    }
    for cell in ["1,2,3", "1.2.3", "5 kg", "1-2", "--1", "12 34", "10²", "0x10", "<5", "5+", "#DIV/0!"] {
        assert_refused(column(',', &["1", cell]), &["row 2 (line 3)", "column \"x\"", "not a number"]);
    }
    assert_refused(column(',', &["$1", "€1"]), &["row 2", "one currency"]);
}

#[test]
fn the_whole_file_settles_a_mark_with_two_readings() {
    assert_eq!(column(',', &["1.234", "5"]).unwrap(), [1.234, 5.0]);
    assert_eq!(column(',', &["1,234", "0.5"]).unwrap(), [1234.0, 0.5]);
    assert_eq!(column(';', &["1,234", "0,5"]).unwrap(), [1.234, 0.5]);
    let late: Vec<&str> = ["1.234"; 999].into_iter().chain(["0,5"]).collect();
    assert_eq!(column(';', &late).unwrap()[0], 1234.0);
    assert_eq!(
        numbers("x;z;label\n1,234;0,5;a\n", &terms("x,z,label\n1,2,a\n2,1,b\n")).unwrap(),
        [1.234, 0.5]
    );

    let borrowed = read("x;z;label\n1,234;0,5;a\n", &terms("x,z,label\n1,2,a\n2,1,b\n")).unwrap();
    assert_told(&borrowed.notices, &["other columns", "\"1,234\"", "parts decimals"]);

    assert_refused(column(',', &["5", "1,234"]), &["row 2", "\"1,234\"", "decimals or thousands"]);
    assert_refused(column(';', &["5", "1.234"]), &["row 2", "decimals or thousands"]);
    assert_refused(column(',', &["0.5", "0,5", "1.234"]), &["row 3", "decimals or thousands"]);
}

#[test]
fn a_missing_value_is_the_centre_and_is_counted() {
    let schema = terms(CLEAN);
    let with = |cell: &str| read(format!("{CLEAN}{cell},2,{cell},4,oak\n"), &schema).unwrap();
    let centred = read(format!("{CLEAN}1.44,2,1120,4,oak\n"), &schema).unwrap();
    for cell in ["", " ", "?", "NA", "n/a", "NaN", "null", "None", "-", "#N/A"] {
        assert_eq!(with(cell).rows, centred.rows, "{cell:?}");
        assert_told(&with(cell).notices, &["2 missing values", "1 in \"length\"", "1 in \"mass\""]);
    }
}

#[test]
fn infinities_and_overflows_are_refused() {
    for cell in ["inf", "-Infinity", "1e999", "∞"] {
        assert_refused(column(',', &["1", cell]), &["row 2", "column \"x\"", "infinite"]);
    }
    let error = read(format!("{CLEAN}1,,1e300,4,oak\n"), &terms(CLEAN)).unwrap_err();
    assert_eq!((error.row(), error.column()), (Some(13), Some("mass")));
    assert_refused(infer(format!("{CLEAN}1,2,1e300,4,oak\n")), &["\"mass\"", "too large"]);
}

#[test]
fn labels_match_across_spellings() {
    let labels = |buyer: &str, provider: &str| {
        let file = |labels: &str| format!("x,label\n1,{}\n", labels.replace('|', "\n2,"));
        read(file(provider), &terms(file(buyer))).map(|table| table.rows.labels)
    };
    assert_eq!(labels("No|Yes", " yes|NO |YES").unwrap(), [1, 0, 1]);
    assert_eq!(labels("0|1", "1.0|-0.0|1e0|01|true|False").unwrap(), [1, 0, 1, 1, 1, 0]);
    assert_eq!(labels("10|9", "9|10").unwrap(), [0, 1]);
    assert_eq!(labels("+|-|none", "none|-").unwrap(), [2, 1]);
    assert_eq!(labels("9007199254740992|9007199254740993", "9007199254740993").unwrap(), [1]);
    assert_refused(labels("No|Yes", "yes|maybe"), &["row 2", "\"maybe\"", "\"No\", \"Yes\"", "--classes"]);
    assert_refused(labels("No|Yes", "yes|?"), &["row 2", "label is missing", "delete the row"]);
}

#[test]
fn messages_cannot_steer_a_terminal() {
    let file = Source::from_bytes("a\u{1b}[2J", format!("{CLEAN}1,2,3,4,\u{1b}[31m\u{202e}\n"));
    let message = zkv_tables::read(&file, &terms(CLEAN), &ReadOptions::default()).unwrap_err().to_string();
    assert!(!message.contains(['\u{1b}', '\u{202e}']), "{message:?}");
}
