//! The screen for copied rows. It is advice, and nothing in it is proved.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use zkv_core::keys::Seed;
use zkv_core::market::{Basis, PartyName, Roster, Statement, Terms};
use zkv_core::valuation::Rows;
use zkv_quality::{Finding, Repeats};

use super::value::{Tables, project, scores};
use super::{TermsOptions, openings, seal};
use crate::console::shell_word;
use crate::input::Input;
use crate::market::load;
use crate::report::grouped;
use crate::{Error, Market, Notice, Result};

/// What [`screen`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Screened {
    /// Each provider, in the order of the roster or as given.
    pub providers: Vec<Screening>,
    /// How the tables were read.
    pub notices: Vec<Notice>,
}

/// One provider's copies, and what they earn.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Screening {
    /// The provider.
    pub name: PartyName,
    /// Its number of rows.
    pub rows: usize,
    /// Its copies.
    pub finding: Finding,
    /// Its fraction of the budget.
    pub share: f64,
    /// The same if every provider's [copies](Finding::copies) were dropped.
    pub share_without_copies: f64,
}

/// The operator's step before [`prove`](crate::prove()): looks for copied rows in the market's openings.
///
/// `key` is the file of the operator's secret key, for encrypted openings. Nothing is written. Once the market
/// is sealed, the shares are those that its proof would show.
pub fn screen(market: &Market, key: Option<&Path>) -> Result<Screened> {
    let (roster, seed, notices) = if market.statement().exists() {
        let statement: Statement = load(&market.statement())?;
        (statement.roster().clone(), statement.seed(), Vec::new())
    } else {
        let roster = seal::unsealed_roster(market).map_err(|error| {
            error.remedy("Name a market's folder, with the statement that the buyer sealed.")
        })?;
        let (seed, note) =
            (Seed(roster.hash().0), "this market is not sealed, so its shares will differ a little");
        (roster, seed, vec![Notice::note(note)])
    };
    let (openings, _) = openings::load(market, &roster, key)?;
    for opening in &openings {
        let unusable =
            |error| Error::input(format!("the opening of {} is unusable: {error}", opening.party.name));
        opening.check_against(&roster.terms).map_err(unusable)?;
    }
    let (buyer, providers) = openings.split_last().expect("a roster has a buyer");
    let providers = Vec::from_iter(providers.iter().map(|opening| (&opening.party.name, &opening.rows)));
    Ok(Screened {
        providers: assess(&providers, &buyer.rows, buyer.basis.as_ref(), &roster.terms, seed)?,
        notices,
    })
}

/// [`screen`] for somebody who holds the tables, which are read as by [`value`](crate::value()).
pub fn screen_tables(
    validation: &Path,
    providers: &[(PartyName, PathBuf)],
    options: &TermsOptions,
    seed: Seed,
) -> Result<Screened> {
    screen_inputs(&validation.into(), &Input::of_providers(providers), options, seed)
}

/// [`screen_tables`], of tables that may be in memory.
pub fn screen_inputs(
    validation: &Input,
    providers: &[(PartyName, Input)],
    options: &TermsOptions,
    seed: Seed,
) -> Result<Screened> {
    let Tables { terms, basis, buyer, rows, notices, .. } = Tables::read(validation, providers, options)?;
    let providers = Vec::from_iter(providers.iter().map(|(name, _)| name).zip(&rows));
    Ok(Screened { providers: assess(&providers, &buyer, basis.as_ref(), &terms, seed)?, notices })
}

fn assess(
    providers: &[(&PartyName, &Rows)],
    buyer: &Rows,
    basis: Option<&Basis>,
    terms: &Terms,
    seed: Seed,
) -> Result<Vec<Screening>> {
    let rows = Vec::from_iter(providers.iter().map(|&(_, rows)| rows));
    let findings = zkv_quality::screen(&rows, buyer, seed).map_err(Error::input)?;
    let shares = |parties: &[Cow<Rows>]| -> Result<Vec<f64>> {
        Ok(zkv_quality::fractions(&Vec::from_iter(
            scores(terms, seed, parties)?.iter().map(|scores| scores.iter().sum()),
        )))
    };
    let mut parties =
        rows.into_iter().chain([buyer]).map(|rows| project(rows, basis)).collect::<Result<Vec<_>>>()?;
    let with = shares(&parties)?;
    let mut without = with.clone();
    if findings.iter().any(|finding| !finding.copies.is_empty()) {
        for (rows, finding) in parties.iter_mut().zip(&findings) {
            *rows = Cow::Owned(zkv_quality::without(rows, &finding.copies));
        }
        without = shares(&parties)?;
    }
    let screening = |(index, finding): (usize, Finding)| Screening {
        name: providers[index].0.clone(),
        rows: providers[index].1.len(),
        finding,
        share: with[index],
        share_without_copies: without[index],
    };
    Ok(findings.into_iter().enumerate().map(screening).collect())
}

/// A warning for each provider whose exact copies are unusual.
pub(super) fn warnings(market: &Market, roster: &Roster, repeats: &[Repeats]) -> Vec<Notice> {
    let unusual = roster.providers.iter().zip(repeats).filter(|(_, repeats)| repeats.unusual);
    let warnings = unusual.filter_map(|(provider, Repeats { exact, .. })| {
        let kinds =
            [(exact.own, "its own"), (exact.buyer, "the buyer's"), (exact.others, "other providers'")];
        let found = kinds.iter().filter(|(count, _)| *count > 0);
        let counts = found
            .map(|(count, whose)| format!("{} of {whose}", grouped(count)))
            .reduce(|a, b| a + ", " + &b)?;
        Some(Notice::warning(format!(
            "the {} rows of {} include exact copies, which are paid as any other: {counts}. \
             To see what they earn, run: zkv screen {}",
            grouped(provider.party.rows),
            provider.party.name,
            shell_word(market.root().display())
        )))
    });
    warnings.collect()
}
