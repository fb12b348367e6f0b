//! The one place that names the encoding: bincode with fixed-width little-endian integers.

use bincode::config::{self, Config};
use bincode::enc::write::SizeWriter;
use serde::{Deserialize, Serialize};

use crate::NetError;
use crate::message::MAX_FRAME;

/// A value's bytes.
pub fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    const PLAIN: &str = "every message is a plain tree of values, and memory takes any write";
    // Counted first, since fresh pages are dear and a growing buffer would touch twice as many.
    let mut size = SizeWriter::default();
    bincode::serde::encode_into_writer(value, &mut size, config::legacy()).expect(PLAIN);
    let mut bytes = Vec::with_capacity(size.bytes_written);
    bincode::serde::encode_into_std_write(value, &mut bytes, config::legacy()).expect(PLAIN);
    bytes
}

/// Reads exactly one value, and refuses spare bytes.
pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, NetError> {
    fn within<'a, T: Deserialize<'a>>(bytes: &'a [u8], config: impl Config) -> Result<T, NetError> {
        match bincode::serde::borrow_decode_from_slice(bytes, config) {
            Ok((value, used)) if used == bytes.len() => Ok(value),
            _ => Err(NetError::Malformed),
        }
    }
    // bincode allocates whatever length a string claims, up to a limit that must be a constant.
    // These steps keep that allocation in proportion to the input.
    match bytes.len() {
        0..=0x1_0000 => within(bytes, config::legacy().with_limit::<0x2_0000>()),
        0x1_0001..=0x100_0000 => within(bytes, config::legacy().with_limit::<0x200_0000>()),
        _ => within(bytes, config::legacy().with_limit::<{ 2 * MAX_FRAME }>()),
    }
}
