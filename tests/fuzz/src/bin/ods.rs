//! Any bytes as the content of an .ods. The archive is made here, since its checksum would stop any change.
#![no_main]

use std::io::{Cursor, Write};

use zip::CompressionMethod::Stored;
use zip::write::{SimpleFileOptions, ZipWriter};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| -> libfuzzer_sys::Corpus {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("content.xml", SimpleFileOptions::default().compression_method(Stored)).unwrap();
    archive.write_all(bytes).unwrap();
    zkv_fuzz::table(&archive.finish().unwrap().into_inner(), &[b"PK"])
});
