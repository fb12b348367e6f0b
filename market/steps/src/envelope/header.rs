//! The bounds on a stranger's header in the age format.
//!
//! The library reads lines of any length, and parses the whole header again after each. So it is given only a
//! header that has been read to its end here.

use std::io::{BufRead, Read};

use age::DecryptError;

/// More than a header with the longest sighting takes.
pub const LONGEST_BYTES: usize = 1 << 26;
/// Far more than a header takes that has no sighting.
pub const SHORT_BYTES: usize = 1 << 12;
/// The most bytes that the library may parse for one header. Up to seven lines follow a sighting's.
const MOST_WORK: usize = 8 * LONGEST_BYTES;
/// How the last line starts.
const END: &[u8] = b"---";
/// That line with its MAC. Given a shorter one, the library would read on into the payload.
const END_BYTES: usize = 48;

/// Takes a header of at most `most_bytes` from the start of a file.
pub fn read(file: &mut impl BufRead, most_bytes: usize) -> Result<Vec<u8>, DecryptError> {
    let mut file = file.take(most_bytes as u64);
    let mut header = Vec::new();
    let mut work = 0;
    loop {
        let start = header.len();
        file.read_until(b'\n', &mut header)?;
        work += header.len();
        let line = &header[start..];
        if work > MOST_WORK || !line.ends_with(b"\n") {
            return Err(DecryptError::InvalidHeader);
        }
        if line.starts_with(END) {
            return if line.len() == END_BYTES { Ok(header) } else { Err(DecryptError::InvalidHeader) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_without_end_is_refused_before_it_is_all_read() {
        let endless = "x".repeat(1 << 20);
        let cases = [
            ("-> padding\n\n".repeat(1 << 17), LONGEST_BYTES),
            (format!("-> {endless}"), SHORT_BYTES),
            (format!("-> padding\n\n--- short\n{endless}"), LONGEST_BYTES),
        ];
        for (rest, most_bytes) in cases {
            let file = format!("age-encryption.org/v1\n{rest}");
            let mut unread = file.as_bytes();
            assert!(matches!(read(&mut unread, most_bytes), Err(DecryptError::InvalidHeader)));
            assert!(unread.len() > rest.len() / 2);
        }
    }
}
