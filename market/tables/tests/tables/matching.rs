//! Finding the terms' columns in a provider's file.

use crate::*;

fn hinted(text: &str, schema: &Schema, set: impl FnOnce(&mut ReadOptions)) -> Result<Table, Error> {
    let mut hints = ReadOptions::default();
    set(&mut hints);
    zkv_tables::read(&source(text), schema, &hints)
}

#[test]
fn names_match_in_any_order_case_or_spacing() {
    let schema = terms("Sepal Length,Größe,label\n1,2,a\n3,4,b\n");
    for header in ["LABEL,GRÖSSE,sepal_length", " Label , größe ,SepalLength", "class,Größe,Sepal.Length"]
    {
        assert_eq!(numbers(format!("{header}\nb,6,5\n"), &schema).unwrap(), [5.0, 6.0], "{header}");
    }
}

#[test]
fn the_closer_spelling_wins() {
    let schema = terms("x,X,a_1,a1,label\n1,2,3,4,a\n5,6,7,8,b\n");
    assert_eq!(numbers("A1,X,A_1,x,label\n4,2,3,1,a\n", &schema).unwrap(), [1.0, 2.0, 3.0, 4.0]);
    assert_refused(read("x,x,X,a_1,a1,label\n1,1,2,3,4,a\n", &schema), &["columns 1 and 2", "\"x\""]);
    assert_refused(infer("x,x,label\n1,2,a\n3,4,b\n"), &["columns 1 and 2"]);
}

#[test]
fn absent_columns_are_errors_and_extra_ones_are_named() {
    let schema = terms(CLEAN);
    assert_refused(
        read(CLEAN.replace("mass", "weight"), &schema),
        &["lacks 1 column", "\"mass\"", "\"weight\""],
    );
    assert_refused(read(CLEAN.replace("label", "tree"), &schema), &["\"label\"", "--label"]);
    let extra = rewrite(|row, cells| format!("{},{}", if row == 0 { "age" } else { "7" }, cells.join(",")));
    let table = read(extra, &schema).unwrap();
    assert_eq!(table.rows, read(CLEAN, &schema).unwrap().rows);
    assert_told(&table.notices, &["not read: \"age\""]);
}

#[test]
fn hints_name_the_label_and_the_id() {
    let schema = terms(CLEAN);
    let text = rewrite(|row, cells| {
        format!("{},t{row},{}", cells[4].replace("label", "tree"), cells[..4].join(","))
    });
    for (text, label, id) in [(&text[..], "Tree", "t0"), (text.split_once('\n').unwrap().1, "1", "2")] {
        let table =
            hinted(text, &schema, |hints| (hints.label, hints.id) = (Some(label.into()), Some(id.into())));
        let table = table.unwrap();
        assert_eq!(table.rows, read(CLEAN, &schema).unwrap().rows);
        assert_eq!((table.ids.len(), &*table.ids[11]), (12, "t12"));
    }
    assert_refused(hinted(CLEAN, &schema, |hints| hints.label = Some("9".into())), &["--label", "1 to 5"]);
}

#[test]
fn ids_are_optional() {
    let schema = terms("Patient ID,x,label\np1,1,a\np2,2,b\n");
    assert_eq!(read("x,label,patient_id\n1,a,007\n", &schema).unwrap().ids, ["007"]);
    assert_eq!(read("x,label,ID\n1,a,q\n", &schema).unwrap().ids, ["q"]);
    assert!(read("x,label\n1,a\n", &schema).unwrap().ids.is_empty());
}

#[test]
fn a_file_without_names_goes_by_position() {
    let schema = terms("id,x,day,z,label\np,1,2024-01-31,2,a\nq,3,2024-02-01,4,b\n");
    for text in ["r,5,2024-03-01,6,b", "r,5,6,b", "5,6,b"] {
        assert_eq!(numbers(text, &schema).unwrap(), [5.0, 6.0], "{text}");
        assert_told(&read(text, &schema).unwrap().notices, &["by position"]);
    }
    assert_refused(read("5,b", &schema), &["2 columns", "3 or 5"]);
    assert_eq!(numbers("label,p,q\n1,5,6\n", &Schema::numbered(2, 2)).unwrap(), [5.0, 6.0]);
}

#[test]
fn the_buyer_may_repeat_its_options_as_hints() {
    let text = "1,9,2024-01-31,a\n2,8,2024-02-01,b\n3,7,2024-02-02,a\n";
    let schema = zkv_tables::infer(&source(text), &options(|o| o.ignore = vec!["2".into()])).unwrap().schema;
    let table = hinted(text, &schema, |hints| hints.ignore = vec!["2".into()]).unwrap();
    assert_eq!(table.rows, read(text, &schema).unwrap().rows);
}

#[test]
fn categories_are_one_hot() {
    let schema = terms("colour,label\nred,a\nBlue,b\nred,a\nblue,b\n");
    let text = "colour,label\n RED,a\nblue,a\ngreen,a\nNA,a\n";
    assert_eq!(format!("{:?}", numbers(text, &schema).unwrap()), "[0.0, 1.0, 1.0, 0.0, 0.0, 0.0, NaN, NaN]");
    assert_told(&read(text, &schema).unwrap().notices, &["1 value outside", "\"green\" in row 3"]);
}

#[test]
fn unusable_terms_are_an_error() {
    assert_refused(read(CLEAN, &Schema::numbered(0, 2)), &["terms are unusable"]);
}
