//! Any bytes as each of the public JSON files, and as a voucher. What is accepted survives being written again.
#![no_main]

use zkv_core::market::{
    Commitment, Contract, JsonFile, Lineup, Pledge, Roster, Sighting, Statement, Terms, Voucher,
};

fn round_trip<T: JsonFile + PartialEq + std::fmt::Debug>(bytes: &[u8]) {
    if let Ok(value) = T::from_json(bytes) {
        assert_eq!(T::from_json(value.to_json().as_bytes()), Ok(value));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    round_trip::<Terms>(bytes);
    round_trip::<Contract>(bytes);
    round_trip::<Lineup>(bytes);
    round_trip::<Pledge>(bytes);
    round_trip::<Sighting>(bytes);
    round_trip::<Commitment>(bytes);
    round_trip::<Roster>(bytes);
    round_trip::<Statement>(bytes);
    round_trip::<Voucher>(bytes);
});
