//! The operator turns a statement and its openings into a proof and receipts.

use std::mem;
use std::time::{Duration, Instant};

use zkv_core::market::{Opening, Statement};
use zkv_core::merkle::Crown;
use zkv_core::valuation;
use zkv_driver::{Outcome, ProveError, Witness};
use zkv_quality::Repeats;

use crate::report::{self, Account};
use crate::{Error, ErrorCode, Notice, Result, Share, beacon, spreads};

/// The relative error in the loss weight past which users are warned.
pub(crate) const TOLERATED_LOSS_ERROR: f64 = 0.01;

/// What proving found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proved {
    /// What was proved.
    pub statement: Statement,
    /// The sum of the providers' non-negative totals.
    pub pool: u64,
    /// Each provider's share, in the roster's order.
    pub shares: Vec<Share>,
    /// The standard deviation that each one's fraction of the budget would have over other seeds, in the same
    /// order. It is not proved, and one table gives no estimate.
    pub spreads: Vec<Option<f64>>,
    /// Each provider's exact copies, in the same order. They are not proved.
    pub repeats: Vec<Repeats>,
    /// The size of the proof.
    pub proof_bytes: usize,
    /// The time taken to make the proof and verify it.
    pub elapsed: Duration,
    /// What the operator should know.
    pub notices: Vec<Notice>,
}

impl Proved {
    /// What rounding down, or an empty pool, leaves of the budget.
    pub fn unspent(&self) -> u64 {
        self.statement.terms().budget.saturating_sub(self.shares.iter().map(|share| share.payout).sum())
    }
}

/// A statement with the openings of its parties.
pub struct Opened {
    /// What is to be proved.
    pub statement: Statement,
    /// The openings, in the roster's order.
    pub openings: Vec<Opening>,
    crowns: Vec<Vec<Crown>>,
    pub(crate) repeats: Vec<Repeats>,
    /// How much time a proof in this process trades for space.
    pub thrift: u8,
}

impl Opened {
    /// Takes each party's opening and crowns, in the roster's order.
    pub fn new(statement: Statement, parties: Vec<(Opening, Vec<Crown>)>) -> Self {
        let (openings, crowns): (Vec<Opening>, _) = parties.into_iter().unzip();
        let rows = Vec::from_iter(openings.iter().map(|opening| &opening.rows));
        // An opening of the wrong shape is named when the witness is made.
        let repeats =
            rows.split_last().and_then(|(buyer, providers)| zkv_quality::repeats(providers, buyer).ok());
        Self { statement, openings, crowns, repeats: repeats.unwrap_or_default(), thrift: 0 }
    }

    /// What a prover takes.
    pub fn witness(self) -> Result<Witness> {
        Ok(Witness::new(self.statement, self.openings)?.with_crowns(self.crowns).with_thrift(self.thrift))
    }

    /// Has `prover` make the proof, here or on a cluster.
    pub fn prove(mut self, prover: impl FnOnce(&Witness) -> Result<Outcome>) -> Result<Results> {
        let started = Instant::now();
        let statement = self.statement.clone();
        let repeats = mem::take(&mut self.repeats);
        let ids = Vec::from_iter(self.openings.iter_mut().map(|opening| mem::take(&mut opening.ids)));
        let witness = self.witness()?;
        let outcome = prover(&witness)?;
        let elapsed = started.elapsed();

        let pool = outcome.pool;
        let mut notices = Vec::from_iter(beacon::breach(&statement));
        notices.extend(coarse_loss(
            outcome.largest_bucket,
            statement.terms().depth,
            statement.fraction_bits(),
        ));
        if pool == 0 {
            notices.push(Notice::warning("no provider's total is positive, so nothing is paid"));
        }
        let proved = Proved {
            shares: outcome.receipts.iter().map(|receipt| Share::of(receipt, &statement, pool)).collect(),
            spreads: spreads::of_market(&statement, witness.openings())?,
            proof_bytes: outcome.proof.len(),
            statement,
            pool,
            repeats,
            elapsed,
            notices,
        };
        let labels = witness.openings().iter().map(|opening| opening.rows.labels.clone()).collect();
        Ok(Results { proved, outcome, labels, ids })
    }
}

/// A proof, and all that the operator hands out with it.
pub struct Results {
    /// What the operator is told.
    pub proved: Proved,
    /// The proof and the receipts.
    pub outcome: Outcome,
    labels: Vec<Vec<u16>>,
    ids: Vec<Vec<String>>,
}

impl Results {
    /// Each provider's own part, in the roster's order.
    pub(crate) fn accounts(&self) -> Vec<Account<'_>> {
        let account = |(index, share): (usize, _)| Account {
            statement: &self.proved.statement,
            pool: self.proved.pool,
            share,
            scores: &self.outcome.receipts[index].scores,
            labels: &self.labels[index],
            ids: &self.ids[index],
        };
        self.proved.shares.iter().enumerate().map(account).collect()
    }

    /// The operator's report, as one HTML page.
    pub fn report_html(&self) -> String {
        report::operator(&self.proved, &self.accounts(), &self.outcome.times)
    }
}

impl From<ProveError> for Error {
    fn from(error: ProveError) -> Self {
        match &error {
            ProveError::Opening { party, .. } => {
                Error::new(ErrorCode::BadOpening, &error).about(party).remedy(format!(
                    "Ask {party} to run zkv send in the folder of its commitment in the statement."
                ))
            }
            ProveError::TooLarge(_) => Error::input(error),
            _ => Error::failed(error).remedy("No proof was written."),
        }
    }
}

fn coarse_loss(largest_bucket: usize, depth: usize, fraction_bits: usize) -> Option<Notice> {
    let error = valuation::loss_error(largest_bucket, fraction_bits);
    (error > TOLERATED_LOSS_ERROR).then(|| {
        Notice::warning(format!(
            "one bucket holds {largest_bucket} rows, so fixed point puts its loss weight off by about {:.1}%. \
             The proof is valid, but terms with a --depth above {depth} would value these rows more exactly",
            100.0 * error
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_loss_that_is_over_one_per_cent_off_is_warned_of() {
        // With 36 fraction bits, M^2 / (2^36 ln M) passes 1/100 at about 88,500.
        assert_eq!(coarse_loss(88_000, 7, 36), None);
        assert!(coarse_loss(89_000, 7, 36).unwrap().to_string().contains("89000 rows"));
    }
}
