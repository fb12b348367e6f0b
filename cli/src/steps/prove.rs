//! The operator turns a statement and its openings into a proof and receipts.

use std::mem;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use zeroize::Zeroizing;
use zkv_core::market::{JsonFile, Opening, Receipt, Statement, Terms, Voucher};
use zkv_core::merkle::Crown;
use zkv_core::valuation;
use zkv_driver::{Observer, Outcome, ProveError, Witness};
use zkv_quality::Repeats;

use super::{beacon, memory, openings, screen};
use crate::files::{self, Access};
use crate::market::load;
use crate::report::{self, Assurance};
use crate::spent::{self, Claim};
use crate::{Error, Market, Notice, Result, Share};

/// The relative error in the loss weight past which the operator is warned.
const TOLERATED_LOSS_ERROR: f64 = 0.01;

/// Where [`prove`] writes, what it may take, and its key.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProveOptions {
    /// The folder for the results, if it is not the market's own.
    pub out: Option<Market>,
    /// Where proved openings are recorded, besides the market's folder. By default this is
    /// `$ZKV_STATE_DIR`, `$XDG_STATE_HOME/zkv` or `~/.local/state/zkv`.
    pub state_dir: Option<PathBuf>,
    /// The most bytes that proving in this process may take. By default this is what the machine or its
    /// control group has.
    pub memory: Option<u64>,
    /// The file of the operator's secret key, for openings that [`send`](crate::send()) encrypted.
    pub key: Option<PathBuf>,
    /// Write the vouchers, and nothing that holds a row's score.
    pub totals_only: bool,
}

impl Default for ProveOptions {
    fn default() -> Self {
        Self { out: None, state_dir: spent::default_state_dir(), memory: None, key: None, totals_only: false }
    }
}

/// What [`prove`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proved {
    /// What was proved.
    pub statement: Statement,
    /// The sum of the providers' non-negative totals.
    pub pool: u64,
    /// Each provider's share, in the roster's order.
    pub shares: Vec<Share>,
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

/// The operator's step: proves the market's statement from the openings in its `private` folder.
///
/// It writes the proof, a report for the operator, and each provider's voucher, receipt, scores and report. It
/// works on the current rayon pool, and refuses an opening that it proved under another statement.
pub fn prove(market: &Market, options: &ProveOptions) -> Result<Proved> {
    prove_observed(market, options, &mut ())
}

/// [`prove`], with progress.
pub fn prove_observed(
    market: &Market,
    options: &ProveOptions,
    observer: &mut dyn Observer,
) -> Result<Proved> {
    Case::load_within(market, options)?.prove_here(options, observer)
}

/// A statement with the openings of its parties, in the roster's order.
pub struct Case {
    pub market: Market,
    pub statement: Statement,
    pub openings: Vec<Opening>,
    pub crowns: Vec<Vec<Crown>>,
    pub repeats: Vec<Repeats>,
    /// How much time a proof in this process trades for space.
    pub thrift: u8,
}

impl Case {
    pub fn new(
        market: &Market,
        statement: Statement,
        openings: Vec<Opening>,
        crowns: Vec<Vec<Crown>>,
    ) -> Self {
        let rows = Vec::from_iter(openings.iter().map(|opening| &opening.rows));
        // An opening of the wrong shape is named when the witness is made.
        let repeats =
            rows.split_last().and_then(|(buyer, providers)| zkv_quality::repeats(providers, buyer).ok());
        Self {
            market: market.clone(),
            statement,
            openings,
            crowns,
            repeats: repeats.unwrap_or_default(),
            thrift: 0,
        }
    }

    /// What the operator should hear while there is still no proof.
    pub fn warnings(&self) -> Vec<Notice> {
        screen::warnings(&self.market, self.statement.roster(), &self.repeats)
    }

    /// Reads the statement and the openings, and names every party whose opening cannot be used.
    pub fn load(market: &Market, options: &ProveOptions) -> Result<Self> {
        Self::open(market, load_statement(market, options)?, options)
    }

    /// [`Case::load`], for a proof in this process. A market that cannot fit is refused before it is read.
    pub fn load_within(market: &Market, options: &ProveOptions) -> Result<Self> {
        let (statement, limit) = (load_statement(market, options)?, options.memory);
        memory::thrift(statement.roster(), [].iter(), limit)?;
        let case = Self::open(market, statement, options)?;
        let ids = case.openings.iter().flat_map(|opening| &opening.ids);
        Ok(Self { thrift: memory::thrift(case.statement.roster(), ids, limit)?, ..case })
    }

    fn open(market: &Market, statement: Statement, options: &ProveOptions) -> Result<Self> {
        let (openings, crowns) = openings::load(market, statement.roster(), options.key.as_deref())?;
        Ok(Self::new(market, statement, openings, crowns))
    }

    /// The witness for a proof whose results are written later, if the openings may be proved at all.
    pub fn witness(self, options: &ProveOptions) -> Result<Witness> {
        Claim::new(
            &self.statement,
            &self.openings,
            (&self.market, &self.market),
            options.state_dir.as_deref(),
        )?;
        Ok(Witness::new(self.statement, self.openings)?.with_crowns(self.crowns))
    }

    /// Proves in this process. The result's notices start with the [warnings](Case::warnings).
    pub fn prove_here(self, options: &ProveOptions, observer: &mut dyn Observer) -> Result<Proved> {
        let warnings = self.warnings();
        let proved = self.prove(options, |witness| Ok(zkv_driver::prove(witness, observer)?))?;
        Ok(Proved { notices: [warnings, proved.notices].concat(), ..proved })
    }

    /// Has `prover` make the proof, and writes the results. Every way of proving goes through here.
    pub fn prove<T: Into<Outcome>>(
        self,
        options: &ProveOptions,
        prover: impl FnOnce(&Witness) -> Result<T>,
    ) -> Result<Proved> {
        let Self { market, statement, mut openings, crowns, repeats, thrift } = self;
        let out = options.out.as_ref().unwrap_or(&market);
        let claim = Claim::new(&statement, &openings, (&market, out), options.state_dir.as_deref())?;
        ensure_no_other_results(out, &statement)?;
        out.create()?;

        let started = Instant::now();
        let ids: Vec<Vec<String>> = openings.iter_mut().map(|opening| mem::take(&mut opening.ids)).collect();
        let outcome: Outcome =
            prover(&Witness::new(statement.clone(), openings)?.with_crowns(crowns).with_thrift(thrift))?
                .into();
        let elapsed = started.elapsed();

        zkv_system::stop::checkpoint();
        let pool = outcome.pool;
        let mut notices = Vec::from_iter(claim.enter()?);
        notices.extend(beacon::breach(&statement));
        notices.extend(coarse_loss(
            outcome.largest_bucket,
            statement.terms(),
            statement.roster().fraction_bits(),
        ));
        if options.totals_only && outcome.receipts.iter().any(|receipt| out.receipt(&receipt.name).exists()) {
            notices.push(Notice::warning("receipts and scores from an earlier run are still in this folder"));
        }
        if pool == 0 {
            notices.push(Notice::warning("no provider's total is positive, so nothing is paid"));
        }
        let shares = outcome.receipts.iter().map(|receipt| Share::of(receipt, &statement, pool)).collect();
        let proved =
            Proved { statement, pool, shares, repeats, proof_bytes: outcome.proof.len(), elapsed, notices };
        write_results(out, &proved, &outcome, &ids, options.totals_only).map(|()| proved)
    }
}

impl From<ProveError> for Error {
    fn from(error: ProveError) -> Self {
        match &error {
            ProveError::Opening { party, .. } => Error::input(&error).remedy(format!(
                "Ask {party} for the opening that was made with its commitment in the statement."
            )),
            ProveError::TooLarge(_) => Error::input(error),
            _ => Error::failed(error).remedy("No proof was written."),
        }
    }
}

fn load_statement(market: &Market, options: &ProveOptions) -> Result<Statement> {
    let statement: Statement = load(&market.statement())
        .map_err(|error| error.remedy("Get the statement from the buyer, who makes it with zkv seal."))?;
    if options.totals_only && !statement.format().has_vouchers() {
        return Err(Error::input("this market was sealed in format 1, which has no vouchers")
            .in_file(&market.statement())
            .remedy("Leave out --totals-only, since only a receipt can show a provider its payout."));
    }
    Ok(statement)
}

/// Results of this statement are the same every time, and may be replaced. Another market's may not.
fn ensure_no_other_results(out: &Market, statement: &Statement) -> Result<()> {
    let market_of = |bytes: &[u8]| {
        let of_receipt = Receipt::from_bytes(bytes).map(|receipt| receipt.fingerprint);
        of_receipt.or_else(|_| Voucher::from_json(bytes).map(|voucher| voucher.fingerprint))
    };
    for kind in ["receipt", "voucher"] {
        for path in files::list(&out.private(), kind).unwrap_or_default() {
            if market_of(&Zeroizing::new(files::read(&path)?))
                .is_ok_and(|other| other != statement.fingerprint())
            {
                return Err(Error::input(format!(
                    "this {kind} is another market's, whose results would be overwritten"
                ))
                .in_file(&path)
                .remedy("Give --out another folder."));
            }
        }
    }
    Ok(())
}

fn coarse_loss(largest_bucket: usize, terms: &Terms, fraction_bits: usize) -> Option<Notice> {
    let error = valuation::loss_error(largest_bucket, fraction_bits);
    (error > TOLERATED_LOSS_ERROR).then(|| {
        Notice::warning(format!(
            "one bucket holds {largest_bucket} rows, so fixed point puts its loss weight off by about {:.1}%. \
             The proof is valid, but terms with a --depth above {} would value these rows more exactly",
            100.0 * error,
            terms.depth
        ))
    })
}

/// The proof comes last, so a folder that has one has everything.
fn write_results(
    out: &Market,
    proved: &Proved,
    outcome: &Outcome,
    ids: &[Vec<String>],
    totals_only: bool,
) -> Result<()> {
    let private = |path: PathBuf, bytes: &[u8]| files::replace(&path, Access::Private, bytes);
    let Proved { statement, pool, shares, .. } = proved;
    outcome.receipts.par_iter().zip(shares).zip(ids).try_for_each(|((receipt, share), ids)| {
        if statement.format().has_vouchers() {
            private(out.voucher(&share.name), receipt.voucher().to_json().as_bytes())?;
        }
        if totals_only {
            return Ok(());
        }
        let account = report::Account { statement, pool: *pool, share, scores: &receipt.scores, ids };
        private(out.receipt(&share.name), &receipt.to_bytes())?;
        private(out.scores(&share.name), account.csv().as_bytes())?;
        private(out.provider_report(&share.name), account.html(Assurance::Operator).as_bytes())
    })?;
    private(out.report(), report::operator(proved, &outcome.times).as_bytes())?;
    files::replace(&out.proof(), Access::Public, &outcome.proof)
}

#[cfg(test)]
mod tests {
    use zkv_core::keys::PublicKey;
    use zkv_core::market::{Proposal, Schema};

    use super::*;

    #[test]
    fn only_a_loss_that_is_over_one_per_cent_off_is_warned_of() {
        let terms = Proposal::new(Schema::numbered(2, 2), 100).terms(PublicKey([0; 32])).unwrap();
        // With 36 fraction bits, M^2 / (2^36 ln M) passes 1/100 at about 88,500.
        assert_eq!(coarse_loss(88_000, &terms, 36), None);
        assert!(coarse_loss(89_000, &terms, 36).unwrap().to_string().contains("89000 rows"));
    }
}
