//! The buyer's and the providers' steps at once, for somebody who holds every table.

use std::time::SystemTime;

use rayon::prelude::*;
use zkv_core::market::{Commitment, Committer, Format, JsonFile, Lineup, PartyName, Roster};
use zkv_files::{Access, Lock};
use zkv_tables::Table;

use super::prove::Case;
use super::{Market, ProveOptions, commit, terms};
use crate::commit::{Party, ensure_invited};
use crate::input::Input;
use crate::prove::Opened;
use crate::seal::absent_invitees;
use crate::terms::Validation;
use crate::{Error, Offered, Result, TermsOptions, memory, names, random, tables};

/// Writes the terms, commitments, openings and statement. On any error it leaves none of them, and it is
/// an error if the market could not then be proved under `proving`.
pub fn prepare(
    validation: &Input,
    providers: &[(PartyName, Input)],
    options: &TermsOptions,
    proving: &ProveOptions,
    market: &Market,
) -> Result<(Offered, Case)> {
    let names = providers.iter().map(|(name, _)| name);
    names::check(names.clone())?;
    proving.check_receipts(names.clone())?;
    terms::ensure_new(market)?;
    zkv_files::ensure_absent([market.statement(), market.proof()])?;
    let lasting_key = terms::lasting_key(options)?;

    let mut validation = Validation::read(validation, options)?;
    let tables = tables::read_all(providers, &validation.inference.schema, options, &mut validation.notices)?;
    let options = &TermsOptions {
        expected_providers: Some(providers.len()),
        expected_rows: options.expected_rows.or(Some(tables.iter().map(|table| table.rows.len()).sum())),
        ..options.clone()
    };
    let offer = validation.offer(options, lasting_key, SystemTime::now())?;
    let contract = &offer.offered.contract;
    let hash = contract.hash();
    let uncommitted = |(name, table): (&PartyName, &Table)| {
        let party = Committer { terms: hash, name: name.clone(), rows: table.rows.len() };
        ensure_invited(contract, name, party.rows).map(|()| Commitment { party, roots: Vec::new() })
    };
    let outline = Roster {
        providers: Error::all(names.zip(&tables).map(uncommitted))?,
        buyer: offer.buyer.commitment.clone(),
        terms: contract.terms.clone(),
    };
    let ids = tables.iter().flat_map(|table| &table.ids).chain(&offer.buyer.opening.ids);
    let thrift = memory::thrift(Format::NEWEST, &outline, memory::of_ids(ids), proving.memory)?;

    let commit = |((name, input), table): (&(PartyName, Input), _)| {
        Party::new(name.clone(), table, None, contract).map_err(|error| error.in_file(input.name()))
    };
    let parties: Vec<Party> = providers.par_iter().zip(tables).map(commit).collect::<Result<_>>()?;
    let commitments = parties.iter().map(|party| party.commitment.clone()).collect();
    let nonce = random::bytes::<32>()?.to_vec();
    let statement = Lineup::new(contract.clone(), outline.buyer, commitments)
        .and_then(|lineup| lineup.seal(Format::NEWEST, nonce, &offer.key))
        .map_err(Error::input)?;

    let mut files = terms::files(&offer, market);
    for party in &parties {
        files.extend(commit::files(party, market, &options.reading(&party.opening.party.name)));
    }
    files.push((market.statement(), Access::Public, statement.to_json().into_bytes().into()));
    market.store(&files)?;
    let lock = Lock::shared(market.root())?;

    let mut offered = offer.offered;
    offered.notices.extend(absent_invitees(statement.lineup()));
    let parties = parties.into_iter().chain([offer.buyer]).map(|party| (party.opening, party.crowns));
    let mut opened = Opened::new(statement, parties.collect());
    opened.thrift = thrift;
    Ok((offered, Case { market: market.clone(), opened, lock }))
}
