//! The buyer's and the providers' steps at once, for somebody who holds every table.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use zkv_core::market::{JsonFile, PartyName, Roster};

use super::commit::{Party, check_names, read_tables};
use super::terms::{Validation, ensure_new};
use super::{Case, Offered, TermsOptions, random_bytes};
use crate::files::{self, Access};
use crate::{Error, Market, Result};

/// Writes the terms, commitments, openings and statement. On any error it leaves none of them.
pub fn prepare(
    validation: &Path,
    providers: &[(PartyName, PathBuf)],
    options: &TermsOptions,
    market: &Market,
) -> Result<(Offered, Case)> {
    check_names(providers.iter().map(|(name, _)| name))?;
    ensure_new(market)?;
    files::ensure_absent([market.statement(), market.proof()])?;

    let mut validation = Validation::read(validation, options)?;
    let tables = read_tables(providers, &validation.inference.schema, &mut validation.notices)?;
    let offer = validation.offer(options, Some(tables.iter().map(|table| table.rows.len()).sum()))?;
    let terms = &offer.offered.terms;
    let commit = |((name, path), table): (&(PartyName, PathBuf), _)| {
        Party::new(name.clone(), table, None, terms).map_err(|error| error.in_file(path))
    };
    let parties: Vec<Party> = providers.par_iter().zip(tables).map(commit).collect::<Result<_>>()?;

    let roster = Roster {
        providers: parties.iter().map(|party| party.commitment.clone()).collect(),
        buyer: offer.buyer.commitment.clone(),
        terms: terms.clone(),
    };
    let statement = roster.seal(random_bytes()?.to_vec(), &offer.key).map_err(Error::input)?;

    let mut new = offer.files(market);
    new.extend(parties.iter().flat_map(|party| party.files(market)));
    new.push((market.statement(), Access::Public, statement.to_json().into_bytes().into()));
    market.store(&new)?;

    let (openings, crowns) =
        parties.into_iter().chain([offer.buyer]).map(|party| (party.opening, party.crowns)).unzip();
    Ok((offer.offered, Case { market: market.clone(), statement, openings, crowns }))
}
