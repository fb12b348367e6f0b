//! Vouchers: each provider's total is fixed where whoever has a salt can test it, and nobody else.
//!
//! The prover hashes each total with a pad. Only then is c drawn, and it shows `c * total + pad`, which
//! the proof ties to the committed total and pad. The holder of a voucher solves that for the pad, and
//! tests the hash. A hash of another total passes for one c at most.

use super::Verified;
use super::channel::Channel;
use super::{Check, Hidden, Rejection};
use crate::field::{Ext, PrimeCharacteristicRing};
use crate::keys::{Fingerprint, VoucherHash};
use crate::layout::Layout;
use crate::market::{FormatError, JsonFile, PartyName, Voucher};
use crate::multilinear::dot;
use crate::valuation;

/// What a proof says of its providers' totals.
#[derive(Clone, Debug)]
pub(super) struct Vouched {
    pads: Vec<Hidden>,
    hashes: Vec<VoucherHash>,
    scale: Ext,
    /// Each `scale * total + pad`.
    masked: Vec<Ext>,
}

impl Vouched {
    /// Receives it, unless the proof's format has no vouchers.
    pub fn receive(channel: &mut Channel) -> Result<Option<Self>, Rejection> {
        if !channel.layout.format.has_vouchers() {
            return Ok(None);
        }
        let pads = channel.spend(channel.layout.providers);
        let hashes = channel.voucher_hashes(pads.clone())?;
        let [scale] = channel.draw();
        let masked = channel.masked_totals(scale, pads.clone())?;
        Ok(Some(Self { pads: pads.map(Hidden::pad).collect(), hashes, scale, masked }))
    }

    /// Holds it to `totals`: the committed totals under these weights, which were drawn afterwards.
    pub fn tie(&self, channel: &mut Channel, weights: &[Ext], totals: &Hidden) {
        let masked = totals * self.scale + Hidden::combine(&self.pads, weights);
        channel.require(Check::Vouchers, masked, dot(weights, &self.masked));
    }
}

/// The pads that vouchers spend: one for each provider.
pub(super) fn pads(layout: &Layout) -> usize {
    if layout.format.has_vouchers() { layout.providers } else { 0 }
}

/// Why a voucher does not go with a proof.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadVoucher {
    /// It is malformed.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// It names another market.
    #[error("this voucher is of the market {voucher}, and the proof of another market, {proof}")]
    OtherMarket {
        /// The voucher's market.
        voucher: Fingerprint,
        /// The proof's.
        proof: Fingerprint,
    },
    /// The proof is of format 1.
    #[error("this market was sealed in format 1, which has no vouchers")]
    NoVouchers,
    /// It names nobody who took part.
    #[error("{0} is not a provider on this market's roster")]
    Stranger(PartyName),
    /// Its total or its salt is not the proved one.
    #[error("the voucher of {0} does not match the proof: its total is not the proved one, or it is damaged")]
    Forged(PartyName),
}

impl Verified {
    /// What the voucher's provider is owed, if the voucher's total is the proved one.
    pub fn payout(&self, voucher: &Voucher) -> Result<u64, BadVoucher> {
        voucher.validate()?;
        let (name, proof) = (|| voucher.name.clone(), self.statement.fingerprint());
        if voucher.fingerprint != proof {
            return Err(BadVoucher::OtherMarket { voucher: voucher.fingerprint, proof });
        }
        let Vouched { hashes, scale, masked, .. } = self.vouched.as_ref().ok_or(BadVoucher::NoVouchers)?;
        let index = self
            .statement
            .roster()
            .provider_index(&voucher.name)
            .ok_or_else(|| BadVoucher::Stranger(name()))?;
        let pad = masked[index] - *scale * Ext::from_i64(voucher.total);
        if voucher.hash(index, pad) != hashes[index] {
            return Err(BadVoucher::Forged(name()));
        }
        Ok(valuation::payout(voucher.total, self.pool, self.statement.terms().budget))
    }
}
