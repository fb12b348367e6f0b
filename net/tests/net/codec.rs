use zkv_core::keys::Fingerprint;
use zkv_net::message::*;
use zkv_net::{Address, NetError, codec};

fn samples() -> Vec<Vec<u8>> {
    let batch = Batch { shards: [1, 7].into(), command: vec![9; 5].into() };
    let answers = vec![(1, Answer::Reply(vec![3; 4].into())), (7, Answer::Attested(Digest::default()))];
    vec![
        codec::encode(&Version::current()),
        codec::encode(&Hello::Worker(Offer { name: "rack-1".into(), instance: 5, threads: 2, memory: 9 })),
        codec::encode(&Call::Watch(Fingerprint([0xab; 32]))),
        codec::encode(&Order::Apply(vec![batch])),
        codec::encode(&Answers { answers, last: true }),
    ]
}

#[test]
fn the_version_frame_keeps_its_layout() {
    let bytes = codec::encode(&Version { wire: 1, release: "0.1".into() });
    assert_eq!(bytes, b"\x01\0\0\0\x03\0\0\0\0\0\0\x000.1");
}

#[test]
fn cut_and_padded_messages_are_refused() {
    let bytes = &samples()[3];
    assert!(codec::decode::<Order>(bytes).is_ok());
    for end in 0..bytes.len() {
        assert_eq!(codec::decode::<Order>(&bytes[..end]), Err(NetError::Malformed));
    }
    assert_eq!(codec::decode::<Order>(&[bytes, &[0][..]].concat()), Err(NetError::Malformed));
}

#[test]
fn a_changed_byte_gives_an_error_or_a_message_with_that_one_encoding() {
    for sample in samples() {
        assert!(decode_all(&sample) > 0);
        for (place, flip) in (0..sample.len()).flat_map(|place| [(place, 1), (place, 0x20), (place, 0xff)]) {
            let mut changed = sample.clone();
            changed[place] ^= flip;
            decode_all(&changed);
        }
    }
}

#[test]
fn values_of_every_size_class_decode() {
    for size in [0, 0x1_0000 - 8, 0x1_0000, 0x100_0000] {
        let blob = Blob::from(vec![1; size]);
        assert_eq!(codec::decode(&codec::encode(&blob)), Ok(blob));
    }
}

#[test]
fn secret_bytes_do_not_print() {
    let order = Order::Load { shard: 3, input: vec![77; 4].into() };
    assert_eq!(format!("{order:?}"), "Load { shard: 3, input: Blob(4 bytes) }");
    assert_eq!(format!("{:?}", Digest::default().then(b"reply")), "Digest(..)");
}

#[test]
fn addresses_need_a_host_and_a_port() {
    for good in ["localhost:7400", "127.0.0.1:1", "[::1]:7400"] {
        assert_eq!(good.parse::<Address>().unwrap().to_string(), good);
    }
    for bad in ["localhost", ":7400", "::1:7400", "localhost:0", "localhost:70000", "a b:1", "quic://a:1"] {
        assert!(bad.parse::<Address>().is_err(), "{bad}");
    }
}
