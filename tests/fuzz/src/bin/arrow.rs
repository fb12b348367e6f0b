//! Arrow files and streams.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| -> libfuzzer_sys::Corpus {
    zkv_fuzz::table(bytes, &[b"ARROW1", b"\xff\xff\xff\xff"])
});
