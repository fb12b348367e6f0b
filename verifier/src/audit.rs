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
    removal: Option<Removal>,
}

/// How a proof differs from a roster that admits it.
pub struct Removal {
    /// The providers who are on that roster and not in the proof. There may be none.
    pub names: Vec<PartyName>,
    /// Whether the planes are still that roster's. Only format 3 keeps them over a drop.
    pub keeps_planes: bool,
}

impl Audit {
    /// Verifies a proof.
    pub fn of(proof: &[u8]) -> Result<Self, Refusal> {
        Ok(Self { verified: zkv_core::verify(proof)?, payments: BTreeMap::new(), removal: None })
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

    /// Refuses a proof that differs from this roster by more than providers removed.
    pub fn require_roster(&mut self, sighting: &Sighting) -> Result<&Removal, Refusal> {
        let statement = &self.verified.statement;
        let names = sighting.admits(statement)?;
        Ok(self.removal.insert(Removal { names, keeps_planes: sighting.keeps_planes(statement) }))
    }

    /// Who has been removed since the roster that was required, if one was.
    pub fn removal(&self) -> Option<&Removal> {
        self.removal.as_ref()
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

    /// How the buyer may have chosen the planes of a proof that is valid all the same.
    pub fn warnings(&self) -> Vec<String> {
        let mut causes = Vec::new();
        if let Some(round) = self.verified.statement.broken_round() {
            causes.push(format!("the seal does not have the signature of {round}"));
        }
        if self.removal.as_ref().is_some_and(|removal| !removal.keeps_planes) {
            causes.push("removing providers drew other planes than those of the roster that you gave".into());
        }
        causes.into_iter().map(|cause| cause + ", so the buyer may have chosen the planes").collect()
    }
}

/// A longer file was read only in part, so it is refused whatever it starts with.
fn parse_voucher(bytes: &[u8]) -> Result<Voucher, FormatError> {
    limits::check("the length in bytes of a voucher", bytes.len(), 0..=VOUCHER_BYTES)?;
    Voucher::from_json(bytes)
}
