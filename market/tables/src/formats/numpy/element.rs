//! The types of value that an array may hold.

use half::f16;
use npyz::{Endianness, TypeChar, TypeStr};

use crate::cell::Cell;
use crate::error::{Error, Result};

const MAX_TEXT_BYTES: usize = 1 << 20;

#[derive(Clone, Copy)]
pub(super) struct Element {
    kind: TypeChar,
    big_endian: bool,
    pub size: usize,
}

impl Element {
    pub fn of(code: &TypeStr) -> Result<Self> {
        use TypeChar::*;
        match (code.type_char(), code.num_bytes()) {
            (kind @ (Bool | Int | Uint | DateTime | TimeDelta), Some(size @ (1 | 2 | 4 | 8)))
            | (kind @ Float, Some(size @ (2 | 4 | 8)))
            | (kind @ (ByteStr | UnicodeStr), Some(size @ 1..=MAX_TEXT_BYTES)) => {
                Ok(Self { kind, size, big_endian: code.endianness() == Endianness::Big })
            }
            (Object, _) => Err(Error::new(
                "the array holds pickled Python objects, which are not safe to load",
                "save it again with numpy.savez(path, x=features.astype(float), y=labels.astype(str))",
            )),
            _ => {
                let cause = format!("the array's type, {code}, is not read");
                Err(Error::new(cause, "save it again after array.astype(float)"))
            }
        }
    }

    /// So many bytes that are not read.
    pub fn opaque(size: usize) -> Self {
        Self { kind: TypeChar::RawData, big_endian: false, size }
    }

    #[inline]
    fn word(&self, bytes: &[u8]) -> u64 {
        let little = match *bytes {
            [a] => a.into(),
            [a, b] => u16::from_le_bytes([a, b]).into(),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            _ => bytes.try_into().map_or(0, u64::from_le_bytes),
        };
        if self.big_endian { little.swap_bytes() >> (64 - 8 * bytes.len()) } else { little }
    }

    #[inline]
    pub fn read(&self, bytes: &[u8]) -> Cell<'static> {
        match (self.kind, self.size) {
            (TypeChar::Float, 2) => Cell::float(f16::from_bits(self.word(bytes) as u16).to_f64()),
            (TypeChar::Float, 4) => Cell::float(f32::from_bits(self.word(bytes) as u32).into()),
            (TypeChar::Float, _) => Cell::float(f64::from_bits(self.word(bytes))),
            (TypeChar::Uint, _) => Cell::Integer(self.word(bytes).into()),
            (TypeChar::Int, size) => {
                let spare = 64 - 8 * size;
                Cell::Integer(((self.word(bytes) << spare).cast_signed() >> spare).into())
            }
            (TypeChar::Bool, _) => Cell::boolean(self.word(bytes) != 0),
            (TypeChar::ByteStr, _) => {
                Cell::text(String::from_utf8_lossy(bytes).trim_end_matches('\0')).to_static()
            }
            (TypeChar::UnicodeStr, _) => {
                let letter =
                    |bytes| char::from_u32(self.word(bytes) as u32).unwrap_or(char::REPLACEMENT_CHARACTER);
                Cell::text(bytes.chunks_exact(4).map(letter).collect::<String>().trim_end_matches('\0'))
                    .to_static()
            }
            (TypeChar::RawData, _) => Cell::Opaque,
            _ => Cell::Date,
        }
    }
}
