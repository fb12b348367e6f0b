//! Delimited text and ARFF, as different programs save them.

use crate::*;

fn headless() -> &'static str {
    CLEAN.split_once('\n').unwrap().1
}

#[test]
fn the_clean_file_gives_its_own_numbers_and_no_notice() {
    let schema = terms(CLEAN);
    let written = headless().lines().flat_map(|line| line.split(',').take(4));
    assert_eq!(
        numbers(CLEAN, &schema).unwrap(),
        Vec::from_iter(written.map(|cell| cell.parse::<f64>().unwrap()))
    );
    let table = read(CLEAN, &schema).unwrap();
    assert_eq!(schema.classes, ["birch", "oak", "épicéa"]);
    assert_eq!(table.rows.labels, [0, 2, 1].repeat(4));
    // (0.25, -3.5, 1000, 0) less (1.44, -0.4, 1120, 1.8), over (0.8, 2, 80, 1.5), at length 1024.
    assert_eq!((schema.centre(), schema.scale()), (vec![1.44, -0.4, 1120.0, 1.8], vec![0.8, 2.0, 80.0, 1.5]));
    assert_eq!(table.rows.features[..4], [-529, -551, -533, -426]);
    assert_eq!((table.notices, infer(CLEAN).unwrap().notices), (vec![], vec![]));
}

#[test]
fn every_delimiter_line_end_and_decimal_mark() {
    for (start, table) in [("header", CLEAN), ("no header", headless())] {
        for delimiter in [",", ";", "\t", "|", " ", "   ", " \t ", ", ", " ; "] {
            for end in ["\n", "\r\n", "\r", "\r\r\n"] {
                for mark in [".", ","].into_iter().filter(|mark| !delimiter.contains(mark)) {
                    let text = table.replace(',', delimiter).replace('.', mark).replace('\n', end);
                    assert_clean(&format!("{start} {delimiter:?} {end:?} {mark:?}"), text);
                }
            }
        }
    }
}

#[test]
fn quotes_and_padding() {
    let quote =
        |cells: Vec<&str>, by| Vec::from_iter(cells.iter().map(|cell| format!("\"{cell}\""))).join(by);
    assert_clean("quoted", rewrite(|_, cells| quote(cells, ",")));
    assert_clean("spaces before quotes", rewrite(|_, cells| quote(cells, ", ")));
    assert_clean("quoted decimal commas", rewrite(|_, cells| quote(cells, ",")).replace('.', ","));
    assert_clean("aligned", rewrite(|_, cells| cells.iter().map(|cell| format!("{cell:>9}")).collect()));
    assert_clean("trailing delimiter", CLEAN.replace('\n', ",\n"));
    assert_clean("trailing delimiter, no header", headless().replace('\n', ",\n"));
    assert_clean("margin", rewrite(|_, cells| format!(",,{}", cells.join(","))));
    assert_clean("no last line end", CLEAN.trim_end());
    assert_clean("end-of-file mark", format!("{CLEAN}\u{1a}"));
    assert_clean("declared delimiter", format!("sep=:\n{}", CLEAN.replace(',', ":")));
}

#[test]
fn encodings() {
    for bom in ["", "\u{feff}"] {
        let text = format!("{bom}{CLEAN}");
        assert_clean("UTF-16LE", Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)));
        assert_clean("UTF-16BE", Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes)));
        assert_clean("UTF-8", text);
    }
    assert_clean("decomposed accents", CLEAN.replace('é', "e\u{301}"));
    assert_clean("Windows-1252", encoding_rs::WINDOWS_1252.encode(CLEAN).0);
    let mixed = [CLEAN.as_bytes(), b"1,2,3,4,\xe9pic\xe9a\n"].concat();
    assert_refused(infer(mixed), &["line 14", "not UTF-8"]);
}

#[test]
fn the_terms_words_reveal_a_code_page() {
    use encoding_rs::{GBK, MACINTOSH, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251};
    for (word, page) in
        [("да", WINDOWS_1251), ("żółć", WINDOWS_1250), ("é", MACINTOSH), ("表", SHIFT_JIS), ("是", GBK)]
    {
        let text = format!("x,label\n1,no\n2,{word}\n");
        let table = read(page.encode(&text).0, &terms(&text)).unwrap();
        assert_eq!(table.rows.labels, [0, 1]);
        assert_told(&table.notices, &["line 3 is not UTF-8"]);
    }
}

#[test]
fn titles_blank_rows_and_repeated_headers_are_skipped_aloud() {
    for title in
        ["Trees\n", "Trees,,,,\n,,,,\n", "# a, b\n# c\n", "Trees\nSaved,2024-01-31\n\n", "a,b,c,d,e,f,g\n"]
    {
        let text = format!("{title}{CLEAN}");
        assert_clean(title, &text);
        assert_told(&read(&text, &terms(CLEAN)).unwrap().notices, &["above the table skipped"]);
    }
    assert_clean("title, no header", format!("Trees\n{}", headless()));
    assert_clean("title, spaces", format!("Survey of trees\n{}", headless().replace(',', " ")));
    assert_clean("NumPy's header", format!("# {CLEAN}"));
    assert_clean("NumPy's header, spaces", format!("# {}", CLEAN.replace(',', " ")));

    let joined = CLEAN.replacen("birch\n", "birch\n\n,,,,\n\u{feff}length,width,mass,count,label\n", 1);
    assert_clean("joined", &joined);
    let notices = read(&joined, &terms(CLEAN)).unwrap().notices;
    assert_told(&notices, &["2 blank lines"]);
    assert_told(&notices, &["1 repeated header", "line 5"]);
}

#[test]
fn indexes_and_numbered_headers_of_data_frames() {
    let index = |row: usize| if row == 0 { String::new() } else { (row * 5 % 13).to_string() };
    assert_clean("pandas", rewrite(|row, cells| format!("{},{}", index(row), cells.join(","))));
    assert_clean("R", rewrite(|row, cells| format!("{} {}", index(row), cells.join(" "))));
    for header in ["0,1,2,3,label", "0,1,2,3,4", "400,450,500,550,class", "2024,2023,2022,2021,target"] {
        let text = format!("{header}\n{}", headless());
        assert_eq!(
            read(&text, &terms(&text)).unwrap().rows,
            read(CLEAN, &terms(CLEAN)).unwrap().rows,
            "{header}"
        );
    }
}

#[test]
fn a_first_row_of_data_is_never_lost() {
    for text in [
        "0.5,0.1,y\n0.2,0.3,n\n0.7,0.9,n\n",
        "red,big,a\nred,small,b\nblue,big,a\nblue,small,b\n",
        "0,1,2,0\n3,1,1,1\n2,2,0,1\n",
        "1,,a\n2,3,b\n4,5,a\n",
    ] {
        assert_eq!(read(text, &terms(text)).unwrap().rows.len(), text.lines().count(), "{text}");
    }
    assert_eq!(read("1,2,3,4,oak", &terms(CLEAN)).unwrap().rows.labels, [1]);
    assert_refused(infer("a,,,\nb,3,4,x\na,5,6,y\nb,1,1,x\n"), &["row 1", "label is missing"]);
    let slip = headless().replacen("0.25", "o.25", 1);
    assert_refused(infer(&slip), &["row 1", "o.25"]);
    assert_refused(read(&slip, &terms(headless())), &["row 1", "o.25"]);
}

#[test]
fn a_malformed_row_is_an_error_with_its_place() {
    let schema = terms(CLEAN);
    let with = |line: &str| read(format!("{CLEAN}\n{line}\n1,2,3,4,oak\n"), &schema);
    assert_refused(with("1,2,3,oak"), &["table, row 13 (line 15)", "4 cells", "5 columns"]);
    assert_refused(with("1,5,2,3,4,oak"), &["row 13", "outside"]);
    assert_refused(with("Total,1,2,3,"), &["row 13", "row of totals"]);
    assert_refused(with("1,2,3,4,\"oak"), &["line 15", "quote"]);
    assert_refused(with("1,2,3,4,\"oak\n1,2,3,4,\"oak"), &["line 15", "quote"]);
    assert_refused(with("1,2,3,4,o\0ak"), &["line 15", "zero byte"]);
    assert_refused(read("length,width,mass,count,label\n", &schema), &["no rows"]);
    assert_refused(read("", &schema), &["empty"]);
}

#[test]
fn a_quoted_cell_may_span_lines() {
    let note =
        |row| if row == 0 { "notes".into() } else { format!("\"seen, \"\"twice\"\"\r\non day {row}\"") };
    assert_clean("notes", rewrite(|row, cells| format!("{},{}", cells.join(","), note(row))));
}

#[test]
fn gzip_and_zip() {
    assert_clean("gzip", gzip(CLEAN));
    assert_clean("two members", [gzip(&CLEAN[..50]), gzip(&CLEAN[50..])].concat());
    assert_clean("zip", zip(&[("a.csv", CLEAN.as_bytes()), ("__MACOSX/._a.csv", b"\0")]));
    assert_refused(infer(zip(&[("a.csv", b"1"), ("b.csv", b"2")])), &["several files", "b.csv"]);
    let packed = gzip(CLEAN);
    assert_refused(infer(&packed[..packed.len() - 9]), &["damaged"]);
}

#[test]
fn arff_dense_and_sparse() {
    let head = "% Trees\n@RELATION trees\n@attribute 'length' numeric\n@ATTRIBUTE\twidth REAL\n\
                @attribute mass integer\n@attribute count numeric\n@attribute label {birch, 'oak', épicéa}\n@data\n";
    assert_clean("dense", format!("{head}{}% end\n", headless().replace("oak", " 'oak'")));
    let sparse = headless().lines().map(|line| {
        let kept = line.split(',').enumerate().filter(|(_, cell)| !["0", "0.0", "birch"].contains(cell));
        format!("{{{}}}\n", Vec::from_iter(kept.map(|(index, cell)| format!("{index} {cell}"))).join(", "))
    });
    assert_clean("sparse", head.to_owned() + &sparse.collect::<String>());
    assert_refused(infer(format!("{head}1,2,3,oak\n")), &["row 1 (line 9)", "4 values for 5 attributes"]);
    assert_refused(infer(format!("{head}{{9 1}}\n")), &["line 9", "index"]);

    let declared =
        terms("@relation r\n@attribute grade {3,1,2}\n@attribute c {a,'b, \\'c\\'',d}\n@data\n1,a\n?,d\n");
    assert_eq!(declared.classes, ["a", "b, 'c'", "d"]);
    assert_eq!(Vec::from_iter(declared.features.iter().flat_map(|f| f.category.as_deref())), ["1", "2", "3"]);
}
