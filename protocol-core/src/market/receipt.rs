//! What the operator gives one provider.

use zeroize::Zeroizing;

use super::codec::{Kind, Reader, Writer};
use super::{FormatError, PartyName, Voucher};
use crate::keys::{Fingerprint, Key};
use crate::limits;

const KIND: Kind = Kind { magic: b"zkv-rcpt", name: "zkv receipt" };

/// A provider's scores, and the keys with which it recomputes its two commitments.
///
/// It holds no key of any other party's, but its scores say much about the buyer's rows.
#[derive(Clone, PartialEq, Eq)]
pub struct Receipt {
    /// The market.
    pub fingerprint: Fingerprint,
    /// The provider.
    pub name: PartyName,
    /// The secret of the provider's own opening.
    pub secret: Key,
    /// The one-way subkey behind the commitment to this provider's scores.
    pub score_key: Key,
    /// A score for each row, in the provider's order.
    pub scores: Vec<i64>,
}

impl Receipt {
    /// The sum of the scores. It is exact for every receipt that matches a valid proof.
    pub fn total(&self) -> i64 {
        self.scores.iter().fold(0, |total, &score| total.wrapping_add(score))
    }

    /// The voucher for the total, which is good if the proof's format has vouchers.
    pub fn voucher(&self) -> Voucher {
        Voucher::new(self.fingerprint, self.name.clone(), self.total(), &self.score_key)
    }

    /// The bytes of `NAME.receipt`.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let mut out = Writer::file(KIND);
        out.raw(&self.fingerprint.0)
            .text(self.name.as_str())
            .raw(self.secret.expose())
            .raw(self.score_key.expose());
        out.list(&self.scores, |out, score| out.word(score.cast_unsigned()));
        out.with_checksum().into()
    }

    /// Reads `NAME.receipt`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        let mut input = Reader::checked_file(bytes, KIND)?;
        let receipt = Self {
            fingerprint: Fingerprint(input.array()?),
            name: input.text()?.try_into()?,
            secret: Key::new(input.array()?),
            score_key: Key::new(input.array()?),
            scores: input.list(limits::TRAINING_ROWS, |input| Ok(input.word()?.cast_signed()))?,
        };
        input.finish()?;
        // Scores are committed modulo p. Inside this range, one residue is one integer.
        match receipt.scores.iter().position(|score| score.unsigned_abs() >= 1 << 62) {
            Some(row) => {
                Err(FormatError::Invalid(format!("the score of row {} is impossibly large", row + 1)))
            }
            None => Ok(receipt),
        }
    }
}

impl std::fmt::Debug for Receipt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Receipt")
            .field("fingerprint", &self.fingerprint)
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}
