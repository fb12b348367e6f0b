//! The files from which a proof is made, and those that it makes.

use std::path::PathBuf;

use rayon::prelude::*;
use zeroize::Zeroizing;
use zkv_core::market::{JsonFile, PartyName, Receipt, Statement, Voucher};
use zkv_driver::{Observer, Outcome, Witness};
use zkv_files::{Access, Lock};

use super::spent::{self, Claim};
use super::{Market, load, openings};
use crate::openings::Depth;
use crate::prove::{Opened, Results};
use crate::report::Assurance;
use crate::{Error, ErrorCode, Notice, Proved, Result, memory, screen};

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
    /// The file of the operator's secret key, for openings that are encrypted.
    pub key: Option<PathBuf>,
    /// Write the vouchers, and nothing that holds a row's score.
    pub totals_only: bool,
    /// If any providers are named, only they get a receipt, scores and a report, whatever `totals_only` says.
    pub receipts: Vec<PartyName>,
}

impl Default for ProveOptions {
    fn default() -> Self {
        let state_dir = spent::default_state_dir();
        Self { out: None, state_dir, memory: None, key: None, totals_only: false, receipts: Vec::new() }
    }
}

impl ProveOptions {
    /// Whether this provider gets its rows' scores.
    #[doc(hidden)]
    pub fn gives_scores_to(&self, name: &PartyName) -> bool {
        if self.receipts.is_empty() { !self.totals_only } else { self.receipts.contains(name) }
    }

    /// Refuses a receipt for somebody who is not among these providers.
    #[doc(hidden)]
    pub fn check_receipts<'a>(&self, providers: impl Iterator<Item = &'a PartyName> + Clone) -> Result<()> {
        let check = |name: &PartyName| match providers.clone().any(|provider| provider == name) {
            true => Ok(()),
            false => Err(Error::new(ErrorCode::BadName, format!("{name} is not a provider on the roster"))
                .about(name)
                .remedy("Check --receipt.")),
        };
        Error::all(self.receipts.iter().map(check)).map(drop)
    }
}

/// The operator's step: proves the market's statement from the openings in its `private` folder.
///
/// It writes the proof, a report for the operator, and each provider's voucher, receipt, scores and report. It
/// works on the current rayon pool. It refuses an opening that it proved under another statement, or that was
/// sent for another roster.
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

/// A market whose openings are read. Nobody can seal it again while this lasts.
pub struct Case {
    pub(super) market: Market,
    pub(super) opened: Opened,
    pub(super) lock: Lock,
}

impl Case {
    /// Reads the statement and the openings, and names every party whose opening cannot be used.
    pub fn load(market: &Market, options: &ProveOptions) -> Result<Self> {
        let lock = Lock::shared(market.root())?;
        let opened = open(market, load_statement(market, options)?, options)?;
        Ok(Self { market: market.clone(), opened, lock })
    }

    /// [`Case::load`], for a proof in this process. A market that cannot fit is refused before it is read.
    pub fn load_within(market: &Market, options: &ProveOptions) -> Result<Self> {
        let lock = Lock::shared(market.root())?;
        let statement = load_statement(market, options)?;
        let length = |commitment: &_| openings::length(market, commitment, options.key.is_some());
        let format = statement.format();
        memory::thrift(format, statement.roster(), memory::of_files(&statement, length), options.memory)?;
        let mut opened = open(market, statement, options)?;
        let ids = memory::of_ids(opened.openings.iter().flat_map(|opening| &opening.ids));
        opened.thrift = memory::thrift(format, opened.statement.roster(), ids, options.memory)?;
        Ok(Self { market: market.clone(), opened, lock })
    }

    /// What is to be proved.
    pub fn statement(&self) -> &Statement {
        &self.opened.statement
    }

    /// What the operator should hear while there is still no proof.
    pub fn warnings(&self) -> Vec<Notice> {
        screen::warnings(self.market.root(), self.statement().roster(), &self.opened.repeats)
    }

    /// Records that the openings go to this cluster. From then on a proof of them may exist that this
    /// machine never hears of.
    pub fn record_submission(&self, cluster: &str, options: &ProveOptions) -> Result<Option<Notice>> {
        self.claim(options)?.enter_submitted(cluster)
    }

    /// Hands the witness to `submit`, for a proof whose results are written later.
    pub fn submit<T>(self, submit: impl FnOnce(&Witness) -> Result<T>) -> Result<T> {
        submit(&self.opened.witness()?)
    }

    /// Proves in this process. The result's notices start with the [warnings](Case::warnings).
    pub fn prove_here(self, options: &ProveOptions, observer: &mut dyn Observer) -> Result<Proved> {
        let warnings = self.warnings();
        let proved = self.prove(options, |witness| Ok(zkv_driver::prove(witness, observer)?))?;
        Ok(Proved { notices: [warnings, proved.notices].concat(), ..proved })
    }

    /// Has `prover` make the proof, and writes the results.
    pub fn prove<T: Into<Outcome>>(
        self,
        options: &ProveOptions,
        prover: impl FnOnce(&Witness) -> Result<T>,
    ) -> Result<Proved> {
        let market = self.market.clone();
        let out = options.out.as_ref().unwrap_or(&market);
        self.prove_with(options, prover, |mut results| {
            let providers = &results.proved.statement.roster().providers;
            let mut names = providers.iter().map(|provider| &provider.party.name);
            if names.any(|name| !options.gives_scores_to(name) && out.receipt(name).exists()) {
                let stale = "receipts and scores from an earlier run are still in this folder";
                results.proved.notices.push(Notice::warning(stale));
            }
            write_results(out, &results, options)?;
            Ok(results.proved)
        })
    }

    /// Has `prover` make the proof, records that it exists, and only then hands the results to `keep`. Every way of
    /// proving goes through here.
    pub fn prove_with<T: Into<Outcome>, Kept>(
        self,
        options: &ProveOptions,
        prover: impl FnOnce(&Witness) -> Result<T>,
        keep: impl FnOnce(Results) -> Result<Kept>,
    ) -> Result<Kept> {
        let claim = self.claim(options)?;
        let Self { market, opened, lock: _lock } = self;
        let statement = opened.statement.clone();
        let out = options.out.as_ref().unwrap_or(&market);
        out.create()?;

        let results = opened.prove(|witness| prover(witness).map(Into::into));
        let mut results =
            results.map_err(|error| with_every_bad_opening(error, &market, &statement, options))?;
        zkv_system::stop::checkpoint();
        results.proved.notices.splice(0..0, claim.enter()?);
        keep(results)
    }

    fn claim(&self, options: &ProveOptions) -> Result<Claim> {
        let out = options.out.as_ref().unwrap_or(&self.market);
        let claim = Claim::new(&self.opened, &self.market, out, options.state_dir.as_deref())?;
        ensure_no_other_results(out, self.statement())?;
        Ok(claim)
    }
}

fn load_statement(market: &Market, options: &ProveOptions) -> Result<Statement> {
    let statement: Statement = load(&market.statement())
        .map_err(|error| error.remedy("Get the statement from the buyer, who makes it with zkv seal."))?;
    let mut providers = statement.roster().providers.iter().map(|provider| &provider.party.name);
    options.check_receipts(providers.clone())?;
    if !statement.format().has_vouchers() && !providers.all(|name| options.gives_scores_to(name)) {
        return Err(Error::input("this market was sealed in format 1, which has no vouchers")
            .in_file(&market.statement())
            .remedy(
                "Leave out --totals-only and --receipt, since only a receipt can show a provider its payout.",
            ));
    }
    Ok(statement)
}

fn open(market: &Market, statement: Statement, options: &ProveOptions) -> Result<Opened> {
    let key = options.key.as_deref();
    let parties = openings::load(market, statement.lineup(), Some(&statement), key, Depth::Shape);
    let parties = parties.map_err(|error| with_every_bad_opening(error, market, &statement, options))?;
    Ok(Opened::new(statement, parties))
}

/// Once one opening has proved bad, all are held to their roots, so that the operator hears of every one.
fn with_every_bad_opening(
    error: Error,
    market: &Market,
    statement: &Statement,
    options: &ProveOptions,
) -> Error {
    if !error.problems().iter().any(|problem| problem.code() == ErrorCode::BadOpening) {
        return error;
    }
    let key = options.key.as_deref();
    openings::load(market, statement.lineup(), Some(statement), key, Depth::Roots).err().unwrap_or(error)
}

/// Results of this statement are the same every time, and may be replaced. Another market's may not.
fn ensure_no_other_results(out: &Market, statement: &Statement) -> Result<()> {
    let market_of = |bytes: &[u8]| {
        let of_receipt = Receipt::from_bytes(bytes).map(|receipt| receipt.fingerprint);
        of_receipt.or_else(|_| Voucher::from_json(bytes).map(|voucher| voucher.fingerprint))
    };
    for kind in ["receipt", "voucher"] {
        for path in zkv_files::list(&out.private(), kind).unwrap_or_default() {
            let market = market_of(&Zeroizing::new(zkv_files::read(&path)?));
            if market.is_ok_and(|other| other != statement.fingerprint()) {
                let cause = format!("this {kind} is another market's, whose results would be overwritten");
                return Err(Error::new(ErrorCode::FileExists, cause)
                    .in_file(&path)
                    .remedy("Give --out another folder."));
            }
        }
    }
    Ok(())
}

/// The proof comes last, so a folder that has one has everything.
fn write_results(out: &Market, results: &Results, options: &ProveOptions) -> zkv_files::Result<()> {
    let private = |path: PathBuf, bytes: &[u8]| zkv_files::replace(&path, Access::Private, bytes);
    results.outcome.receipts.par_iter().zip(results.accounts()).try_for_each(|(receipt, account)| {
        let name = &receipt.name;
        if account.statement.format().has_vouchers() {
            private(out.voucher(name), receipt.voucher().to_json().as_bytes())?;
        }
        if options.gives_scores_to(name) {
            private(out.receipt(name), &receipt.to_bytes())?;
            private(out.scores(name), account.csv().as_bytes())?;
            private(out.provider_report(name), account.html(Assurance::Operator).as_bytes())?;
        }
        Ok(())
    })?;
    private(out.report(), results.report_html().as_bytes())?;
    zkv_files::replace(&out.proof(), Access::Public, &results.outcome.proof)
}
