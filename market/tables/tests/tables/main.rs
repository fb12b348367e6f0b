//! The readers, through their public interface.

mod batches;
mod binary;
mod exports;
mod faults;
mod formats;
mod guesses;
mod hostile;
mod inspection;
mod layers;
mod lists;
mod matching;
mod meanings;
mod public_data;
mod reading;
mod terms;
mod text;
mod values;
mod warnings;

use std::io::Write;
use std::path::{Path, PathBuf};

use zkv_core::market::Schema;
use zkv_tables::{Error, Inference, Notice, Options, ReadOptions, Source, Table};

/// The table that every form in `fixtures` holds.
const CLEAN: &str = include_str!("../fixtures/clean.csv");

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(fixtures().join(name)).unwrap()
}

fn source(bytes: impl AsRef<[u8]>) -> Source {
    Source::from_bytes("table", bytes.as_ref())
}

fn options(set: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    set(&mut options);
    options
}

fn infer(bytes: impl AsRef<[u8]>) -> Result<Inference, Error> {
    zkv_tables::infer(&source(bytes), &Options::default())
}

fn terms(bytes: impl AsRef<[u8]>) -> Schema {
    infer(bytes).unwrap().schema
}

fn read(bytes: impl AsRef<[u8]>, schema: &Schema) -> Result<Table, Error> {
    zkv_tables::read(&source(bytes), schema, &ReadOptions::default())
}

fn numbers(bytes: impl AsRef<[u8]>, schema: &Schema) -> Result<Vec<f64>, Error> {
    Ok(zkv_tables::read_numbers(&source(bytes), schema, &ReadOptions::default())?.features)
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in files {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// An .npy file with any header.
fn npy(descr: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

/// The clean table with each line rewritten from its index and its cells.
fn rewrite(line: impl Fn(usize, Vec<&str>) -> String) -> String {
    CLEAN.lines().enumerate().map(|(index, text)| line(index, text.split(',').collect()) + "\n").collect()
}

/// Asserts that a form gives the clean table's values, both as the buyer's file and as a provider's.
#[track_caller]
fn assert_clean(form: &str, bytes: impl AsRef<[u8]>) {
    let clean = terms(CLEAN);
    let expected = read(CLEAN, &clean).unwrap().rows;
    let own = infer(&bytes).unwrap_or_else(|error| panic!("{form}: {error}")).schema;
    // Arrays of numbers have the classes' indices for labels.
    let classes = if own.classes[0] == "0" { own.classes.clone() } else { clean.classes.clone() };
    for schema in [own, Schema { classes, ..clean }] {
        let table = read(&bytes, &schema).unwrap_or_else(|error| panic!("{form}: {error}"));
        assert_eq!(
            (&table.rows.features, &table.rows.labels),
            (&expected.features, &expected.labels),
            "{form}"
        );
    }
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, parts: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} not all in: {message}");
}

#[track_caller]
fn assert_told(notices: &[Notice], parts: &[&str]) {
    let has_all = |notice: &Notice| parts.iter().all(|part| notice.to_string().contains(part));
    assert!(notices.iter().any(has_all), "{parts:?} not in: {notices:#?}");
}

#[track_caller]
fn assert_warned(notices: &[Notice], parts: &[&str]) {
    assert_told(&Vec::from_iter(notices.iter().filter(|notice| notice.is_warning()).cloned()), parts);
}
