//! Small tables that are read as text, with no terms.

use zkv_tables::internal::{cells, number, read_cells};

use crate::*;

#[track_caller]
fn list(bytes: impl AsRef<[u8]>) -> Vec<Vec<String>> {
    cells(&source(bytes)).unwrap()
}

#[test]
fn every_delimiter_gives_the_same_cells() {
    for text in [
        "name,cost\n\"Acme, Inc\",\"1,50\"\n007,2\n",
        "\u{feff}name;cost\r\n\r\nAcme, Inc;1,50\r\n007;2\r\n;\r\n",
        "\tname\tcost\t\n\t Acme, Inc \t1,50\t\n\t007\t2\t",
        "```csv\nname|cost\nAcme, Inc|1,50\n007|2\n```\n",
    ] {
        assert_eq!(list(text), [["name", "cost"], ["Acme, Inc", "1,50"], ["007", "2"]], "{text}");
    }
}

#[test]
fn no_entry_is_split_or_taken_for_a_title_or_a_header() {
    assert_eq!(
        list("North Bank\nSouth Bank\nNorth Bank\n"),
        [["North Bank"], ["South Bank"], ["North Bank"]]
    );
    assert_eq!(list("#1\nsouth,a\nNA,b\n"), [["#1", ""], ["south", "a"], ["NA", "b"]]);
    assert_eq!(list("north"), [["north"]]);
}

#[test]
fn a_late_row_may_be_the_widest() {
    let rows = list("north\n".repeat(1000) + "south,key\n");
    assert_eq!(rows.len(), 1001);
    assert_eq!(rows[0], ["north", ""]);
    assert_eq!(rows[1000], ["south", "key"]);
}

#[test]
fn other_formats_give_their_names_first() {
    let clean = list(CLEAN);
    let last_column = |rows: &[Vec<String>]| Vec::from_iter(rows.iter().map(|row| row.last().cloned()));
    for name in ["plain.xlsx", "plain.ods", "snappy.parquet", "lz4.feather"] {
        let rows = read_cells(&fixtures().join(name)).unwrap();
        assert_eq!(rows[0], clean[0], "{name}");
        assert_eq!(last_column(&rows), last_column(&clean), "{name}");
    }
    assert_eq!(list("{\"name\": \"north\", \"cost\": 1.5}\n"), [["name", "cost"], ["north", "1.5"]]);
}

#[test]
fn a_number_has_one_reading_or_none() {
    for text in ["-2.5", "-2,5", "\u{2212}2.5", "(2.5)", "-$2.50", "-25e-1"] {
        assert_eq!(number(text), Some(-2.5), "{text}");
    }
    assert_eq!(number("1\u{a0}200"), Some(1200.0));
    assert_eq!(number("0.125"), Some(0.125));
    for text in ["1,200", "1.000", "", "inf", "NaN", "north"] {
        assert_eq!(number(text), None, "{text}");
    }
}

#[test]
fn what_is_no_list_is_refused() {
    assert_refused(cells(&source("\n,\n")), &["table", "no rows"]);
    assert_refused(cells(&source("north,1\n".repeat(200_000))), &["table", "too much for a list"]);
    assert_refused(read_cells(&fixtures().join("absent.csv")), &["absent.csv", "cannot be read"]);
}
