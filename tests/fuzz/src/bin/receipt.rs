//! Any bytes as a receipt or as the buyer's key, each of which has one encoding.
#![no_main]

use zkv_core::market::{BuyerKey, Receipt};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let file = zkv_fuzz::with_checksum(body);
    for bytes in [body, &file] {
        if let Ok(receipt) = Receipt::from_bytes(bytes) {
            assert_eq!(*receipt.to_bytes(), bytes);
        }
        if let Ok(key) = BuyerKey::from_bytes(bytes) {
            assert_eq!(*key.to_bytes(), bytes);
        }
    }
});
