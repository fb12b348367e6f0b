//! What shows one provider's total, and nothing else.

use serde::{Deserialize, Serialize};

use super::codec::Writer;
use super::error::ensure;
use super::{FormatError, JsonFile, PartyName, json};
use crate::field::{Ext, ext_bytes};
use crate::keys::{Fingerprint, Key, VoucherHash};

/// A provider's total, with the salt that ties it to a proof.
///
/// Anyone who has it and the proof can [check the payout](crate::Verified::payout). It holds no key to a row or a score.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Voucher {
    /// The market.
    pub fingerprint: Fingerprint,
    /// The provider.
    pub name: PartyName,
    /// The sum of its scores.
    #[serde(with = "json::decimal")]
    pub total: i64,
    /// Without this, the proof's hash could be tested against guesses at the total.
    #[serde(with = "hex")]
    pub salt: [u8; 32],
}

impl Voucher {
    /// The voucher whose salt follows, one way, from the key of this provider's scores.
    pub fn new(fingerprint: Fingerprint, name: PartyName, total: i64, score_key: &Key) -> Self {
        Self { fingerprint, name, total, salt: *score_key.derive("voucher", 0).expose() }
    }

    /// What the proof holds for the provider with this index, whose total is masked by `pad`.
    pub fn hash(&self, index: usize, pad: Ext) -> VoucherHash {
        let mut out = Writer::default();
        out.raw(&self.fingerprint.0).count(index).raw(&self.salt);
        VoucherHash(out.word(self.total.cast_unsigned()).raw(&ext_bytes(&[pad])).digest("zkv 2 voucher"))
    }
}

impl JsonFile for Voucher {
    const FORMAT: &'static str = "zkv voucher";

    /// Totals are proved modulo p. Inside this range, one residue is one integer.
    fn validate(&self) -> Result<(), FormatError> {
        ensure!(self.total.unsigned_abs() < 1 << 62, "its total is impossibly large");
        Ok(())
    }
}
