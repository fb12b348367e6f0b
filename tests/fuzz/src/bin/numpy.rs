//! .npy and .npz.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| -> libfuzzer_sys::Corpus {
    zkv_fuzz::table(bytes, &[b"\x93NUMPY", b"PK"])
});
