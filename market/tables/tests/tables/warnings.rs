//! No column that might be data is lost, or misread, under a mere note.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::*;

/// Forty rows with a column of this name and these cells, beside one that is plain.
fn table(name: &str, cell: impl Fn(usize) -> String) -> String {
    let line = |row: usize| format!("{},{},{}\n", cell(row), row * 7 % 11, ["p", "q"][row / 3 % 2]);
    format!("{name},plain,label\n{}", String::from_iter((0..40).map(line)))
}

fn warnings(notices: Vec<Notice>) -> Vec<String> {
    notices.iter().filter(|notice| notice.is_warning()).map(Notice::to_string).collect()
}

type Cells = fn(usize) -> String;

#[test]
fn a_column_that_is_lost_is_shown_with_the_way_to_keep_it() {
    let cases: [(&str, Cells, &[&str]); 9] = [
        ("paid_to_date", |row| (43_000 + row * 37 % 900).to_string(), &["left out", "\"43000\"", "rename"]),
        (
            "balance",
            |row| format!("{row}.50 {}", ["CR", "DR"][row % 2]),
            &["left out", "\"0.50 CR\"", "take those out"],
        ),
        ("reach", |row| format!("{row}.5{}", ["k", "M"][row % 2]), &["\"0.5k\"", "take those out"]),
        (
            "level",
            |row| if row % 4 > 0 { "<0.5".into() } else { format!("{row}.1") },
            &["partly numbers", "\"<0.5\"", "--missing"],
        ),
        ("lap", |row| format!("1:{:02}", row + 5), &["left out", "\"1:05\"", "seconds"]),
        ("story", |row| format!("seen on day {row}"), &["left out", "\"seen on day 0\"", "to keep it"]),
        ("ward", |_| "east".into(), &["left out", "\"east\"", "to keep it"]),
        ("weight", |_| String::new(), &["left out", "to keep it"]),
        ("cut", |row| format!("[{row}. 1. ... 2.]"), &["left out", "\"[0. 1. ... 2.]\""]),
    ];
    for (name, cell, told) in cases {
        assert_warned(&infer(table(name, cell)).unwrap().notices, &[&[name], told].concat());
        let ignoring = options(|options| options.ignore = vec![name.into()]);
        assert_eq!(zkv_tables::infer(&source(table(name, cell)), &ignoring).unwrap().notices, []);
    }
    let harmless: [(&str, Cells); 3] = [
        ("code", |row| format!("tree-{row}")),
        ("visit_id", |row| (row * 3).to_string()),
        ("seen", |row| format!("2024-03-{:02} 09:30", row % 28 + 1)),
    ];
    for (name, cell) in harmless {
        let notices = infer(table(name, cell)).unwrap().notices;
        assert_told(&notices, &[name, "left out"]);
        assert_eq!(warnings(notices), [""; 0]);
    }
}

#[test]
fn a_label_that_is_taken_by_its_name_is_noted_if_the_last_column_could_be_it() {
    let text = table("Class", |row| ["first", "second"][row % 2].into()).replace(",label", ",survived");
    assert_told(&infer(text).unwrap().notices, &["\"Class\" is taken for the label", "\"survived\""]);
}

#[test]
fn a_column_that_is_constant_where_the_buyer_s_varies_is_named() {
    let cases: [(Cells, &str); 4] = [
        (|row| format!("{}", 1.0 + (row % 9) as f64 / 3.0), "0"),
        (|row| (30 + row * 7 % 31).to_string(), "45"),
        (|row| (row % 2).to_string(), "1"),
        (|row| ["north", "south", "west"][row % 3].into(), "north"),
    ];
    for (cell, value) in cases {
        let notices = read(table("x", |_| value.into()), &terms(table("x", cell))).unwrap().notices;
        assert_warned(&notices, &["column \"x\"", value, "in every row"]);
    }
    let zeros = table("x", |_| "0".into());
    assert_eq!(read(&zeros, &terms(&zeros)).unwrap().notices, []);
    let sparse = terms(table("x", |row| if row == 5 { "30".into() } else { "0".into() }));
    let notices = read(&zeros, &sparse).unwrap().notices;
    assert_told(&notices, &["same value in \"x\""]);
    assert_eq!(warnings(notices), [""; 0]);
}

#[test]
fn a_far_value_that_recurs_is_named_with_the_option() {
    for (code, step) in [("-99", 1), ("9999", 50), ("-999", 5000), ("99.9", 1), ("-32768", 3), ("1000000", 1)]
    {
        let text =
            table("x", |row| if row % 8 == 3 { code.into() } else { (row * 5 % 13 * step).to_string() });
        assert_warned(
            &read(&text, &terms(&text)).unwrap().notices,
            &["\"x\"", "5 rows", &format!("--missing {code}")],
        );
    }
}

#[test]
fn honest_samples_of_long_tailed_columns_get_neither_warning() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut sample = |rows: usize| {
        let mut line = |row: usize| {
            let (rare, tail) = (random.random_bool(0.02), 1.0 / (1.0 - random.random::<f64>()));
            let (amount, percent) = (if rare { 40.0 * tail } else { 0.0 }, random.random_range(0..100));
            format!("{},{amount:.2},{tail:.0},{percent},{}\n", u8::from(rare), ["p", "q"][row % 2])
        };
        format!("flag,amount,count,percent,label\n{}", String::from_iter((0..rows).map(&mut line)))
    };
    for _ in 0..40 {
        let schema = terms(sample(100));
        let told = warnings(read(sample(60), &schema).unwrap().notices);
        assert!(
            !told.iter().any(|text| text.contains("every row") || text.contains("--missing")),
            "{told:?}"
        );
    }
}
