//! Any bytes as each of the cluster's messages, and as each kind of payload that they carry.
#![no_main]

use zkv_kernels::Command;
use zkv_payload::{Payload, Response, merge};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    zkv_net::message::decode_all(bytes);
    let _ = zkv_payload::Parcel::from_bytes(bytes);
    let _ = Command::from_bytes(bytes);
    let _ = Response::from_bytes(bytes);
    let _ = merge::read_instruction(bytes);
    let _ = merge::read_merged(bytes);
});
