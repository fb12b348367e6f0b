//! Text as reports, consoles and statistics programs export it.

use zkv_tables::internal::Rules;

use crate::*;

#[test]
fn rules_and_counts_of_rows_are_skipped_and_the_count_is_believed() {
    let (header, rows) = CLEAN.split_once('\n').unwrap();
    let sqlcmd = format!("{header}\n------,-----,----,-----,-----\n{rows}\n(12 rows affected)\n");
    let psql = format!("{header}\n-----+----+---\n{rows}(12 rows)\n").replace(',', " | ");
    let spaced = sqlcmd.replace(',', "   ");
    let markdown = rewrite(|line, cells| {
        format!("| {} |{}", cells.join(" | "), if line == 0 { "\n|---:|---:|---:|---:|:---|" } else { "" })
    });
    for (form, text) in [("sqlcmd", &sqlcmd), ("psql", &psql), ("spaced", &spaced), ("Markdown", &markdown)] {
        assert_clean(form, text);
        let notices = read(text, &terms(CLEAN)).unwrap().notices;
        assert_told(&notices, &["rule of dashes", "line 2"]);
        assert!(!notices.iter().any(Notice::is_warning), "{notices:?}");
    }
    let cut = sqlcmd.replace("(12 rows", "(500 rows");
    assert_warned(&read(cut, &terms(CLEAN)).unwrap().notices, &["500 rows, but has 12"]);
    assert_refused(read(format!("{CLEAN}---,---,---,---,---\n"), &terms(CLEAN)), &["row 13"]);
}

#[test]
fn a_header_is_found_under_well_filled_titles_and_among_years() {
    let titles = "Survey,Trees,,By,North office\nSeason,Autumn,,State,Final\nUnits,Metric,,Copy,Own\n";
    assert_clean("titles", format!("{titles}{CLEAN}"));
    for header in ["2021,2022,2023,2024,kind", "2020,2010,2000,1990,kind", "400,410,420,430,kind"] {
        assert_eq!(terms(CLEAN.replacen("length,width,mass,count,label", header, 1)).order.join(","), header);
    }
    let rows = String::from_iter((0..12).map(|row| format!("{},{},{}\n", 1990 + row, 2005 + row, row % 2)));
    assert_eq!(
        terms(format!("1989,2001,rare\n{}", rows.replace(",0\n", ",p\n").replace(",1\n", ",q\n"))).order,
        ["1", "2", "3"]
    );
}

#[test]
fn row_names_are_told_from_an_unquoted_comma() {
    let with = |name: fn(usize) -> String| {
        rewrite(|line, cells| match line {
            0 => format!("\"{}\"", cells.join("\",\"")),
            _ => format!("{},{}", name(line), cells.join(",")),
        })
    };
    assert_clean("quoted", with(|line| format!("\"{}\"", 7 * line)));
    assert_clean("counted", with(|line| line.to_string()));
    for text in ["week,x,label\n1,3,5,p\n2,4,25,q\n3,1,5,p\n", "id,x,label\n1,52,300.5,p\n2,61,250.5,q\n"] {
        assert_refused(infer(text), &["lies outside"]);
    }
}

#[test]
fn rarer_spellings_are_read_as_their_programs_mean_them() {
    let spelt = "x,seen,label\n$(12.50),Checked,p\n\"$(1,200.00)\",Unchecked,q\n#NULL!,WAHR,p\n$3,off,q\n";
    let plain = "x,seen,label\n-12.5,1,p\n-1200,0,q\n,1,p\n3,0,q\n";
    let schema = terms(plain);
    assert_eq!(read(spelt, &schema).unwrap().rows, read(plain, &schema).unwrap().rows);
    assert_eq!(terms(spelt).features[0], schema.features[0]);
    assert_refused(read("x,seen,label\n1(2),1,p\n", &schema), &["not a number"]);

    let schema = terms("seen,x,label\nyes,1,p\nno,2,q\nyes,2,p\nno,1,q\n");
    let by = |rules| {
        let mut hints = ReadOptions::default();
        hints.version = rules;
        zkv_tables::read_numbers(&source("seen,x,label\nChecked,1,p\n"), &schema, &hints).unwrap().features
    };
    assert_eq!([by(Rules::Third), by(Rules::Second)], [[0.0, 1.0, 1.0], [0.0, 0.0, 1.0]]);
}

#[test]
fn a_stray_byte_matters_only_in_a_column_that_is_used() {
    for stray in [&b"\xe9"[..], b"\0"] {
        let with = |text: String| Vec::from_iter(text.as_bytes().split(|&byte| byte == b'@')).join(stray);
        let remarked = rewrite(|line, cells| match line {
            0 => format!("{},comment", cells.join(",")),
            _ => format!("{},seen on day {line}{}", cells.join(","), if line == 3 { " caf@" } else { "" }),
        });
        assert_clean("remark", with(remarked));

        let sites = "site,x,label\nforêt,1,p\nforêt,2,q\npré,2,p\npré,1,q\n";
        let spoilt = with(format!("{sites}pr@,1,p\n"));
        assert_refused(infer(&spoilt), &["line 6", "\"site\"", "not UTF-8"]);
        assert_refused(read(&spoilt, &terms(sites)), &["line 6", "\"site\"", "not UTF-8"]);
    }
}

#[test]
fn a_repeated_name_matters_only_if_it_is_used() {
    let twice = |name: &str, cell: fn(usize) -> String| {
        rewrite(|line, cells| {
            let own = if line == 0 { name.to_owned() } else { cell(line) };
            format!("{own},{own},{}", cells.join(","))
        })
    };
    assert_clean("dates", twice("seen", |line| format!("2024-01-{line:02}")));
    assert_clean("IDs", twice("id", |line| format!("p{line}")));
    let numbers = twice("Done?", |line| (line % 2).to_string());
    assert_refused(infer(&numbers), &["columns 1 and 2 are both called"]);
    let ignoring = options(|options| options.ignore = vec!["done?".into()]);
    assert_eq!(
        zkv_tables::infer(&source(&numbers), &ignoring).unwrap().schema.features,
        terms(CLEAN).features
    );
}
