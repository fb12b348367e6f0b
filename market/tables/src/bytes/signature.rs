//! Tells formats apart by their first bytes.

use memchr::memmem;

use super::encoding;
use crate::error::{Error, Result};

pub(crate) enum Format {
    Gzip,
    Zip,
    Npy,
    Parquet,
    Arrow,
    /// Microsoft's container, which holds an .xls or an encrypted workbook.
    Compound,
    Json,
    Text,
}

const EXPORT: &str = "export the table as CSV or Parquet";
const UNPACK: &str = "unpack it, or pack it with gzip";

/// Files that people are likely to try: how they start, what they are, and what to do.
const REFUSED: [(&[u8], &str, &str); 24] = [
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard", UNPACK),
    (b"\xfd7zXZ", "compressed with xz", UNPACK),
    (b"BZh91AY", "compressed with bzip2", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"\x89HDF", "an HDF5 file", EXPORT),
    (b"SQLite format 3", "an SQLite database", EXPORT),
    (b"<stata_dta>", "a Stata file", EXPORT),
    (b"$FL2@", "an SPSS file", EXPORT),
    (b"$FL3@", "an SPSS file", EXPORT),
    (b"\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81", "a SAS file", EXPORT),
    (b"HEADER RECORD*******LIB", "a SAS transport file", EXPORT),
    (b"Obj\x01", "an Avro file", EXPORT),
    (b"X\n\0\0\0", "an R data file", EXPORT),
    (b"RDX2\n", "an R data file", EXPORT),
    (b"RDX3\n", "an R data file", EXPORT),
    (b"MATLAB 5.0 MAT-file", "a MATLAB file", EXPORT),
    (b"MATLAB 7.3 MAT-file", "a MATLAB file", EXPORT),
    (b"%PDF-", "a PDF document", EXPORT),
    (b"\x80\x04", "a Python pickle", EXPORT),
    (b"\x80\x05", "a Python pickle", EXPORT),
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
        [b'P', b'A', b'R', b'1', rest @ ..] if is_binary(rest) => Ok(Format::Parquet),
        [b'P', b'A', b'R', b'E', rest @ ..] if is_binary(rest) => Err(encrypted_parquet()),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..] | [0xff, 0xff, 0xff, 0xff, _, _, _, 0, ..] => {
            Ok(Format::Arrow)
        }
        [b'F', b'E', b'A', b'1', ..] if start.contains(&0) => {
            refuse("a file of Feather's first version", "save it again with a newer library")
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Ok(Format::Compound),
        [_, _, _, _, 0, 0, 0, 0, b'{', ..] => {
            refuse("a safetensors file", "save the arrays with numpy.savez(path, x=features, y=labels)")
        }
        // A version, a byte order and a kind of file.
        [102..=115, 1 | 2, 1, 0, ..] => refuse("a Stata file", EXPORT),
        [b'O', b'R', b'C', rest @ ..] if rest.chunks(4).take(16).any(is_binary) => {
            refuse("an ORC file", EXPORT)
        }
        // A header's length, which ends it at a multiple of eight bytes, and the small offset of its root.
        [low, _, _, 0, 4..=32, 0, 0, 0, ..] if low % 8 == 4 => {
            refuse("an Arrow stream from before version 0.15", "save it again with a newer library")
        }
        _ if start.get(40..200).is_some_and(|start| memmem::find(start, b"SPSS PORT FILE").is_some()) => {
            refuse("an SPSS portable file", EXPORT)
        }
        _ if encoding::utf16(start).is_some() => Ok(Format::Text),
        _ if start.get(257..262) == Some(b"ustar") && start.contains(&0) => {
            refuse("a tar archive", "unpack it")
        }
        _ if 16 * start.iter().filter(|&&byte| byte < b'\t').count() > start.len().min(1 << 10) => refuse(
            "binary data of an unknown kind",
            "use CSV, a spreadsheet, Parquet, Arrow, JSON Lines, ARFF, .npy or .npz",
        ),
        _ if opens_an_object(text) => Ok(Format::Json),
        _ if matches!(ink[..], [b'[', b'{' | b'[', ..]) => Err(whole_json()),
        _ if is_libsvm(text) => refuse(
            "LIBSVM (svmlight) text",
            "load it with scikit-learn's load_svmlight_file, and save it as CSV or .npz",
        ),
        _ if [&b"<!doc"[..], b"<html", b"<?xml", b"<table"].iter().any(is_markup) => {
            refuse("HTML or XML", EXPORT)
        }
        _ => Ok(Format::Text),
    }
}

pub(crate) fn encrypted_parquet() -> Error {
    Error::new("this is an encrypted Parquet file, which is not read", "save it without encryption")
}

pub(crate) fn whole_json() -> Error {
    let remedy =
        "save it as JSON Lines, with one object a line: to_json(path, orient=\"records\", lines=True)";
    Error::new("this is one JSON document, which is not read", remedy)
}

/// Whether a line among JSON Lines is blank, a comment, or a fence from Markdown.
pub(crate) fn is_json_aside(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [] | [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

fn opens_an_object(text: &[u8]) -> bool {
    let lines = text.split(|&byte| byte == b'\n').skip_while(|line| is_json_aside(line));
    lines.flatten().filter(|byte| !byte.is_ascii_whitespace()).take(2).eq(b"{\"")
}

/// Whether what follows a magic word is no text, so that the word is no column's name.
fn is_binary(rest: &[u8]) -> bool {
    rest.iter().take(4).any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace())
}

/// Whether each line is a label, then pairs such as `3:0.5`. The last word may be cut short.
fn is_libsvm(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start);
    let text = text.rsplit_once(char::is_whitespace).map_or("", |(whole, _)| whole);
    let is_pair = |word: &str| {
        word.split_once(':').is_some_and(|(index, value)| {
            (index == "qid" || index.parse::<u32>().is_ok()) && value.parse::<f64>().is_ok()
        })
    };
    let lines = text.lines().map(|line| line.split('#').next().unwrap_or_default().split_whitespace());
    let mut pairs = 0;
    for mut words in lines {
        let is_label = |word: &str| word.split(',').all(|label| label.parse::<f64>().is_ok());
        if !(words.next().is_none_or(is_label) && words.inspect(|_| pairs += 1).all(is_pair)) {
            return false;
        }
    }
    pairs > 0
}
