//! The files from which terms are drawn up, and those that the buyer then has.

use std::path::Path;
use std::time::SystemTime;

use zkv_core::market::{BuyerKey, Invitation, JsonFile, PartyName};
use zkv_files::Access;
use zkv_quality::{Costs, PayoffRule};
use zkv_tables::ReadOptions;

use super::market::NewFile;
use super::{Market, commit, keys};
use crate::input::Input;
use crate::terms::{Offer, offer};
use crate::{Error, ErrorCode, Offered, Result, TermsOptions, clauses};

/// The buyer's first step: writes the terms, its key, and its commitment to `validation` with the opening.
///
/// It never overwrites any of them.
pub fn terms(validation: &Path, options: &TermsOptions, out: &Market) -> Result<Offered> {
    terms_of_input(&validation.into(), options, out)
}

/// [`terms`], of a table that may be in memory.
pub fn terms_of_input(validation: &Input, options: &TermsOptions, out: &Market) -> Result<Offered> {
    terms_with_files(validation, options, out, |_| Ok(Vec::new()))
}

/// The same, with the files that `more` makes of the offer. If that fails, nothing is written.
pub fn terms_with_files(
    validation: &Input,
    options: &TermsOptions,
    out: &Market,
    more: impl FnOnce(&Offer) -> Result<Vec<NewFile>>,
) -> Result<Offered> {
    ensure_new(out)?;
    let offer = offer(validation, options, lasting_key(options)?, SystemTime::now())?;
    let mut new = more(&offer)?;
    new.extend(files(&offer, out));
    out.store(&new)?;
    Ok(offer.offered)
}

/// The rule with this name (`accuracy`, `balanced` or `ordinal`), or else the table of payoffs in this file.
pub fn payoff_rule(name_or_file: &str) -> Result<PayoffRule> {
    if let Some(rule) = PayoffRule::named(name_or_file) {
        return Ok(rule);
    }
    let path = Path::new(name_or_file);
    if !path.exists() {
        return Err(Error::input(format!("--payoff: {name_or_file:?} is neither a rule nor a file"))
            .remedy("Give accuracy, balanced, ordinal, or a CSV file of your own payoffs."));
    }
    let costs =
        Costs::new(cells(path)?).map_err(|error| Error::new(ErrorCode::BadTable, error).in_file(path))?;
    Ok(PayoffRule::Costs(costs))
}

/// The invitations in a table with the column `name`, and perhaps `rows`: the most that each may bring.
pub fn invitations(path: &Path) -> Result<Vec<Invitation>> {
    clauses::invitations(&cells(path)?).map_err(|error| error.in_file(path))
}

fn cells(path: &Path) -> Result<Vec<Vec<String>>> {
    zkv_tables::internal::read_cells(path).map_err(|error| Error::of_table(error, path))
}

/// Refuses a folder that has a buyer's files.
pub(super) fn ensure_new(market: &Market) -> Result<()> {
    let buyer = PartyName::buyer();
    let paths = [market.buyer_key(), market.opening(&buyer), market.commitment(&buyer), market.terms()];
    Ok(zkv_files::ensure_absent(paths)?)
}

pub(super) fn lasting_key(options: &TermsOptions) -> Result<Option<BuyerKey>> {
    let key = options.key.as_deref().map(keys::buyer_key).transpose();
    key.map_err(|error| {
        error.remedy("Give --key the private/buyer.key of an earlier market, or leave it out for a new key.")
    })
}

/// The terms come last, so a folder that has them has everything.
pub(super) fn files(offer: &Offer, market: &Market) -> Vec<NewFile> {
    let mut files = vec![(market.buyer_key(), Access::Private, offer.key.to_bytes())];
    files.extend(commit::files(&offer.buyer, market, &ReadOptions::default()));
    files.push((market.terms(), Access::Public, offer.offered.contract.to_json().into_bytes().into()));
    files
}
