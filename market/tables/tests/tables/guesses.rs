//! Nothing is misread in silence, and ordinary tables raise no warning.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use zkv_tables::{Omission, Role};

use crate::*;

/// A table with a column `x` of these cells, an ordinary feature, and three classes.
fn table(rows: usize, mut cell: impl FnMut(usize) -> String) -> String {
    let line = |row: usize| format!("{},{}.5,c{}\n", cell(row), row * row % 17, row % 3);
    "x,other,label\n".to_owned() + &String::from_iter((0..rows).map(line))
}

fn warnings(notices: &[Notice]) -> Vec<String> {
    notices.iter().filter(|notice| notice.is_warning()).map(Notice::to_string).collect()
}

#[test]
fn another_unit_is_warned_of_and_no_honest_sample_is_however_long_its_tails() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    type Draw = fn(f64) -> f64;
    let shapes: [(Draw, &[f64]); 5] = [
        (|u| 0.2 + 0.3 * u, &[100.0, 0.01, 2.54]),
        (|u| 2.0 * u - 1.0, &[100.0, 0.01]),
        (|u| -u.ln(), &[1000.0, 0.001]),
        (|u| u.powi(-2), &[]),
        (|u| if u < 0.02 { 1e6 } else { u }, &[]),
    ];
    for (shape, (draw, factors)) in shapes.into_iter().enumerate().cycle().take(100) {
        let mut sample = |rows, factor: f64| table(rows, |_| format!("{:e}", factor * draw(rng.random())));
        let schema = terms(sample(100, 1.0));
        for rows in [3, 12, 200] {
            let found = warnings(&read(sample(rows, 1.0), &schema).unwrap().notices);
            assert!(found.is_empty(), "shape {shape}: {found:?}");
        }
        for &factor in factors {
            assert_told(
                &read(sample(100, factor), &schema).unwrap().notices,
                &["column \"x\"", "buyer's unit"],
            );
        }
    }
}

#[test]
fn only_terms_that_are_scaled_say_where_values_lie() {
    let (standard, far) = ("a,y\n-1,p\n1,q\n", "a,y\n".to_owned() + &"50,p\n".repeat(5));
    assert_told(&read(&far, &terms(standard)).unwrap().notices, &["buyer's unit"]);
    let unscaled = zkv_tables::infer(&source(standard), &options(|o| o.scaling = zkv_tables::Scaling::None));
    assert_eq!(read(&far, &unscaled.unwrap().schema).unwrap().notices, []);
}

#[test]
fn amounts_keep_their_currency() {
    let amounts = |dress: fn(usize) -> String| table(12, |row| dress(row * row + 51));
    let plain = amounts(|k| format!("{k}250"));
    let schema = terms(amounts(|k| format!("\"${k},250\"")));
    assert_eq!(schema.features, terms(&plain).features);
    for same in [amounts(|k| format!("{k}250 USD")), amounts(|k| format!("USD {k}250"))] {
        assert_eq!(numbers(same, &schema).unwrap(), numbers(&plain, &schema).unwrap());
    }
    for other in [amounts(|k| format!("€{k}250")), amounts(|k| format!("{k}250 CHF"))] {
        assert_refused(read(other, &schema), &["\"x\"", "the buyer's amounts are in $"]);
    }
    assert_told(&infer(amounts(|k| format!("{k} kg"))).unwrap().notices, &["\"x\"", "numbers with a unit"]);
}

#[test]
fn yes_and_no_are_one_however_each_party_spells_them() {
    let spelt = |[no, yes]: [&str; 2]| {
        let word = |truth| if truth { yes } else { no };
        "x,z,label\n".to_owned()
            + &String::from_iter(
                (0..12).map(|row| format!("{},{row}.5,{}\n", word(row % 3 == 0), word(row < 5))),
            )
    };
    let spellings = [["no", "yes"], ["False", "True"], ["f", "t"], ["0", "1"], ["N", "Y"]];
    for schema in spellings.map(|buyer| terms(spelt(buyer))) {
        let tables = spellings.map(|provider| read(spelt(provider), &schema).unwrap());
        assert!(tables.iter().all(|table| table.rows == tables[0].rows && table.notices.is_empty()));
    }
    let quantities = table(6, |row| ["n", "7"][row % 2].into());
    assert_refused(
        read(quantities, &terms(table(6, |row| row.to_string()))),
        &["row 1", "\"n\" is not a number"],
    );
    let sexes = terms(table(12, |row| ["f", "m"][row % 2].into()));
    assert_told(
        &read(table(6, |_| "no".into()), &sexes).unwrap().notices,
        &["no value of column \"x\"", "\"f\", \"m\""],
    );
}

#[test]
fn listed_classes_stay_apart_and_may_look_missing() {
    let text = "x,label\n1,1.1\n2,1.10\n3,NA\n4,a\n5,A\n";
    assert_refused(infer(text), &["row 3", "\"NA\"", "--classes"]);
    assert_told(
        &infer(text.replace("NA", "2") + &"6,2\n".repeat(3)).unwrap().notices,
        &["\"1.1\", \"1.10\"", "--classes"],
    );
    let listed =
        options(|options| options.classes = ["1.1", "1.10", "NA", "a", "A"].map(String::from).into());
    let schema = zkv_tables::infer(&source(text), &listed).unwrap().schema;
    assert_eq!(read(text, &schema).unwrap().rows.labels, [0, 1, 2, 3, 4]);
    assert_refused(read("x,label\n1,1.100\n", &schema), &["not among"]);
}

#[test]
fn a_guessed_a_spread_or_a_repeated_label_is_named() {
    let plain = table(12, |row| (row * row % 5).to_string());
    assert_eq!(infer(&plain).unwrap().notices, []);
    assert_told(
        &infer(plain.replace("label", "kind")).unwrap().notices,
        &["\"kind\" is taken for the label"],
    );
    let spread = plain.replace("c0", "1,0,0").replace("c1", "0,1,0").replace("c2", "0,0,1");
    assert_refused(infer(spread.replace("label", "ash,oak,elm")), &["\"ash\", \"oak\", \"elm\"", "one-hot"]);
    assert_refused(read(spread.replace("label", "label_0,label_1,label_2"), &terms(&plain)), &["one-hot"]);

    let twice = table(12, |row| format!("word{}", (row + 1) % 3));
    assert_told(&infer(&twice).unwrap().notices, &["\"x\" repeats the label"]);
    assert_eq!(
        infer(twice.replacen('x', "label_name", 1)).unwrap().columns[0].role,
        Role::LeftOut(Omission::Label)
    );
}

#[test]
fn contents_decide_before_a_name() {
    let first =
        |name: &str, cell: fn(usize) -> String| infer(table(60, cell).replacen('x', name, 1)).unwrap();
    let shuffled = |row: usize| (row * 37 % 61).to_string();
    for name in ["column0", "_c0", "...1", "level_0", "X"] {
        assert_eq!(first(name, shuffled).columns[0].role, Role::Id, "{name}");
    }
    assert_told(&first("specimen", shuffled).notices, &["\"specimen\" has distinct whole numbers"]);
    for name in ["site_id", "note", "id"] {
        assert!(
            matches!(first(name, |row| format!("s{}", row % 4)).columns[0].role, Role::Categories(_)),
            "{name}"
        );
    }
    assert_eq!(first("sales_to_date", |row| (250_000 + row * row).to_string()).columns[0].role, Role::Number);
    assert_told(
        &first("admitted", |row| (45_000 + row * row % 300).to_string()).notices,
        &["looks like dates"],
    );
    assert_eq!(first("price", |row| (30_000 + 11 * row * row).to_string()).notices, []);
}

#[test]
fn totals_and_units_are_named_as_such() {
    let (header, data) = CLEAN.split_once('\n').unwrap();
    let schema = terms(CLEAN);
    let values = numbers(CLEAN, &schema).unwrap();
    let sums =
        [0, 1, 2, 3].map(|column| values.iter().skip(column).step_by(4).sum::<f64>().to_string()).join(",");
    for (text, kind) in [
        (format!("{CLEAN}{sums},\n"), "row 13 (line 14): this looks like a row of totals"),
        (format!("{CLEAN}Total:,1,2,3,\n"), "row of totals"),
        (format!("{header}\ncm,cm,g,,\n{data}"), "row 1 (line 2): this looks like a row of units"),
    ] {
        for error in
            [infer(&text).unwrap_err(), read(&text, &schema).unwrap_err()].map(|error| error.to_string())
        {
            assert!(error.contains(kind) && !error.contains("missing"), "{error}");
        }
    }
    assert_told(&read(format!("{CLEAN}{sums},oak\n"), &schema).unwrap().notices, &["line 14", "totals"]);
}

#[test]
fn a_line_that_counts_up_is_a_header_or_is_warned_of() {
    let body = "6,2,6,6,1\n8,5,4,5,0\n3,3,1,2,1\n";
    let inference = infer(format!("0,1,2,3,4\n{body}")).unwrap();
    assert_eq!(inference.schema.label, "4");
    assert_told(&inference.notices, &["line 1 is taken for the header"]);
    let from_one = format!("1,2,3,4,5\n{body}");
    assert_told(&read(&from_one, &terms(&from_one)).unwrap().notices, &["line 1 counts up"]);
}
