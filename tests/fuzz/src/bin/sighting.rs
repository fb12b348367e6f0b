//! Any bytes as a sighting, which has one encoding. It needs no seal, so this reaches every clause and drop.
#![no_main]

use zkv_core::market::{JsonFile, Sighting};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let file = zkv_fuzz::with_checksum(body);
    if let Ok(sighting) = Sighting::from_bytes(&file) {
        assert_eq!(sighting.to_bytes(), file);
        assert_eq!(Sighting::from_any_json(sighting.to_json().as_bytes()).as_ref(), Ok(&sighting));
        assert!(sighting.followed_by(sighting.clone()).is_ok());
    }
});
