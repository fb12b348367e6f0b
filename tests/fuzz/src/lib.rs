//! What the targets share.

use std::io::{Cursor, Write};

use libfuzzer_sys::Corpus;
use zip::CompressionMethod::Stored;
use zip::write::{SimpleFileOptions, ZipWriter};
use zkv_core::limits;
use zkv_core::market::Schema;
use zkv_tables::internal::{Rules, inspect};
use zkv_tables::{Options, ReadOptions, Source, infer, read};

/// A private file with this body. A fuzzer could not find the checksum.
pub fn with_checksum(body: &[u8]) -> Vec<u8> {
    [body, blake3::hash(body).as_bytes()].concat()
}

/// A zip archive of these files. Its checksums would stop any change that a fuzzer made to one.
pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, SimpleFileOptions::default().compression_method(Stored)).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Reads a file as the buyer's, and as a provider's under those or other terms. One that does not have its
/// reader's start is dropped, so that each target's time goes to one reader.
pub fn table(bytes: &[u8], starts: &[&[u8]]) -> Corpus {
    if !starts.iter().any(|start| bytes.starts_with(start)) {
        return Corpus::Reject;
    }
    let source = Source::from_bytes("table", bytes);
    let inferred = infer(&source, &Options::default()).map(|inference| inference.schema);
    let schema = inferred.unwrap_or_else(|_| Schema::numbered(2, 2));
    assert_eq!(schema.validate(), Ok(()));
    // The length picks the options, so that each input is read only a few times.
    let mut options = ReadOptions::default();
    match bytes.len() % 8 {
        0 => options.version = Rules::First,
        1 => options.version = Rules::Second,
        2 => options.missing = vec!["-99".into(), "1".into(), "oak".into()],
        3..6 => options.room = Some(bytes.len() as u64 / 16),
        _ => {}
    }
    let table = read(&source, &schema, &options);
    if bytes.len().is_multiple_of(3) {
        let inspected = inspect(&source, &schema, &options).map(|(findings, _)| findings.rows);
        assert_eq!(inspected.ok(), table.as_ref().map(|table| table.rows.len()).ok());
    }
    match table {
        Ok(table) => {
            assert_eq!(table.rows.features.len(), table.rows.len() * schema.features.len());
            assert!(table.rows.iter().all(limits::is_short));
            assert!(table.rows.labels.iter().all(|&label| usize::from(label) < schema.classes.len()));
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
    Corpus::Keep
}
