//! The files from which a proof is made, and those that it makes.

use std::borrow::Cow;
use std::path::PathBuf;

use zkv_core::keys::Key;
use zkv_core::market::{PartyName, Statement};
use zkv_driver::{Observer, Outcome, Witness};
use zkv_files::Lock;

use super::openings::{self, Openings};
use super::spent::{self, Claim};
use super::{Market, load, results};
use crate::openings::Depth;
use crate::prove::{Opened, Results, RowNames};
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

/// A market whose openings are read, for a proof in this process. Nobody can seal it again while this lasts.
pub struct Case {
    pub(super) market: Market,
    pub(super) opened: Opened,
    pub(super) lock: Lock,
}

impl Case {
    /// Reads the statement and the openings, and names every party whose opening cannot be used. A market that cannot
    /// fit is refused before it is read.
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

    /// Proves in this process. The result's notices start with the [warnings](Case::warnings).
    pub fn prove_here(self, options: &ProveOptions, observer: &mut dyn Observer) -> Result<Proved> {
        let warnings = self.warnings();
        let proved = self.prove(options, |witness| Ok(zkv_driver::prove(witness, observer)?))?;
        Ok(Proved { notices: [warnings, proved.notices].concat(), ..proved })
    }

    /// Has `prover` make the proof, and writes the results.
    pub fn prove(
        self,
        options: &ProveOptions,
        prover: impl FnOnce(&Witness) -> Result<Outcome>,
    ) -> Result<Proved> {
        let out = options.out.clone().unwrap_or(self.market.clone());
        self.prove_and(options, prover, |results, names| {
            results::write(&out, results, options, |provider| Ok(Cow::Borrowed(&names[provider])))
        })
    }

    /// Has `prover` make the proof, and hands the results to `keep`.
    pub fn prove_with<Kept>(
        self,
        options: &ProveOptions,
        prover: impl FnOnce(&Witness) -> Result<Outcome>,
        keep: impl FnOnce(Results) -> Result<Kept>,
    ) -> Result<Kept> {
        self.prove_and(options, prover, |results, _| keep(results))
    }

    /// The results are handed on only once it is recorded that the proof exists.
    fn prove_and<Kept>(
        self,
        options: &ProveOptions,
        prover: impl FnOnce(&Witness) -> Result<Outcome>,
        keep: impl FnOnce(Results, Vec<RowNames>) -> Result<Kept>,
    ) -> Result<Kept> {
        let Self { market, opened, lock: _lock } = self;
        let statement = opened.statement.clone();
        let secrets = Vec::from_iter(opened.openings.iter().map(|opening| opening.secret.clone()));
        let claim = claim(&statement, &secrets, &market, options)?;
        options.out.as_ref().unwrap_or(&market).create()?;

        let (mut results, names) = opened
            .prove(prover)
            .map_err(|error| with_every_bad_opening(error, &market, &statement, options))?;
        zkv_system::stop::checkpoint();
        results.proved.notices.splice(0..0, claim.enter()?);
        keep(results, names)
    }
}

/// What every way of proving must hold before it begins. The secrets are in the roster's order.
pub(super) fn claim(
    statement: &Statement,
    secrets: &[Key],
    market: &Market,
    options: &ProveOptions,
) -> Result<Claim> {
    let claim = Claim::new(statement, secrets, market, options)?;
    results::ensure_no_others(options.out.as_ref().unwrap_or(market), statement).map(|()| claim)
}

pub(super) fn load_statement(market: &Market, options: &ProveOptions) -> Result<Statement> {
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

fn with_every_bad_opening(
    error: Error,
    market: &Market,
    statement: &Statement,
    options: &ProveOptions,
) -> Error {
    match Openings::new(market, statement.lineup(), Some(statement), options.key.as_deref()) {
        Ok(openings) => openings.with_every_bad_one(error),
        Err(_) => error,
    }
}
