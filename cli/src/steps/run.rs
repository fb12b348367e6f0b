//! The buyer's and the providers' steps at once, for somebody who holds every table.

use rayon::prelude::*;
use zkv_core::market::{Commitment, Committer, Format, JsonFile, PartyName, Roster};
use zkv_tables::Table;

use super::commit::{Party, check_names, read_tables};
use super::terms::{Validation, ensure_new};
use super::{Case, Offered, TermsOptions, memory, random_bytes};
use crate::files::{self, Access};
use crate::input::Input;
use crate::{Error, Market, Result};

/// Writes the terms, commitments, openings and statement. On any error it leaves none of them, and it is
/// an error if proving would take more memory than `limit`.
pub fn prepare(
    validation: &Input,
    providers: &[(PartyName, Input)],
    options: &TermsOptions,
    limit: Option<u64>,
    market: &Market,
) -> Result<(Offered, Case)> {
    check_names(providers.iter().map(|(name, _)| name))?;
    ensure_new(market)?;
    files::ensure_absent([market.statement(), market.proof()])?;

    let mut validation = Validation::read(validation, options)?;
    let tables = read_tables(providers, &validation.inference.schema, options, &mut validation.notices)?;
    let options = &TermsOptions { expected_providers: Some(providers.len()), ..options.clone() };
    let offer = validation.offer(options, Some(tables.iter().map(|table| table.rows.len()).sum()))?;
    let terms = &offer.offered.terms;
    let uncommitted = |((name, _), table): (&(PartyName, Input), &Table)| Commitment {
        party: Committer { terms: terms.hash(), name: name.clone(), rows: table.rows.len() },
        roots: Vec::new(),
    };
    let mut roster = Roster {
        providers: providers.iter().zip(&tables).map(uncommitted).collect(),
        buyer: offer.buyer.commitment.clone(),
        terms: terms.clone(),
    };
    let ids = tables.iter().flat_map(|table| &table.ids).chain(&offer.buyer.opening.ids);
    let thrift = memory::thrift(&roster, ids, limit)?;

    let commit = |((name, input), table): (&(PartyName, Input), _)| {
        Party::new(name.clone(), table, None, terms).map_err(|error| error.in_file(input.name()))
    };
    let parties: Vec<Party> = providers.par_iter().zip(tables).map(commit).collect::<Result<_>>()?;
    roster.providers = parties.iter().map(|party| party.commitment.clone()).collect();
    let statement =
        roster.seal_as(Format::NEWEST, random_bytes()?.to_vec(), &offer.key).map_err(Error::input)?;

    let mut new = offer.files(market);
    new.extend(
        parties.iter().flat_map(|party| party.files(market, &options.reading(&party.opening.party.name))),
    );
    new.push((market.statement(), Access::Public, statement.to_json().into_bytes().into()));
    market.store(&new)?;

    let (openings, crowns) =
        parties.into_iter().chain([offer.buyer]).map(|party| (party.opening, party.crowns)).unzip();
    Ok((offer.offered, Case { thrift, ..Case::new(market, statement, openings, crowns) }))
}
