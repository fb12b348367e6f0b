//! Arrow, JSON Lines, spreadsheets, folders, and what files say about themselves.

use zkv_tables::{Omission, Role};

use crate::*;

/// The clean table as JSON Lines, with each object's other fields given by its row.
fn json_lines(more: impl Fn(usize) -> String) -> String {
    let object = |(row, line): (usize, &str)| {
        let [length, width, mass, count, label] = Vec::from_iter(line.split(','))[..] else { panic!() };
        let fields = format!(r#""length":{length},"width":{width},"mass":{mass},"count":{count}"#);
        format!("{{{fields}{},\"label\":\"{label}\"}}\n", more(row))
    };
    CLEAN.lines().skip(1).enumerate().map(object).collect()
}

/// A spreadsheet with these rows, in OpenDocument's XML.
pub fn ods(rows: &str) -> Vec<u8> {
    let body = format!(
        "<d><office:spreadsheet><table:table table:name='s'>{rows}</table:table></office:spreadsheet></d>"
    );
    zip(&[("mimetype", b"ods"), ("content.xml", body.as_bytes())])
}

#[test]
fn every_further_form_gives_the_clean_values() {
    for name in [
        "uncompressed.feather",
        "lz4.feather",
        "zstd.feather",
        "typed.arrow",
        "plain.ods",
        "report.xls",
        "typed-by-hand.xlsx",
        "indexed.parquet",
        "indexed.feather",
        "tokens.parquet",
        "tokens.feather",
        "other-names.npz",
    ] {
        assert_clean(name, fixture(name));
    }
    assert_clean("packed Arrow", gzip(fixture("lz4.feather")));
    assert_clean("JSON Lines", json_lines(|_| String::new()));
    let nested = |row| format!(r#","tags":["a"],"tokens":{:?},"meta":{{"note":null}}"#, vec![1; row % 5]);
    assert_clean(
        "nested JSON Lines",
        format!("\u{feff}// saved\n{}\n\n", json_lines(nested).replace('\n', "\r\n")),
    );
    let list = terms(fixture("list.parquet"));
    assert_eq!(terms(fixture("list.arrow")), list);
}

#[test]
fn json_rows_may_differ_in_order_and_leave_fields_out() {
    let schema = terms("{\"v\":[1,2],\"m\":{\"a\":3},\"y\":0}\n{\"y\":1,\"v\":[2,4],\"m\":{\"a\":1}}\n");
    assert_eq!(schema.order, ["v[0]", "v[1]", "m.a", "y"]);
    let found = numbers(
        "{\"y\":1,\"m\":{\"a\":NaN},\"s\":\"NaN\"}\n{\"v\":[null,5],\"y\":0,\"m\":{\"a\":\"7\"}}",
        &schema,
    );
    assert_eq!(format!("{:?}", found.unwrap()), "[NaN, NaN, NaN, NaN, 5.0, 7.0]");
    assert_refused(infer("{\"a\":1,\"y\":0}\n{\"a\":2,\"y\"\n"), &["line 2", "not one JSON object"]);
    assert_refused(infer("{\"a\":1,\"a\":2,\"y\":0}\n"), &["\"a\" twice"]);
    for whole in ["{\n \"a\": [1, 2]\n}\n", r#"{"a":{"0":1,"1":2},"y":{"0":0,"1":1}}"#] {
        assert_refused(infer(whole), &["one JSON document", "lines=True"]);
    }
}

#[test]
fn classes_go_by_the_names_that_a_file_gives_its_codes() {
    let expected = read(CLEAN, &terms(CLEAN)).unwrap().rows.labels;
    let numbered = rewrite(|row, cells| {
        let code = ["oak", "épicéa", "birch"].iter().position(|name| *name == cells[4]);
        format!(
            "{},{}",
            cells[..4].join(","),
            if row == 0 { "label".into() } else { code.unwrap().to_string() }
        )
    });
    for kind in ["parquet", "feather"] {
        let [coded, recoded] = ["coded", "recoded"].map(|name| fixture(&format!("{name}.{kind}")));
        assert_eq!(read(&coded, &terms(CLEAN)).unwrap().rows.labels, expected);
        let schema = terms(&coded);
        let own = read(&coded, &schema).unwrap().rows.labels;
        for other in [&recoded[..], CLEAN.as_bytes(), numbered.as_bytes()] {
            assert_eq!(read(other, &schema).unwrap().rows.labels, own);
        }
        assert_told(&read(&numbered, &schema).unwrap().notices, &["buyer's order"]);
        assert_told(&read(&recoded, &terms(&numbered)).unwrap().notices, &["the numbers are compared"]);
    }
}

#[test]
fn an_index_names_the_rows_and_an_unused_column_stops_nothing() {
    for name in ["indexed.parquet", "indexed.feather"] {
        assert_eq!(terms(fixture(name)).id.as_deref(), Some("specimen"));
        assert_eq!(read(fixture(name), &terms(CLEAN)).unwrap().ids[..2], ["90", "83"]);
    }
    assert_eq!(infer(fixture("tokens.feather")).unwrap().columns[0].role, Role::LeftOut(Omission::Opaque));
    let brotli = source(fixture("extra-brotli.parquet"));
    assert_refused(zkv_tables::infer(&brotli, &Options::default()), &["Brotli"]);
    let schema =
        zkv_tables::infer(&brotli, &options(|options| options.ignore = vec!["extra".into()])).unwrap().schema;
    assert_eq!(schema.features, terms(CLEAN).features);
    let relational = "@relation r\n@attribute bag relational\n@attribute in real\n@end bag\n\
                      @attribute x real\n@attribute y {'a b',\"c's\"}\n@data\n'1\\n2',1,\"a b\"\n\"3\",2,'c\\'s'\n";
    assert_eq!(read(relational, &terms(relational)).unwrap().rows.labels, [0, 1]);
}

#[test]
fn a_parquet_footer_may_miscount_its_rows_and_have_fields_of_its_own() {
    let file = fixture("none.parquet");
    let start = file.len() - 8 - u32::from_le_bytes(file[file.len() - 8..][..4].try_into().unwrap()) as usize;
    let mut footer = file[start..file.len() - 8].to_vec();
    // The file's count of 12 rows comes just before its list of one group.
    let count = footer.windows(4).position(|bytes| bytes == b"\x16\x18\x19\x1c").unwrap();
    footer[count + 1] = 0;
    // A list of structs, under the number of the writer's name.
    footer.splice(footer.len() - 1.., *b"\x09\x0c\x1c\x15\x02\0\0");
    let length = (footer.len() as u32).to_le_bytes();
    assert_clean("an odd footer", [&file[..start], &footer, &length, b"PAR1"].concat());
}

#[test]
fn the_sheet_with_the_terms_columns_is_read_with_its_merged_cells() {
    let schema = terms(CLEAN);
    let mut lines = Vec::from_iter(CLEAN.lines());
    lines[1..].sort_by_key(|line| line.rsplit(',').next());
    let expected = read(lines.join("\n"), &schema).unwrap().rows;
    for name in ["merged.xlsx", "merged.ods"] {
        assert_eq!(read(fixture(name), &schema).unwrap().rows, expected, "{name}");
        assert_refused(infer(fixture(name)), &["several sheets", "--sheet"]);
        let with = |sheet: &str| {
            zkv_tables::infer(&source(fixture(name)), &options(|options| options.sheet = Some(sheet.into())))
        };
        for sheet in ["trees", "2"] {
            assert_eq!(with(sheet).unwrap().schema.features, schema.features);
        }
        assert_refused(with("3"), &["no such sheet", "\"Log\", \"Trees\""]);
    }
    assert_refused(infer(fixture("splits.npz")), &["--sheet train"]);
    let mut hints = ReadOptions::default();
    hints.sheet = Some("test".into());
    assert_eq!(zkv_tables::read(&source(fixture("splits.npz")), &schema, &hints).unwrap().rows.len(), 2);
}

#[test]
fn an_open_document_s_runs_are_unrolled_and_its_comments_are_not_read() {
    let text = |text| format!("<table:table-cell office:value-type='string'>{text}</table:table-cell>");
    let row = |repeats, cells: &[String]| {
        format!(
            "<table:table-row table:number-rows-repeated='{repeats}'>{}</table:table-row>",
            cells.concat()
        )
    };
    let twice = |value| {
        format!(
            "<table:table-cell office:value-type='float' office:value='{value}' table:number-columns-repeated='2'/>"
        )
    };
    let commented =
        text("<office:annotation><text:p>sure?</text:p></office:annotation><text:p>a<text:s/>&amp;</text:p>");
    let file = ods(&[
        row(1, &["<text:p>p</text:p>", "<text:p>q</text:p>", "<text:p>y</text:p>"].map(text)),
        row(2, &[twice(1.5), commented]),
        row(1, &[twice(-2.0), text("<text:p>b</text:p>")]),
        row(1_000_000, &["<table:table-cell table:number-columns-repeated='99999'/>".into()]),
    ]
    .concat());
    let schema = terms(&file);
    assert_eq!(schema.classes, ["a &", "b"]);
    assert_eq!(numbers(&file, &schema).unwrap(), [1.5, 1.5, 1.5, 1.5, -2.0, -2.0]);
}

#[test]
fn a_header_on_two_lines_is_joined() {
    let data = CLEAN.split_once('\n').unwrap().1;
    assert_clean("gaps", format!("Measured,,,count,label\nlength,width,mass,,\n{data}"));
    assert_clean(
        "a repeated group",
        format!("size,size,size,count,label\nlength,width,mass,count,label\n{data}"),
    );
    let grouped = terms(format!("leaf,,root,,label\nmin,max,min,max,\n{data}"));
    assert_eq!(grouped.order, ["leaf min", "leaf max", "root min", "root max", "label"]);
}

#[test]
fn a_folder_of_parts_or_several_files_make_one_table() {
    let (folder, schema) = (tempfile::tempdir().unwrap(), terms(CLEAN));
    let write = |name: &str, text: &str| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, text).map(|()| path).unwrap()
    };
    let (lines, open) = (Vec::from_iter(CLEAN.lines()), |name| Source::open(folder.path().join(name)));
    let backwards = rewrite(|_, cells| Vec::from_iter(cells.into_iter().rev()).join(","));
    let backwards = Vec::from_iter(backwards.lines());
    let first = write("t/part-2.csv", &lines[..6].join("\n"));
    let second = write("t/part-10.csv", &[&backwards[..1], &backwards[6..]].concat().join("\n"));
    for (name, text) in [("t/part-11.csv", lines[0]), ("t/_SUCCESS", ""), ("t/state.json", "{}")] {
        write(name, text);
    }
    let (expected, mut hints) = (read(CLEAN, &schema).unwrap().rows, ReadOptions::default());
    assert_eq!(zkv_tables::infer(&open("t").unwrap(), &Options::default()).unwrap().schema, schema);
    assert_eq!(zkv_tables::read(&open("t").unwrap(), &schema, &hints).unwrap().rows, expected);
    hints.further = vec![second];
    assert_eq!(zkv_tables::read(&Source::open(first).unwrap(), &schema, &hints).unwrap().rows, expected);
    assert_refused(zkv_tables::read(&open("t").unwrap(), &schema, &hints), &["part-10.csv", "twice"]);
    write("t/part-12.csv", "length,label\n1,oak\n");
    assert_refused(
        zkv_tables::infer(&open("t").unwrap(), &Options::default()),
        &["part-12.csv", "same columns"],
    );

    write("t/more.txt", lines[0]);
    assert_refused(open("t"), &["several kinds"]);

    write("hive/label=a%20b/0.csv", "x,z\n1,2\n");
    write("hive/label=c/0.csv", "x,z\n3,5\n");
    assert_eq!(
        zkv_tables::infer(&open("hive").unwrap(), &Options::default()).unwrap().schema.classes,
        ["a b", "c"]
    );
    assert_refused(open(""), &["folder"]);
}

#[test]
fn a_nested_duration_is_seconds_and_a_column_with_no_name_is_read() {
    for name in ["nested.parquet", "nested.feather"] {
        let schema = terms(fixture(name));
        assert_eq!(schema.order, ["run.took", "(column 2)", "label"]);
        assert_eq!(numbers(fixture(name), &schema).unwrap()[2..4], [1.0, 2.0]);
    }
}

#[test]
fn text_that_only_resembles_another_format_is_read() {
    for (text, label) in [
        ("u,label,when\n0.5,a,2024-01-05 12:30\n1.5,b,2024-01-06 09:15\n", "label"),
        ("FEA1,FEA2,label\n1,2,a\n3,5,b\n", "label"),
        ("2020 USD,2021 USD,kind\n1,2,a\n3,5,b\n", "kind"),
    ] {
        assert_eq!(terms(text).label, label);
    }
    let deep = format!("{}{{\"a\":1}}{}", "{\"a_long_name\":".repeat(30), "}".repeat(30));
    let schema = terms(format!("{{\"x\":1,\"d\":{deep},\"y\":0}}\n{{\"x\":2,\"y\":1}}\n"));
    assert!(schema.order.iter().all(|name| name.len() <= 128));
}
