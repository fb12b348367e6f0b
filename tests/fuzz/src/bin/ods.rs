//! Any bytes as the content of an .ods.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| -> libfuzzer_sys::Corpus {
    zkv_fuzz::table(&zkv_fuzz::zipped(&[("content.xml", bytes)]), &[b"PK"])
});
