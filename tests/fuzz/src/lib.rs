//! What the targets share.

use libfuzzer_sys::Corpus;
use zkv_core::limits;
use zkv_core::market::Schema;
use zkv_tables::{Options, ReadOptions, Source, infer, read};

/// A private file with this body. A fuzzer could not find the checksum.
pub fn with_checksum(body: &[u8]) -> Vec<u8> {
    [body, blake3::hash(body).as_bytes()].concat()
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
    match read(&source, &schema, &ReadOptions::default()) {
        Ok(table) => {
            assert_eq!(table.rows.features.len(), table.rows.len() * schema.features.len());
            assert!(table.rows.iter().all(limits::is_short));
            assert!(table.rows.labels.iter().all(|&label| usize::from(label) < schema.classes.len()));
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
    Corpus::Keep
}
