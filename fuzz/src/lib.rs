//! What the fuzz targets share.

/// Ends a private file with its checksum, which a fuzzer would never find.
pub fn with_checksum(body: &[u8]) -> Vec<u8> {
    [body, blake3::hash(body).as_bytes()].concat()
}
