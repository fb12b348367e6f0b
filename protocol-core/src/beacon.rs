//! drand's quicknet: the one beacon whose values can be checked offline.
//!
//! A round's value is the League of Entropy's BLS signature on the round's number. Each round has exactly
//! one, and nobody knows it before the round's time unless a threshold of the League colludes.

use std::fmt;
use std::time::{Duration, SystemTime};

use bls12_381::hash_to_curve::{ExpandMsgXmd, HashToCurve};
use bls12_381::{G1Affine, G1Projective, G2Affine, pairing};
use hex::FromHex;
use sha2::{Digest, Sha256};

/// What a beacon's name starts with. The round follows, in decimal.
const PREFIX: &str = "drand-quicknet:";
/// The chain's key, a compressed point of G2.
const PUBLIC_KEY: &str = "83cf0f2896adee7eb8b5f01fcad3912212c437e0073e911fb90022d3e760183c8c4b450b6a0a6c3ac6a5776a2d106451\
                          0d1fec758c921cc22b0e17e63aaf4bcb5ed66304de9cf809bd274ca73bab4af5a6e9c76a4bc09e76eae8991ef5ece45a";
/// The suite of RFC 9380 that hashes a message to G1.
const SUITE: &[u8] = b"BLS_SIG_BLS12381G1_XMD:SHA-256_SSWU_RO_NUL_";
/// The time of round 1, in seconds since 1970.
const GENESIS: u64 = 1_692_803_367;
/// The seconds between rounds.
const PERIOD: u64 = 3;
/// Later rounds lie thousands of years ahead.
const LAST_ROUND: u64 = 1 << 36;

/// A round of quicknet. It is displayed as the beacon's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Round(u64);

impl Round {
    /// The round that a beacon's name stands for, if it is written exactly as `drand-quicknet:ROUND`.
    pub fn named(name: &str) -> Option<Self> {
        let round = Self(name.strip_prefix(PREFIX)?.parse().ok()?);
        ((1..=LAST_ROUND).contains(&round.0) && round.to_string() == name).then_some(round)
    }

    /// The first round that comes later than this time.
    pub fn after(time: SystemTime) -> Self {
        let past = time.duration_since(Self(1).time()).map_or(0, |since| since.as_secs() / PERIOD + 1);
        Self(LAST_ROUND.min(past + 1))
    }

    /// Its number.
    pub fn number(self) -> u64 {
        self.0
    }

    /// When its value is published.
    pub fn time(self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(GENESIS + (self.0 - 1) * PERIOD)
    }

    /// That time in UTC, as RFC 3339 writes it.
    pub fn time_text(self) -> String {
        humantime::format_rfc3339_seconds(self.time()).to_string()
    }

    /// Whether these bytes are the round's signature. No other bytes are.
    pub fn is_signed_by(self, value: &[u8]) -> bool {
        let signature =
            value.try_into().ok().and_then(|bytes| G1Affine::from_compressed(bytes).into_option());
        signature.is_some_and(|signature| {
            let key = <[u8; 96]>::from_hex(PUBLIC_KEY).expect("the key is 96 bytes");
            let key = G2Affine::from_compressed(&key).expect("the key is a point");
            let message = Sha256::digest(self.0.to_be_bytes());
            let point = <G1Projective as HashToCurve<ExpandMsgXmd<Sha256>>>::hash_to_curve([message], SUITE);
            pairing(&signature, &G2Affine::generator()) == pairing(&point.into(), &key)
        })
    }
}

impl fmt::Display for Round {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}{}", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIGNATURE: &str =
        "b713718a38ae728dfd477991af2822e08d2f305e47718cef9f7848ce4050e7be41076862b98fad56e91a6b85b89cd97b";

    #[test]
    fn only_a_round_s_own_signature_passes() {
        let (round, signature) = (Round(657_413), hex::decode(SIGNATURE).unwrap());
        assert!(round.is_signed_by(&signature));
        assert!(!Round(657_414).is_signed_by(&signature));
        let negated = [&[signature[0] ^ 0x20], &signature[1..]].concat();
        let infinity = [&[0xc0], &[0; 47][..]].concat();
        let longer = [&signature[..], &[0]].concat();
        for other in [&negated[..], &infinity, &longer, &signature[..47], &Sha256::digest(&signature)] {
            assert!(!round.is_signed_by(other), "{}", hex::encode(other));
        }
    }

    #[test]
    fn a_round_has_one_name_and_one_time() {
        assert_eq!(Round::named("drand-quicknet:657413"), Some(Round(657_413)));
        for round in ["0", "07", "+7", " 7", "", "68719476737"] {
            assert_eq!(Round::named(&format!("{PREFIX}{round}")), None, "{round:?}");
        }
        assert_eq!(Round(1).time_text(), "2023-08-23T15:09:27Z");
        assert!(Round(LAST_ROUND).time_text().starts_with("85"));
        for (seconds, next) in [(0, 8), (2, 8), (3, 9)] {
            assert_eq!(Round::after(Round(7).time() + Duration::from_secs(seconds)), Round(next));
        }
        assert_eq!(Round::after(SystemTime::UNIX_EPOCH), Round(1));
    }
}
