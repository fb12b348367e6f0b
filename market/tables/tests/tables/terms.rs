//! Drawing the terms from the buyer's file.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use zkv_tables::{Omission, Role, Scaling};

use crate::*;

fn with(text: &str, set: impl FnOnce(&mut Options)) -> Result<Inference, Error> {
    zkv_tables::infer(&source(text), &options(set))
}

/// The clean table after one more column.
fn beside(name: &str, cell: impl Fn(usize) -> String) -> String {
    rewrite(|row, cells| format!("{},{}", if row == 0 { name.into() } else { cell(row) }, cells.join(",")))
}

#[test]
fn ids_dates_and_free_text_are_left_out_aloud() {
    let check = |name: &str, cell: fn(usize) -> String, role: Role| {
        let inference = infer(beside(name, cell)).unwrap();
        assert_eq!(inference.columns[0].role, role, "{name}");
        assert_eq!(inference.schema.features, terms(CLEAN).features);
        assert_told(&inference.notices, &[name, "left out"]);
    };
    check("code", |row| format!("K{row}"), Role::Id);
    check("ID", |row| (row / 2).to_string(), Role::Id);
    check("userId", |row| (row * 7).to_string(), Role::Id);
    check("site_id", |row| format!("s{}", row % 7), Role::LeftOut(Omission::Ids));
    check("seen", |row| format!("2024-01-0{}", 1 + row % 2), Role::LeftOut(Omission::Dates));
    check("seen", |row| format!("{row} Jan 2024"), Role::LeftOut(Omission::Dates));
    check("visit date", |row| (45_000 + 3 * row).to_string(), Role::LeftOut(Omission::Dates));
    check("story", |row| format!("tree number {row}"), Role::LeftOut(Omission::FreeText));
    check("Comments", |row| ["fine", "ill", "", "ill"][row % 4].into(), Role::LeftOut(Omission::FreeText));
    check("site", |_| "north".into(), Role::LeftOut(Omission::Constant));
    check("spare", |_| String::new(), Role::LeftOut(Omission::Empty));
}

#[test]
fn a_doubtful_number_stays_with_a_warning() {
    let counting = beside("n", |row| row.to_string());
    let inference = infer(&counting).unwrap();
    assert_eq!(inference.columns[0].role, Role::Number);
    assert!(inference.notices[0].is_warning());
    assert_told(&inference.notices, &["\"n\"", "--id"]);
    assert_told(&infer(beside("ad_id", |row| (row % 4).to_string())).unwrap().notices, &["ad_id", "--id"]);
    assert_told(&infer(beside("d", |row| (20_240_101 + 2 * row).to_string())).unwrap().notices, &["dates"]);

    let named = with(&counting, |options| options.id = Some("n".into())).unwrap();
    assert_eq!(
        (named.schema.id.as_deref(), named.schema.features.len(), named.notices),
        (Some("n"), 4, vec![])
    );
}

#[test]
fn numbers_mixed_with_words_are_grades_or_a_slip() {
    let doors = infer(beside("doors", |row| ["2", "10", "more"][row % 3].into())).unwrap();
    assert_eq!(doors.columns[0].role, Role::Categories(["2", "10", "more"].map(String::from).into()));
    let slip = beside("doors", |row| if row == 7 { "l".into() } else { (row % 2).to_string() });
    assert_refused(infer(slip), &["row 7 (line 8)", "\"doors\"", "\"l\" is not a number"]);
}

#[test]
fn the_label_is_named_marked_or_last() {
    let label = |header: &str| infer(format!("{header}\n1,0,1\n0,1,0\n")).map(|found| found.schema.label);
    assert_eq!(label("a,b,c").unwrap(), "c");
    assert_eq!(label("a,Target,c").unwrap(), "Target");
    assert_eq!(label("y,b,c").unwrap(), "y");
    assert_eq!(label("class,x,y").unwrap(), "class");
    assert_refused(label("class,x,label"), &["could be the labels", "--label"]);
    for column in ["4", "COUNT"] {
        assert_eq!(with(CLEAN, |options| options.label = Some(column.into())).unwrap().schema.label, "count");
    }
    assert_refused(
        infer("a,b\n1,0.1\n2,0.7\n3,0.4\n"),
        &["last column does not look like labels", "--label"],
    );
    assert_refused(infer("a,b\n1,x\n2,x\n"), &["every row", "--classes"]);
    assert_told(&infer(format!("{CLEAN}1,2,3,4,oak.\n")).unwrap().notices, &["only one row", "\"oak.\""]);
}

#[test]
fn listed_classes_keep_their_order() {
    let listing =
        |list: &str| with(CLEAN, |options| options.classes = list.split(',').map(String::from).collect());
    let schema = listing("Oak,elm,birch,épicéa").unwrap().schema;
    assert_eq!(read(CLEAN, &schema).unwrap().rows.labels[..3], [2, 3, 0]);
    assert_refused(listing("oak,birch"), &["row 2", "épicéa"]);
    assert_refused(listing("oak,oak"), &["twice"]);
    assert_refused(listing("oak"), &["from 2"]);
}

#[test]
fn ignored_columns_by_name_number_or_range() {
    let ignoring =
        |list: &[&str]| with(CLEAN, |options| options.ignore = list.iter().map(|&c| c.into()).collect());
    assert_eq!(ignoring(&["Mass", "1"]).unwrap().schema.ignored, ["length", "mass"]);
    assert_eq!(ignoring(&["2-4"]).unwrap().schema.features.len(), 1);
    assert_refused(ignoring(&["1-4"]), &["gives a feature"]);
    assert_refused(ignoring(&["girth"]), &["--ignore", "girth", "\"width\""]);
}

#[test]
fn scaling_is_coarse_but_close() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..300 {
        let deviation = 10f64.powf(rng.random_range(-30.0..30.0));
        let mean = deviation * rng.random_range(-1000.0..1000.0);
        let schema = terms(format!("x,label\n{:e},a\n{:e},b\n", mean - deviation, mean + deviation));
        let (centre, scale) = (schema.features[0].centre, schema.features[0].scale);
        assert!((scale / deviation).max(deviation / scale) < 1.16, "{scale} for {deviation}");
        assert!((centre - mean).abs() <= 0.1001 * scale, "{centre} for {mean}");
        let fifths = 5.0 * centre / scale;
        assert!((fifths - fifths.round()).abs() < 1e-6 && format!("{scale:e}").find('e') <= Some(3));
    }
    assert_eq!(terms(CLEAN.replace("1037", "1039")), terms(CLEAN));
    let constant = terms("x,label\n1.2345678912345678e19,a\n1.2345678912345678e19,b\n");
    assert_eq!((constant.centre(), constant.scale()), (vec![1.2345678912345678e19], vec![1.0]));
}

#[test]
fn scaling_can_be_absent_or_come_from_a_public_table() {
    let none = with(CLEAN, |options| options.scaling = Scaling::None).unwrap();
    assert_eq!((none.schema.centre(), none.schema.scale()), (vec![0.0; 4], vec![1.0; 4]));
    assert!(!none.disclosure.concat().contains("centre"));

    let public = tempfile::NamedTempFile::new().unwrap();
    let from = |text: &str| {
        std::fs::write(&public, text).unwrap();
        with(CLEAN, |options| options.scaling = Scaling::From(public.path().into()))
    };
    let name = public.path().to_str().unwrap();
    for text in ["count,mass,width,length\n0,0,0,0\n8,6,4,2\n", "0,0,0,0\n2,4,6,8\n"] {
        let found = from(text).unwrap();
        assert_eq!([found.schema.centre(), found.schema.scale()], [[1.0, 2.0, 3.0, 4.0]; 2]);
        assert!(found.disclosure.concat().contains(name));
    }
    assert_refused(from("count,mass,width\n1,2,3\n"), &[name, "\"length\""]);
}

#[test]
fn the_disclosure_names_every_published_value() {
    let text = beside("ward,patient", |row| format!("w{},secret{row}", row % 3));
    let told = infer(text).unwrap().disclosure.join("\n");
    for part in [
        "7 columns",
        "\"patient\"",
        "\"birch\", \"oak\", \"épicéa\"",
        "\"w0\", \"w1\", \"w2\"",
        "centre",
        "share",
    ] {
        assert!(told.contains(part), "{part} not in {told}");
    }
    assert!(!told.contains("secret"));
}
