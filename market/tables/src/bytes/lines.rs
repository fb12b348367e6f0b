//! Text as lines of UTF-8, whatever its encoding and its line ends.

use std::io::{BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Error, Result};
use crate::place::Place;
use crate::text::STRAY;

/// The longest line, and the longest row.
pub(crate) const MAX_LINE: usize = 4 << 20;

/// How a file's bytes are text.
#[derive(Clone, Copy)]
pub(crate) struct Text {
    pub encoding: &'static Encoding,
    /// Whether some bytes are no text. Each becomes [`STRAY`], and so matters only in a cell that is used.
    pub has_strays: bool,
}

pub(crate) struct Lines {
    input: BufReader<Box<dyn Read>>,
    line: Vec<u8>,
    after_return: bool,
    has_strays: bool,
    /// The number of the line last given.
    pub number: usize,
}

impl Lines {
    pub fn new(bytes: Box<dyn Read>, Text { encoding, has_strays }: Text) -> Self {
        let decoded = match encoding == UTF_8 {
            true => bytes,
            false => Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(bytes)),
        };
        Self { has_strays, ..Self::raw(decoded) }
    }

    /// Lines that are not decoded.
    pub fn raw(bytes: Box<dyn Read>) -> Self {
        let input = BufReader::with_capacity(1 << 16, bytes);
        Self { input, line: Vec::new(), after_return: false, has_strays: false, number: 0 }
    }

    /// The next line, without its end.
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        self.line.clear();
        loop {
            let chunk = self.input.fill_buf()?;
            if std::mem::take(&mut self.after_return) && chunk.first() == Some(&b'\n') {
                self.input.consume(1);
                continue;
            }
            if chunk.is_empty() && self.line.is_empty() {
                return Ok(None);
            }
            let end = memchr::memchr2(b'\n', b'\r', chunk);
            let length = end.unwrap_or(chunk.len());
            self.line.extend_from_slice(&chunk[..length]);
            self.after_return = chunk.get(length) == Some(&b'\r');
            self.input.consume(length + usize::from(end.is_some()));
            if self.line.len() > MAX_LINE {
                let cause = format!("the line is longer than {} MiB", MAX_LINE >> 20);
                return Err(Error::new(cause, "save the table with one row on each line")
                    .at(Place::line(self.number + 1)));
            }
            if end.is_some() || length == 0 {
                self.number += 1;
                if self.has_strays {
                    self.line = mend(&self.line);
                }
                // Files that were joined have a byte-order mark on later lines too.
                return Ok(Some(self.line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.line)));
            }
        }
    }
}

/// A line with [`STRAY`] for each zero byte, and for each run that is not UTF-8.
fn mend(line: &[u8]) -> Vec<u8> {
    let mut mended = String::with_capacity(line.len());
    for chunk in line.utf8_chunks() {
        mended.extend(chunk.valid().chars().map(|c| if c == '\0' { STRAY } else { c }));
        mended.extend((!chunk.invalid().is_empty()).then_some(STRAY));
    }
    mended.into_bytes()
}
