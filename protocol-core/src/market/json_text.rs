//! A JSON file's text, as editors, shells and mail leave it.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;

use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

use super::FormatError;

/// The fields of the object that a file holds, or `None` if it does not start as one.
pub(super) fn object(bytes: &[u8]) -> Result<Option<Map<String, Value>>, FormatError> {
    let text = plain_spaces(&utf8(bytes));
    if !text.trim_ascii_start().starts_with(b"{") {
        return Ok(None);
    }
    let malformed = |error: serde_json::Error| FormatError::Json(error.to_string());
    let Unambiguous = serde_json::from_slice(&text).map_err(malformed)?;
    serde_json::from_slice(&text).map(Some).map_err(malformed)
}

/// A text's bytes less any byte-order mark. Windows PowerShell saves whatever passes through it as UTF-16.
pub fn utf8(bytes: &[u8]) -> Cow<'_, [u8]> {
    let from_utf16 = || {
        let ([mark, units @ ..], []) = bytes.as_chunks() else { return None };
        let unit = [u16::from_le_bytes, u16::from_be_bytes].into_iter().find(|unit| unit(*mark) == 0xfeff)?;
        char::decode_utf16(units.iter().copied().map(unit)).collect::<Result<String, _>>().ok()
    };
    let plain = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    from_utf16().map_or(plain.into(), |text| text.into_bytes().into())
}

/// Makes a space of each no-break space outside the strings, in UTF-8 or Latin-1. Mail indents with them.
fn plain_spaces(mut text: &[u8]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(text.len());
    let mut in_string = false;
    loop {
        text = match text {
            [] => return plain,
            [0xc2, 0xa0, rest @ ..] | [0xa0, rest @ ..] if !in_string => {
                plain.push(b' ');
                rest
            }
            [b'\\', escaped, rest @ ..] => {
                plain.extend([b'\\', *escaped]);
                rest
            }
            [byte, rest @ ..] => {
                in_string ^= *byte == b'"';
                plain.push(*byte);
                rest
            }
        };
    }
}

/// Any JSON in which no object repeats a key. Readers differ on which of two values counts, so a person could be
/// shown one while the other is checked.
struct Unambiguous;

impl<'de> Deserialize<'de> for Unambiguous {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

impl<'de> Visitor<'de> for Unambiguous {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self, A::Error> {
        let mut keys = HashSet::new();
        while let Some((key, Self)) = map.next_entry::<String, Self>()? {
            if let Some(key) = keys.replace(key) {
                return Err(A::Error::custom(format!("the key {key:?} is repeated")));
            }
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        while let Some(Self) = items.next_element()? {}
        Ok(self)
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_str<E>(self, _: &str) -> Result<Self, E> {
        Ok(self)
    }
}
