//! The operator turns a statement and its openings into a proof and receipts.

use std::mem;
use std::time::{Duration, Instant};

use zkv_core::market::{Commitment, Opening, Receipt, Statement, Voucher};
use zkv_core::merkle::Crown;
use zkv_core::valuation;
use zkv_driver::{Outcome, ProveError, Secrets, Witness};
use zkv_kernels::Module;
use zkv_quality::Repeats;

use crate::report::{self, Tally};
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
    /// order. It is not proved, and one table gives no estimate. Nor does a large market on a cluster.
    pub spreads: Vec<Option<f64>>,
    /// Each provider's exact copies, in the same order. They are not proved. A cluster's job that a program or an
    /// earlier release submitted has none.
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

    /// Has `prover` make the proof. Each party's names for its rows come with the results.
    pub(crate) fn prove(
        self,
        prover: impl FnOnce(&Witness) -> Result<Outcome>,
    ) -> Result<(Results, Vec<RowNames>)> {
        let started = Instant::now();
        let Self { statement, mut openings, crowns, repeats, thrift } = self;
        let ids = Vec::from_iter(openings.iter_mut().map(|opening| mem::take(&mut opening.ids)));
        let witness = Witness::new(statement.clone(), openings)?.with_crowns(crowns).with_thrift(thrift);
        let outcome = prover(&witness)?;
        let elapsed = started.elapsed();

        let rows = Vec::from_iter(witness.openings().iter().map(|opening| &opening.rows));
        let basis = witness.openings().last().and_then(|buyer| buyer.basis.as_ref());
        let scored =
            outcome.receipts.iter().zip(&rows).map(|(receipt, rows)| (&receipt.scores[..], &rows.labels[..]));
        let made = Made {
            totals: outcome.receipts.iter().map(Receipt::total).collect(),
            classes: report::tally(&statement, scored),
            spreads: spreads::of_market(&statement, &rows, basis)?,
            outcome,
            repeats,
            elapsed,
        };
        let names = rows.iter().zip(ids).map(|(rows, ids)| RowNames { labels: rows.labels.clone(), ids });
        Ok((Results::new(statement, witness.secrets(), made), names.collect()))
    }
}

/// What a provider's scores are shown with.
#[derive(Clone)]
pub(crate) struct RowNames {
    pub labels: Vec<u16>,
    /// One for each row, or none.
    pub ids: Vec<String>,
}

/// What proving gave, here or on a cluster.
pub(crate) struct Made {
    /// It need not have every provider's receipt.
    pub outcome: Outcome,
    pub totals: Vec<i64>,
    /// Empty if they are not known.
    pub classes: Vec<Tally>,
    pub repeats: Vec<Repeats>,
    pub spreads: Vec<Option<f64>>,
    pub elapsed: Duration,
}

/// A proof, and all that the operator hands out with it.
pub struct Results {
    /// What the operator is told.
    pub proved: Proved,
    /// The bytes of `proof.zkv`.
    pub proof: Vec<u8>,
    /// Each provider's, in the roster's order.
    pub vouchers: Vec<Voucher>,
    /// At least those that were asked for, in the same order.
    pub receipts: Vec<Receipt>,
    classes: Vec<Tally>,
    times: Vec<(Module, Duration)>,
}

impl Results {
    pub(crate) fn new(statement: Statement, secrets: &Secrets, made: Made) -> Self {
        let Made { outcome, totals, classes, repeats, spreads, elapsed } = made;
        let Outcome { proof, receipts, pool, largest_bucket, times, .. } = outcome;
        let mut notices = Vec::from_iter(beacon::breach(&statement));
        notices.extend(coarse_loss(largest_bucket, statement.terms().depth, statement.fraction_bits()));
        if pool == 0 {
            notices.push(Notice::warning("no provider's total is positive, so nothing is paid"));
        }
        let roster = statement.roster();
        let vouchers =
            totals.iter().enumerate().map(|(provider, &total)| secrets.voucher(roster, provider, total));
        let vouchers = Vec::from_iter(vouchers);
        let share = |(provider, total): (&Commitment, i64)| {
            Share::new(provider.party.name.clone(), provider.party.rows, total, &statement, pool)
        };
        let shares = roster.providers.iter().zip(totals).map(share).collect();
        let proved =
            Proved { shares, spreads, proof_bytes: proof.len(), statement, pool, repeats, elapsed, notices };
        Self { proved, proof, vouchers, receipts, classes, times }
    }

    /// The operator's report, as one HTML page.
    pub fn report_html(&self) -> String {
        report::operator(&self.proved, &self.classes, &self.times)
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
