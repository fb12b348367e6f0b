//! Files made to exhaust or crash a reader.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::*;

#[test]
fn other_kinds_of_file_are_named() {
    for (bytes, what) in [
        (&b"\xd0\xcf\x11\xe0\xa1\xb1"[..], "workbook"),
        (b"2 2:0.5 3:3.5\n1 qid:4 1:1e3\n0\n", "LIBSVM"),
        (b"\x48\0\0\0\0\0\0\0{\"x\":", "safetensors"),
        (b"PARE\x2e\0\0\0\x91", "encrypted Parquet"),
        (b"[\n {\"a\": 1}]", "JSON"),
        (b"<!DOCTYPE html>", "HTML"),
        (b"\x80\x04\x95", "pickle"),
        (b"\x7fELF\x02\x01\x01\0\0\0", "binary data"),
        (&gzip(gzip(CLEAN)), "more than once"),
        (b"one\ntwo\n", "only one column"),
    ] {
        assert_refused(infer(bytes), &[what]);
    }
}

#[test]
fn bombs() {
    let megabyte = gzip([b"a".repeat((1 << 20) - 1), b"\n".into()].concat());
    assert_refused(infer(megabyte.repeat(80)), &["unpacks to more than"]);
    assert_refused(infer(b"1".repeat(5 << 20)), &["line 1", "longer than"]);
    assert_refused(infer(b"1,".repeat(20_000)), &["more than 16384 columns"]);

    let mut archive = zip(&[("xl/workbook.xml", b"<workbook/>")]);
    let directory = archive.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    archive[directory + 24..][..4].copy_from_slice(&(1u32 << 31).to_le_bytes());
    assert_refused(infer(archive), &["unpacks to more than"]);
}

#[test]
fn arrays_that_claim_too_much() {
    for fortran in [false, true] {
        let claiming = |shape| infer(npy("'<f8'", fortran, shape, &[0; 64]));
        assert_refused(claiming("(16000000, 8000)"), &["too short"]);
        assert_refused(claiming("(99999999999, 2)"), &["rows that a market can hold"]);
        assert_refused(claiming("(2, 99999999)"), &["columns"]);
        assert_refused(claiming("(2, 0)"), &["0 bytes"]);
        assert_refused(claiming("()"), &["single value"]);
        assert!(claiming("(2, 4294967296, 4294967296, 4294967296)").is_err());
    }
    assert_refused(infer(npy("'<U999999999'", false, "(2, 2)", &[])), &["type"]);
    assert_refused(infer(npy(&"[".repeat(9000), false, "(2, 2)", &[])), &["nested"]);
    assert_refused(infer(b"\x93NUMPY\x02\0\xff\xff\xff\xff{}"), &["header claims"]);
}

#[test]
fn spreadsheets_that_claim_too_much() {
    let filled = |rows: u32, columns: u32| {
        infer(formats::ods(&format!(
            "<table:table-row table:number-rows-repeated='{rows}'><table:table-cell table:number-columns-repeated='{columns}'>\
             <text:p>{}</text:p></table:table-cell></table:table-row>",
            "x".repeat(2000)
        )))
    };
    assert_refused(filled(u32::MAX, 2), &["rows that a market can hold"]);
    assert_refused(filled(2, u32::MAX), &["columns"]);
    assert_refused(filled(1_000_000, 16_000), &["unpacks to more than"]);
    assert_refused(filled(1, 16_000), &["4 MiB of text"]);
    assert_refused(infer(formats::ods(&"<a>".repeat(99))), &["nested too deeply"]);
    assert_refused(infer(formats::ods(&"x".repeat(5 << 20))), &["longer than 4 MiB"]);
}

#[test]
fn arrow_files_that_claim_too_much_or_are_cut_short() {
    let file = fixture("zstd.feather");
    let frame = file.windows(4).position(|bytes| bytes == b"\x28\xb5\x2f\xfd").unwrap();
    let claiming = [&file[..frame - 8], &(1u64 << 40).to_le_bytes(), &file[frame..]].concat();
    assert_refused(infer(claiming), &["unpacks to more than"]);
    for name in ["zstd.feather", "typed.arrow"] {
        assert_refused(infer(&fixture(name)[..fixture(name).len() - 20]), &["cut short"]);
    }
}

#[test]
fn a_parquet_footer_whose_list_claims_too_much() {
    // Version 1, a schema of one element, no rows, and 2^31 - 1 groups.
    let footer = b"\x15\x02\x19\x1c\x48\x01a\0\x16\0\x19\xfc\xff\xff\xff\xff\x07\0";
    let file = [b"PAR1", &footer[..], &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat();
    assert_refused(infer(file), &["footer is malformed"]);
}

#[test]
fn a_parquet_schema_too_deep_for_the_stack() {
    // Version 1, then a list of 2^17 optional groups that each have one child.
    let footer =
        [&b"\x15\x02\x19\xfc\x80\x80\x08"[..], &b"\x35\x02\x18\x01a\x15\x02\0".repeat(1 << 17)].concat();
    let file = [b"PAR1", &footer[..], &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat();
    assert_refused(infer(file), &["nested too deeply"]);
}

#[test]
fn a_parquet_page_that_claims_too_much() {
    // The first page is a dictionary: its type, its two sizes, then a struct that opens with its count.
    let file = fixture("none.parquet");
    assert_eq!(file[4..7], [0x15, 4, 0x15]);
    let count = 2 + file.windows(2).position(|bytes| bytes == b"\x4c\x15").unwrap();
    for (at, cause) in [(7, "claims far more"), (count, "claims")] {
        let length = 1 + file[at..].iter().position(|&byte| byte < 0x80).unwrap();
        let patched = [&file[..at], b"\xfe\xff\xff\xff\x0f", &file[at + length..]].concat();
        assert_refused(infer(patched), &["damaged", cause]);
    }
}

/// Set `ZKV_MUTATIONS` for a longer run.
#[test]
fn damaged_files_never_panic_and_what_gives_terms_reads_under_them() {
    let rounds = std::env::var("ZKV_MUTATIONS").map_or(40, |rounds| rounds.parse().unwrap());
    let mut names = Vec::from_iter(fixtures().read_dir().unwrap().map(|entry| entry.unwrap().file_name()));
    names.sort();
    let mut files = Vec::from_iter(
        names.iter().filter(|&name| name != "make.py").map(|name| fixture(name.to_str().unwrap())),
    );
    files.extend(
        [CLEAN.replace(',', " "), CLEAN[30..].replace(',', ";"), "a,b\n1,x\n2,y\n".into()].map(Vec::from),
    );
    files.push(b"@relation r\n@attribute 'a' real\n@attribute b {x,'y'}\n@data\n1,x\n{0 2,1 'y'}\n".into());
    let (clean, mut rng, mut accepted) = (terms(CLEAN), ChaCha8Rng::seed_from_u64(2), 0);
    for mut bytes in files.iter().cycle().take(rounds * files.len()).cloned() {
        for _ in 0..rng.random_range(1..4) {
            let (at, special) = (rng.random_range(0..bytes.len()), b"\n\",; '#{}.-019\xff\x7f");
            match rng.random_range(0..6) {
                0 => drop(bytes.remove(at)),
                1 => bytes.insert(at, special[rng.random_range(0..special.len())]),
                2 => bytes[at] = special[rng.random_range(0..special.len())],
                3 => bytes[at] = rng.random(),
                _ => bytes[at] ^= 1 << rng.random_range(0..8),
            }
        }
        if let Ok(table) = read(&bytes, &clean) {
            assert_eq!(table.rows.features.len(), 4 * table.rows.len());
        }
        if let Ok(Inference { schema, .. }) = infer(&bytes) {
            read(&bytes, &schema).unwrap_or_else(|error| panic!("{error}: {}", bytes.escape_ascii()));
            accepted += 1;
        }
    }
    assert!(accepted > rounds, "the damage is too heavy to reach the later stages");
}
