//! Any bytes as each of the cluster's messages, and as each kind of payload that they carry.
#![no_main]

use zkv_net::codec::decode;
use zkv_worker::{Command, Reply, ShardError, ShardInput};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    zkv_net::message::decode_all(bytes);
    let _ = decode::<ShardInput>(bytes);
    let _ = decode::<Command>(bytes);
    let _ = decode::<Result<Reply, ShardError>>(bytes);
});
