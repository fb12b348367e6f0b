//! Shorter ways to call three of the steps, which releases have promised.

use std::path::Path;

use zkv_core::market::{Format, PartyName};
use zkv_tables::ReadOptions;

use super::{Market, SendOptions, Sent, commit_with, seal_with, send_with};
use crate::{CommitOptions, Committed, OperatorPublicKey, Result, SealOptions, Sealed};

/// [`commit_with`], given only the hints for reading.
pub fn commit(
    data: &Path,
    terms: &Path,
    name: &PartyName,
    options: &ReadOptions,
    out: &Market,
) -> Result<Committed> {
    commit_with(data, terms, name, &CommitOptions { read: options.clone(), ..Default::default() }, out)
}

/// [`commit()`], leaving out [copies](CommitOptions::drop_copies).
pub fn commit_distinct(
    data: &Path,
    terms: &Path,
    name: &PartyName,
    options: &ReadOptions,
    out: &Market,
) -> Result<Committed> {
    commit_with(
        data,
        terms,
        name,
        &CommitOptions { read: options.clone(), drop_copies: true, ..Default::default() },
        out,
    )
}

/// [`seal_with`], given only the beacon's value.
pub fn seal(market: &Market, beacon: Option<&[u8]>) -> Result<Sealed> {
    seal_as(Format::NEWEST, market, beacon)
}

/// [`seal()`], for a proof in this format.
pub fn seal_as(format: Format, market: &Market, beacon: Option<&[u8]>) -> Result<Sealed> {
    seal_without(&[], format, market, beacon)
}

/// [`seal_as`], [leaving out](SealOptions::without) these providers.
pub fn seal_without(
    names: &[PartyName],
    format: Format,
    market: &Market,
    beacon: Option<&[u8]>,
) -> Result<Sealed> {
    let without = names.iter().map(PartyName::to_string).collect();
    seal_with(
        market,
        &SealOptions { format: Some(format), beacon: beacon.map(Vec::from), without, dry_run: false },
    )
}

/// [`send_with`], given both of its options.
pub fn send(market: &Market, roster: &Path, operator: &OperatorPublicKey) -> Result<Sent> {
    send_with(market, &SendOptions { roster: Some(roster.into()), operator: Some(operator.clone()) })
}
