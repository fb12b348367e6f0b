//! Tells formats apart by their first bytes.

use super::encoding;
use crate::error::{Error, Result};

pub(crate) enum Format {
    Gzip,
    Zip,
    Npy,
    Parquet,
    Text,
}

const EXPORT: &str = "export the table as CSV or Parquet";
const UNPACK: &str = "unpack it, or pack it with gzip";

/// Files that people are likely to try: how they start, what they are, and what to do.
const REFUSED: [(&[u8], &str, &str); 16] = [
    (
        b"\xd0\xcf\x11\xe0",
        "an old (.xls) or password-protected workbook",
        "save it as .xlsx or CSV, with no password",
    ),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard", UNPACK),
    (b"\xfd7zXZ", "compressed with xz", UNPACK),
    (b"BZh91AY", "compressed with bzip2", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"\x89HDF", "an HDF5 file", EXPORT),
    (b"ARROW1", "an Arrow (Feather) file", EXPORT),
    (b"SQLite format 3", "an SQLite database", EXPORT),
    (b"%PDF-", "a PDF document", EXPORT),
    (b"\x80\x04", "a Python pickle", EXPORT),
    (b"\x80\x05", "a Python pickle", EXPORT),
    (b"PARE\x15", "an encrypted Parquet file", "save it without encryption"),
    (b"version https://git-lfs", "a Git LFS pointer", "fetch the real file with `git lfs pull`"),
    (b"zkv-", "one of a market's own files", "name the file that holds the table"),
];

/// The format of a file that opens with these bytes.
pub(crate) fn recognise(start: &[u8]) -> Result<Format> {
    let refuse = |what: &str, remedy| Err(Error::new(format!("this is {what}, which is not read"), remedy));
    if let Some((_, what, remedy)) = REFUSED.iter().find(|(magic, ..)| start.starts_with(magic)) {
        return refuse(what, *remedy);
    }
    let text = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start);
    let ink: Vec<u8> = text.iter().filter(|byte| !byte.is_ascii_whitespace()).take(8).copied().collect();
    let is_markup = |tag: &&[u8]| ink.to_ascii_lowercase().starts_with(tag);
    match start {
        [] => {
            Err(Error::new("the file is empty", "check that this is the right file, and that it was saved"))
        }
        [0x1f, 0x8b, ..] => Ok(Format::Gzip),
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Ok(Format::Zip),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Ok(Format::Npy),
        [b'P', b'A', b'R', b'1', next, ..] if next.is_ascii_control() && *next != b'\t' => {
            Ok(Format::Parquet)
        }
        _ if encoding::utf16(start).is_some() => Ok(Format::Text),
        _ if start.get(257..262) == Some(b"ustar") && start.contains(&0) => {
            refuse("a tar archive", "unpack it")
        }
        _ if 16 * start.iter().filter(|&&byte| byte < b'\t').count() > start.len().min(1 << 10) => {
            refuse("binary data of an unknown kind", "use CSV, TSV, xlsx, Parquet, ARFF, .npy or .npz")
        }
        _ if matches!(ink[..], [b'{', b'"', ..] | [b'[', b'{' | b'[', ..]) => refuse("JSON", EXPORT),
        _ if [&b"<!doc"[..], b"<html", b"<?xml", b"<table"].iter().any(is_markup) => {
            refuse("HTML or XML", EXPORT)
        }
        _ => Ok(Format::Text),
    }
}
