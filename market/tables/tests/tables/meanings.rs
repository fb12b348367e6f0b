//! What a file says of itself: its types, its formulas, and a folder's parts.

use zkv_tables::internal::{Rules, warnings};

use crate::*;

#[test]
fn arrow_and_parquet_give_what_their_types_mean() {
    let plain = fixture("meant.csv");
    let (schema, expected) = (terms(&plain), read(&plain, &terms(&plain)).unwrap());
    assert_eq!((schema.id.as_deref(), &schema.ignored[..]), (Some("key"), &["month".to_owned()][..]));
    for name in ["meant.feather", "meant.parquet"] {
        assert_eq!(terms(fixture(name)), schema, "{name}");
        let table = read(fixture(name), &schema).unwrap();
        assert_eq!((&table.rows, &table.ids), (&expected.rows, &expected.ids), "{name}");
    }
    let cut = terms(fixture("cut.feather"));
    assert_eq!(cut.features[4..], schema.features[4..7]);
    assert_eq!(read(fixture("cut.feather"), &cut).unwrap().rows, read(&plain, &cut).unwrap().rows);
}

#[test]
fn integers_of_128_bits_and_nulls_stop_nothing() {
    let arrow = fixture("int128.feather");
    assert_eq!(numbers(&arrow, &terms(CLEAN)).unwrap(), numbers(CLEAN, &terms(CLEAN)).unwrap());
    assert_eq!(numbers(&arrow, &terms(&arrow)).unwrap()[4], 2f64.powi(100));

    // Parquet has no such type, so its bytes are never taken for a number.
    let parquet = infer(fixture("int128.parquet")).unwrap();
    assert_warned(&parquet.notices, &["\"mass\" is left out"]);
    assert_eq!(numbers(fixture("int128.parquet"), &parquet.schema).unwrap()[..3], [0.25, -3.5, 0.0]);
}

#[test]
fn spark_s_vectors_and_lists_in_text_are_lists() {
    let schema = terms(rewrite(|line, cells| match line {
        0 => "features[0],features[1],features[2],features[3],label".into(),
        _ => cells.join(","),
    }));
    let expected = read(CLEAN, &terms(CLEAN)).unwrap().rows;
    let written = |delimiter: &str, list: fn(&[&str]) -> String| {
        let line = |line, cells: Vec<&str>| match line {
            0 => format!("features{delimiter}label"),
            _ => format!("{}{delimiter}{}", list(&cells[..4]), cells[4]),
        };
        rewrite(line).into_bytes()
    };
    let texts = [
        written(",", |entries| format!("\"[{}]\"", entries.join(", "))),
        written(",", |entries| format!("[ {}]", entries.join("  "))),
        written("\t", |entries| format!("{{{}}}", entries.join(","))),
        written(";", |entries| format!("array([{}], dtype=float32)", entries.join(", "))),
        written(",", |entries| format!("\"[np.float64({})]\"", entries.join("), np.float64("))),
    ];
    let files = ["spark.parquet", "spark.feather", "spark.jsonl", "long-text.parquet", "long-text.feather"];
    for (form, bytes) in files.map(fixture).into_iter().chain(texts).enumerate() {
        assert_eq!(terms(&bytes), schema, "{form}");
        assert_eq!(read(&bytes, &schema).unwrap().rows, expected, "{form}");
    }
    let sorted =
        r#"{"features": {"indices": [2.0], "size": 4.0, "type": 0.0, "values": [7]}, "label": "oak"}"#;
    assert_eq!(numbers(sorted, &schema).unwrap(), [0.0, 0.0, 7.0, 0.0]);
    let values = numbers("features,label\n\"[1, None, 3, nan]\",oak\n,oak\n", &schema).unwrap();
    assert_eq!(Vec::from_iter(values.into_iter().filter(|value| !value.is_nan())), [1.0, 3.0]);
    assert_refused(read("features,label\n\"[1, 2, ..., 4]\",oak\n", &schema), &["row 1", "is not a list"]);
    assert_refused(read("features,label\n\"[1, 2]\",oak\n", &schema), &["row 1", "has length 2"]);
}

#[test]
fn a_number_means_the_file_s_own_column_though_a_list_is_split() {
    let text = rewrite(|line, cells| match line {
        0 => "v,tree,count".into(),
        _ => format!("\"[{}]\",{},{}", cells[..3].join(", "), cells[4], cells[3]),
    });
    let options = options(|options| (options.label, options.ignore) = (Some("2".into()), vec!["3".into()]));
    let schema = zkv_tables::infer(&source(text), &options).unwrap().schema;
    assert_eq!((&*schema.label, schema.features.len(), &*schema.ignored[0]), ("tree", 3, "count"));
}

#[test]
fn formulas_that_were_never_calculated_are_named() {
    let schema = terms(CLEAN);
    for (name, result) in
        [("unsaved.xlsx", "no saved result"), ("zeros.xlsx", "0 or nothing"), ("unsaved.xls", "0 or nothing")]
    {
        assert_warned(
            &read(fixture(name), &schema).unwrap().notices,
            &["calculated", "12 formulas", result, "B2"],
        );
    }
    let calculated = read(fixture("calculated.xlsx"), &schema).unwrap();
    assert_eq!((calculated.rows, calculated.notices), (read(CLEAN, &schema).unwrap().rows, Vec::new()));

    // Here they cause an error, which keeps the warning.
    let by_width = options(|options| options.label = Some("width".into()));
    assert_warned(
        warnings(&zkv_tables::infer(&source(fixture("unsaved.xlsx")), &by_width).unwrap_err()),
        &["calculated"],
    );
    let text = |text: &str| format!("<table-cell><p>{text}</p></table-cell>");
    let (header, row) = (text("x") + &text("y"), format!("<table-cell formula=\"of:=1+1\"/>{}", text("p")));
    let content = format!(
        "<spreadsheet><table><table-row>{header}</table-row><table-row>{row}</table-row></table></spreadsheet>"
    );
    let table = read(zip(&[("content.xml", content.as_bytes())]), &terms("x,y\n1,p\n2,q\n")).unwrap();
    assert_warned(&table.notices, &["1 formula with no saved result", "A2"]);
}

#[test]
fn an_xls_may_be_written_in_any_order() {
    assert_clean("upward.xls", fixture("upward.xls"));
}

#[test]
fn formats_that_are_not_read_are_named() {
    let padded = |start: &[u8]| [start, &[0; 64]].concat();
    let manifest = b"<manifest:file-entry><manifest:encryption-data/></manifest:file-entry>";
    for (bytes, name) in [
        (padded(b"<stata_dta><header>"), "Stata"),
        (padded(b"\x73\x02\x01\0\x05\0"), "Stata"),
        (padded(b"$FL2@(#) SPSS DATA FILE"), "SPSS"),
        (padded(&[&[0; 12][..], b"\xc2\xea\x81\x60"].concat()), "SAS"),
        (padded(b"HEADER RECORD*******LIBRARY"), "SAS"),
        (padded(b"ORC\x11\0\0"), "ORC"),
        (padded(b"Obj\x01\x04\x14avro.codec"), "Avro"),
        (old_stream(), "Arrow stream from before"),
        (zip(&[("content.xml", b"\x8f\x03"), ("META-INF/manifest.xml", manifest)]), "password"),
        (zip(&[("encrypted-package", b"\x8f\x03"), ("META-INF/manifest.xml", manifest)]), "password"),
    ] {
        assert_refused(infer(bytes), &[name]);
    }
    assert_eq!(terms("ORCID,x,label\n1,2,p\n3,1,q\n").order[0], "ORCID");
}

/// A stream with no marker before its first length, which counts the four bytes of padding that take its place.
fn old_stream() -> Vec<u8> {
    let stream = fixture("typed.arrow");
    let length = u32::from_le_bytes(stream[4..8].try_into().unwrap());
    [&(length + 4).to_le_bytes(), &stream[8..]].concat()
}

/// The rows of a folder with these files, each of which is the clean table unless it is given a text.
fn folder_rows(files: &[(&str, &str)], set: impl FnOnce(&mut ReadOptions)) -> Result<usize, Error> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, if text.is_empty() { CLEAN } else { text }).unwrap();
    }
    let mut hints = ReadOptions::default();
    set(&mut hints);
    Ok(zkv_tables::read(&Source::open(folder.path())?, &terms(CLEAN), &hints)?.rows.len())
}

#[test]
fn a_folder_s_own_account_counts_except_under_older_rules() {
    let state = ("state.json", r#"{"_data_files": [{"filename": "data-0.csv"}]}"#);
    let cached = [("data-0.csv", ""), ("cache-1f.csv", ""), state];
    assert_eq!(folder_rows(&cached, |_| {}).unwrap(), 12);
    assert_refused(folder_rows(&cached[1..], |_| {}), &["\"data-0.csv\", which is not there"]);

    let delta = [("part-0.csv", ""), ("part-1.csv", ""), ("_delta_log/0.json", "{}")];
    assert_refused(folder_rows(&delta, |_| {}), &["Delta Lake"]);
    let splits = [("train-00000-of-00001.csv", ""), ("test-00000-of-00001.csv", "")];
    assert_refused(folder_rows(&splits, |_| {}), &["\"train\", \"test\"", "--sheet train"]);
    assert_eq!(folder_rows(&splits, |hints| hints.sheet = Some("test".into())).unwrap(), 12);
    assert_refused(folder_rows(&[("dataset_dict.json", "{}"), ("train/0.csv", "")], |_| {}), &["splits"]);
    assert_eq!(folder_rows(&[("blood-test-1.csv", ""), ("blood-test-2.csv", "")], |_| {}).unwrap(), 24);

    for files in [&cached[..], &delta, &splits] {
        assert_eq!(folder_rows(files, |hints| hints.version = Rules::Second).unwrap(), 24);
    }
}
