//! Any bytes as an opening, which has one encoding, and is then held to the seeds' terms.
#![no_main]

use zkv_core::market::Opening;
use zkv_evidence::Spec;

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let file = zkv_fuzz::with_checksum(body);
    for bytes in [body, &file] {
        if let Ok((opening, crowns)) = Opening::from_bytes_with_crowns(bytes) {
            assert_eq!(*opening.to_bytes_with_crowns(&crowns), bytes);
            let _ = opening.check_against(&Spec::projected().terms());
        }
    }
});
