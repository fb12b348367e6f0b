//! Any bytes as a proof. Zeros make up the length, so that short inputs reach the last checks.
#![no_main]

use zkv_core::market::FormatError;
use zkv_core::{Rejection, verify};

const LONGER_THAN_THE_SEEDS_NEED: usize = 1 << 20;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if verify(bytes).unwrap_err() == FormatError::Truncated.into() {
        let mut file = bytes.to_vec();
        file.resize(LONGER_THAN_THE_SEEDS_NEED, 0);
        if let Rejection::Format(FormatError::SpareBytes(spare)) = verify(&file).unwrap_err() {
            verify(&file[..file.len() - spare]).unwrap_err();
        }
    }
});
