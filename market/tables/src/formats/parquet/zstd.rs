//! Zstandard in plain Rust, for a build that has no C.

use std::io::{self, Read};

use parquet::column::page::Page;
use ruzstd::decoding::StreamingDecoder;

use crate::bytes::allowance::Allowance;

/// Unpacks a page's values in place. In a page of the second version, the levels before them are never packed.
pub(super) fn unpack(page: &mut Page, allowance: Allowance) -> io::Result<()> {
    let (bytes, levels) = match page {
        Page::DataPageV2 { is_compressed: false, .. } => return Ok(()),
        Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => {
            (buf, def_levels_byte_len.saturating_add(*rep_levels_byte_len) as usize)
        }
        Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
    };
    let (levels, mut frames) = bytes.split_at_checked(levels).ok_or(io::ErrorKind::UnexpectedEof)?;
    let mut plain = levels.to_vec();
    while !frames.is_empty() {
        let frame = StreamingDecoder::new(&mut frames).map_err(io::Error::other)?;
        Allowance(allowance.0.saturating_sub(plain.len() as u64)).limit(frame).read_to_end(&mut plain)?;
    }
    *bytes = plain.into();
    Ok(())
}
