//! Any bytes as a table of any format: as the buyer's, and as a provider's under other terms.
#![no_main]

use zkv_core::limits;
use zkv_core::market::Schema;
use zkv_tables::{Options, ReadOptions, Source, infer, read};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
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
});
