//! A market that a cluster proves. Its rows only pass through this process, a block at a time.
//!
//! Each stage reads no more than it needs. A [`Delegation`] has the statement, by which a cluster can refuse the job.
//! A [`Delegated`] market has the parties' secrets too, which are enough to fetch the totals. Rows are read only when
//! it is poured as a [`Feed`](zkv_service::internal::inputs::Feed).

mod feed;
mod survey;

use std::borrow::Cow;
use std::time::Instant;

use zkv_core::market::{PartyName, Receipt, Statement};
use zkv_driver::Secrets;
use zkv_files::Lock;
use zkv_kernels::Job;
use zkv_quality::Repeats;
use zkv_service::internal::result::{ClassTotal, Fetched};

use self::survey::Findings;
use super::openings::Openings;
use super::prove::{claim, load_statement};
use super::spent::{self, Claim};
use super::{Market, ProveOptions, results};
use crate::openings::{Expected, Fault, Ids, OpeningReader, Tail};
use crate::prove::{Made, Results, RowNames};
use crate::report::Tally;
use crate::{Error, Notice, Proved, Result, screen};

/// A sealed market, of which no opening has been read. Nobody can seal it again while this lasts.
pub struct Delegation {
    market: Market,
    options: ProveOptions,
    job: Job,
    openings: Openings,
    _lock: Lock,
}

impl Delegation {
    /// Reads the statement. Only if this machine has proved another under the same terms are the openings looked at.
    pub fn load(market: &Market, options: &ProveOptions) -> Result<Self> {
        let lock = Lock::shared(market.root())?;
        let statement = load_statement(market, options)?;
        zkv_driver::internal::check_size(&statement)?;
        let openings = Openings::new(market, statement.lineup(), Some(&statement), options.key.as_deref())?;
        let job = Job::new(statement);
        let delegation =
            Self { market: market.clone(), options: options.clone(), job, openings, _lock: lock };
        if spent::has_other_statements(delegation.statement(), market, options) {
            delegation.read_secrets()?;
        }
        Ok(delegation)
    }

    /// What is to be proved.
    pub fn statement(&self) -> &Statement {
        self.job.statement()
    }

    /// Reads the head of each opening, and names every party whose opening cannot be used.
    pub fn open(self) -> Result<Delegated> {
        let started = Instant::now();
        let (secrets, claim) = self.read_secrets()?;
        Ok(Delegated { delegation: self, secrets, claim, repeats: None, started })
    }

    fn read_secrets(&self) -> Result<(Secrets, Claim)> {
        let secrets = self.openings.each(|expected, source| Ok(expected.reader(source)?.secret));
        let secrets = secrets.map_err(|error| self.openings.with_every_bad_one(error))?;
        let claim = claim(self.statement(), &secrets, &self.market, &self.options)?;
        Ok((Secrets::new(self.statement(), secrets), claim))
    }
}

/// A sealed market with its parties' secrets.
pub struct Delegated {
    delegation: Delegation,
    secrets: Secrets,
    claim: Claim,
    /// Once every opening has been read to its end, and has matched its checksum.
    repeats: Option<Vec<Repeats>>,
    started: Instant,
}

impl Delegated {
    /// What is to be proved.
    pub fn statement(&self) -> &Statement {
        self.delegation.statement()
    }

    /// Records that the openings go to this cluster. From then on a proof of them may exist that this
    /// machine never hears of.
    pub fn record_submission(&self, cluster: &str) -> Result<Option<Notice>> {
        self.claim.enter_submitted(cluster)
    }

    /// What the operator should hear while there is still no proof. Nothing is known before the rows are poured.
    pub fn warnings(&self) -> Vec<Notice> {
        self.warnings_of(self.repeats.as_deref().unwrap_or_default())
    }

    fn warnings_of(&self, repeats: &[Repeats]) -> Vec<Notice> {
        screen::warnings(self.delegation.market.root(), self.statement().roster(), repeats)
    }

    /// Has `fetch` get the result, and writes what the options ask for. See [`Delegated::collect`].
    pub fn write(&self, fetch: impl FnOnce(&Secrets, &[u32]) -> Result<Fetched>) -> Result<Proved> {
        let Delegation { market, options, .. } = &self.delegation;
        let results = self.collect(|name| options.gives_scores_to(name), fetch)?;
        let out = options.out.as_ref().unwrap_or(market);
        results::write(out, results, options, |provider| self.row_names(provider).map(Cow::Owned))
    }

    /// Has `fetch` get the result, with the receipts of the providers whose places it is given. The results are
    /// returned only once it is recorded that the proof exists.
    pub fn collect(
        &self,
        gets_receipt: impl Fn(&PartyName) -> bool,
        fetch: impl FnOnce(&Secrets, &[u32]) -> Result<Fetched>,
    ) -> Result<Results> {
        let Delegation { market, options, .. } = &self.delegation;
        let statement = self.statement();
        let providers = &statement.roster().providers;
        options.out.as_ref().unwrap_or(market).create()?;
        let wanted = (0..).zip(providers).filter(|(_, provider)| gets_receipt(&provider.party.name));
        let (places, wanted): (Vec<u32>, Vec<_>) = wanted.unzip();
        let Fetched { delivery, totals } = fetch(&self.secrets, &places)?;
        let receipts = delivery.receipts.iter().map(|receipt| (&receipt.name, receipt.scores.len()));
        if totals.providers.len() != providers.len()
            || !receipts.eq(wanted.iter().map(|provider| (&provider.party.name, provider.party.rows)))
        {
            return Err(Error::failed("the cluster's result is not of this market's providers"));
        }
        zkv_system::stop::checkpoint();
        let unrecorded = self.claim.enter()?;

        let Findings { repeats, spreads } = Findings::read(&totals.notes, providers.len());
        let tally =
            |&ClassTotal { rows, negative, total }: &ClassTotal| Tally::new(statement, rows, negative, total);
        let made = Made {
            outcome: delivery.into(),
            totals: totals.providers,
            classes: totals.classes.iter().map(tally).collect(),
            repeats,
            spreads,
            elapsed: self.started.elapsed(),
        };
        let mut results = Results::new(statement.clone(), &self.secrets, made);
        if !agree_with_their_proof(&results) {
            return Err(Error::failed(
                "the cluster's result does not agree with a valid proof of this market",
            )
            .remedy("Check the coordinator's disk. Then run zkv job remove, and prove the market again."));
        }
        let unheard = self.repeats.is_none().then(|| self.warnings_of(&results.proved.repeats));
        results.proved.notices.splice(0..0, unrecorded.into_iter().chain(unheard.into_iter().flatten()));
        Ok(results)
    }

    /// A party's file again, which must have the secret that it had.
    fn reopen(&self, party: usize) -> Result<(Expected<'_>, OpeningReader<'_>)> {
        let (expected, source) = self.delegation.openings.open(party)?;
        let reader = expected.reader(source)?;
        if reader.secret != *self.secrets.party(party) {
            return Err(expected.refuse("was changed while it was being read"));
        }
        Ok((expected, reader))
    }

    fn row_names(&self, provider: usize) -> Result<RowNames> {
        let (expected, mut reader) = self.reopen(provider)?;
        let mut read = || -> Result<Tail, Fault> {
            if self.repeats.is_none() {
                reader.verify()?;
            }
            reader.tail(Ids::Kept)
        };
        let Tail { labels, ids, .. } = read().map_err(|fault| expected.refuse(fault))?;
        let classes = self.statement().terms().classes();
        if labels.iter().any(|&label| usize::from(label) >= classes) {
            return Err(expected.refuse("has a label outside the terms' classes"));
        }
        Ok(RowNames { labels, ids })
    }
}

/// Whether the proof is valid, and has this statement, pool, vouchers and scores. The coordinator verified it, but it
/// has lain on a disk since.
fn agree_with_their_proof(Results { proved, proof, vouchers, receipts, .. }: &Results) -> bool {
    let Ok(verified) = zkv_core::verify(proof) else { return false };
    let statement = &verified.statement;
    let is_vouched = |voucher| !statement.format().has_vouchers() || verified.payout(voucher).is_ok();
    let is_scored = |receipt: &Receipt| {
        statement.roster().provider_index(&receipt.name).is_some_and(|index| {
            receipt.total() == vouchers[index].total
                && zkv_kernels::score_roots(statement.terms(), receipt) == verified.score_roots[index]
        })
    };
    statement.fingerprint() == proved.statement.fingerprint()
        && verified.pool == proved.pool
        && vouchers.iter().all(is_vouched)
        && receipts.iter().all(is_scored)
}
