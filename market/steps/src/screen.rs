//! The screen for copied rows. It is advice, and nothing in it is proved.

use std::borrow::Cow;
use std::path::Path;

use zkv_core::keys::Seed;
use zkv_core::market::{Contract, Opening, PartyName, Roster};
use zkv_core::valuation::Rows;
use zkv_quality::{Finding, Repeats};

use crate::input::Input;
use crate::report::grouped;
use crate::value::{Rules, Tables, project, totals};
use crate::wording::shell_word;
use crate::{Error, Notice, Result, TermsOptions, spreads};

/// What the screen found.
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
    /// The standard deviation of that over seeds. One table gives no estimate.
    pub spread: Option<f64>,
    /// Its fraction if every provider's [copies](Finding::copies) were dropped.
    pub share_without_copies: f64,
}

/// Looks for copied rows in a market's checked openings, of which the buyer's is last.
pub fn screen(contract: &Contract, openings: &[Opening], seed: Seed) -> Result<Vec<Screening>> {
    let (buyer, providers) = openings.split_last().expect("a roster has a buyer");
    let providers = Vec::from_iter(providers.iter().map(|opening| (&opening.party.name, &opening.rows)));
    let rules = Rules { terms: &contract.terms, payoff: contract.payoff(), basis: buyer.basis.as_ref() };
    assess(&providers, &buyer.rows, rules, seed)
}

/// Looks for copied rows in tables.
pub fn screen_inputs(
    validation: &Input,
    providers: &[(PartyName, Input)],
    options: &TermsOptions,
    seed: Seed,
) -> Result<Screened> {
    let tables = Tables::read(validation, providers, options)?;
    let providers = Vec::from_iter(providers.iter().map(|(name, _)| name).zip(&tables.rows));
    Ok(Screened {
        providers: assess(&providers, &tables.buyer, tables.rules(), seed)?,
        notices: tables.notices,
    })
}

fn assess(
    providers: &[(&PartyName, &Rows)],
    buyer: &Rows,
    rules: Rules,
    seed: Seed,
) -> Result<Vec<Screening>> {
    let rows = Vec::from_iter(providers.iter().map(|&(_, rows)| rows));
    let findings = zkv_quality::screen(&rows, buyer, seed).map_err(Error::input)?;
    let mut parties =
        rows.into_iter().chain([buyer]).map(|rows| project(rows, rules.basis)).collect::<Result<Vec<_>>>()?;
    let scores = rules.scores(seed, &parties)?;
    let with = zkv_quality::fractions(&totals(&scores));
    let spreads = spreads::of(&scores);
    let mut without = with.clone();
    if findings.iter().any(|finding| !finding.copies.is_empty()) {
        for (rows, finding) in parties.iter_mut().zip(&findings) {
            *rows = Cow::Owned(zkv_quality::without(rows, &finding.copies));
        }
        without = zkv_quality::fractions(&totals(&rules.scores(seed, &parties)?));
    }
    let screening = |(index, finding): (usize, Finding)| Screening {
        name: providers[index].0.clone(),
        rows: providers[index].1.len(),
        finding,
        share: with[index],
        spread: spreads[index],
        share_without_copies: without[index],
    };
    Ok(findings.into_iter().enumerate().map(screening).collect())
}

/// A warning for each provider whose exact copies are unusual.
pub(crate) fn warnings(folder: &Path, roster: &Roster, repeats: &[Repeats]) -> Vec<Notice> {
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
            shell_word(folder.display())
        )))
    });
    warnings.collect()
}
