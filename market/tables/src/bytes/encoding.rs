//! Works out how a text file is encoded.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::*;
use memchr::memmem;

use super::lines::{Lines, Text};
use super::packed::Packed;
use crate::error::{Error, Result};
use crate::notice::Notices;
use crate::place::{Place, Tally};

/// How much of a file's non-ASCII text informs the guess at its code page.
const SAMPLE_BYTES: usize = 1 << 16;

/// The code pages in which the terms' own words are looked for.
const CODE_PAGES: [&Encoding; 16] = [
    WINDOWS_1252,
    WINDOWS_1250,
    WINDOWS_1251,
    WINDOWS_1253,
    WINDOWS_1254,
    WINDOWS_1255,
    WINDOWS_1256,
    WINDOWS_1257,
    ISO_8859_2,
    ISO_8859_15,
    MACINTOSH,
    KOI8_R,
    SHIFT_JIS,
    GBK,
    BIG5,
    EUC_KR,
];

/// UTF-16, if a byte-order mark or the pattern of zeros shows it.
pub(crate) fn utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match (Encoding::for_bom(start), zeros(0), zeros(1)) {
        (Some((encoding, _)), ..) => Some(encoding).filter(|&encoding| encoding != UTF_8),
        (None, even, odd) if odd > start.len() / 8 && odd > 8 * even => Some(UTF_16LE),
        (None, even, odd) if even > start.len() / 8 && even > 8 * odd => Some(UTF_16BE),
        _ => None,
    }
}

/// Looks at the whole file, since its only accent may be in its last row. The `expected` words help to tell
/// code pages apart.
pub(crate) fn detect(packed: &Packed, expected: &[String], notices: &mut Notices) -> Result<Text> {
    let start = packed.start()?;
    if let Some(encoding) = utf16(&start) {
        return Ok(Text { encoding, has_strays: false });
    }
    let (mut lines, mut number) = (Lines::raw(packed.stream()), 0);
    let (mut valid, mut invalid, mut sample) = (0, Tally::default(), Vec::new());
    let mut has_strays = false;
    while let Some(line) = lines.next()? {
        number += 1;
        // Databases leave single zeros in text. A run of them is what is left of rows that were lost.
        let zeros = memchr::memchr_iter(0, line).count();
        has_strays |= zeros > 0;
        if zeros > 1 {
            let cause = "this line holds zero bytes, so the file is damaged or is not text";
            return Err(Error::new(cause, "export it again as CSV").at(Place::line(number)));
        }
        if line.is_ascii() {
            continue;
        }
        if str::from_utf8(line).is_ok() {
            valid += 1;
        } else {
            invalid.add(Place::line(number), String::new);
            if sample.len() < SAMPLE_BYTES {
                sample.extend(line.iter().take(SAMPLE_BYTES).chain(b"\n"));
            }
        }
    }
    if invalid.count == 0 {
        return Ok(Text { encoding: UTF_8, has_strays });
    }
    if valid >= invalid.count || Encoding::for_bom(&start).is_some() {
        notices.note(format!("{} is not UTF-8, though other parts of the file are", invalid.first));
        return Ok(Text { encoding: UTF_8, has_strays: true });
    }
    let encoding = code_page(&sample, expected);
    notices.warn(format!(
        "{} is not UTF-8, so the file is read as {}; if its letters come out wrong, save it as UTF-8",
        invalid.first,
        encoding.name()
    ));
    Ok(Text { encoding, has_strays })
}

/// The code page in which most of the expected words occur, and among equals the statistical guess.
fn code_page(sample: &[u8], expected: &[String]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, true);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let occurrences = |encoding: &&'static Encoding| {
        let occurs = |word: &&String| {
            let (bytes, _, lossy) = encoding.encode(word);
            !lossy && memmem::find(sample, &bytes).is_some()
        };
        expected.iter().filter(occurs).count()
    };
    CODE_PAGES.into_iter().rev().chain([guess]).max_by_key(occurrences).unwrap_or(guess)
}
