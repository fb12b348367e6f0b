//! The auditor's checks, over values.

use std::collections::BTreeMap;

use zkv_core::keys::Fingerprint;
use zkv_core::market::{FormatError, JsonFile, PartyName, Sighting, Voucher};
use zkv_core::proof::BadVoucher;
use zkv_core::{Verified, limits};

use crate::payouts::{Payment, Payouts};
use crate::refusal::Refusal;

/// Far more than any voucher takes.
pub const VOUCHER_BYTES: usize = 1 << 16;

/// A valid proof, and what has been checked against it.
pub struct Audit {
    verified: Verified,
    /// By the provider's index, so that a voucher that is given twice counts once.
    payments: BTreeMap<usize, Payment>,
    removed: Option<Vec<PartyName>>,
}

impl Audit {
    /// Verifies a proof.
    pub fn of(proof: &[u8]) -> Result<Self, Refusal> {
        Ok(Self { verified: zkv_core::verify(proof)?, payments: BTreeMap::new(), removed: None })
    }

    /// What the proof shows.
    pub fn verified(&self) -> &Verified {
        &self.verified
    }

    /// Refuses the proof of any other market.
    pub fn require_fingerprint(&self, expected: Fingerprint) -> Result<(), Refusal> {
        let found = self.verified.statement.fingerprint();
        if found == expected { Ok(()) } else { Err(Refusal::OtherMarket { found, expected }) }
    }

    /// Refuses a proof that differs from this roster by more than providers removed, and returns those.
    pub fn require_roster(&mut self, sighting: &Sighting) -> Result<&[PartyName], Refusal> {
        Ok(self.removed.insert(sighting.admits(&self.verified.statement)?))
    }

    /// Who has been removed since the roster that was required, if one was.
    pub fn removed(&self) -> Option<&[PartyName]> {
        self.removed.as_deref()
    }

    /// Checks a voucher's file, and counts its payout.
    pub fn add_voucher(&mut self, file: &[u8]) -> Result<&Payment, Refusal> {
        let voucher = parse_voucher(file).map_err(BadVoucher::from)?;
        let payout = self.verified.payout(&voucher)?;
        let index = self.verified.statement.roster().provider_index(&voucher.name);
        let index = index.expect("a voucher that passes is a provider's");
        Ok(self.payments.entry(index).or_insert(Payment { name: voucher.name, total: voucher.total, payout }))
    }

    /// The payouts of the vouchers so far, if there are any.
    pub fn payouts(&self) -> Option<Payouts<'_>> {
        (!self.payments.is_empty()).then(|| Payouts::new(&self.verified, &self.payments))
    }

    /// Refuses unless the vouchers so far account for the whole pool.
    pub fn require_whole_pool(&self) -> Result<(), Refusal> {
        let payouts = Payouts::new(&self.verified, &self.payments);
        match payouts.unaccounted() {
            0 => Ok(()),
            unaccounted => Err(Refusal::Incomplete { unaccounted, absent: payouts.absent() }),
        }
    }

    /// What is wrong with the seal of a proof that is valid all the same.
    pub fn warning(&self) -> Option<String> {
        let round = self.verified.statement.broken_round()?;
        Some(format!("the seal does not have the signature of {round}, so the buyer may have chosen the planes"))
    }
}

/// A longer file was read only in part, so it is refused whatever it starts with.
fn parse_voucher(bytes: &[u8]) -> Result<Voucher, FormatError> {
    limits::check("the length in bytes of a voucher", bytes.len(), 0..=VOUCHER_BYTES)?;
    Voucher::from_json(bytes)
}
