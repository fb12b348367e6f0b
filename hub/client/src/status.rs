//! How far a market has come.

use std::collections::{BTreeSet, HashMap};

use serde::Serialize;
use zkv_core::market::{Contract, Lineup, PartyName};
use zkv_hub_api::{self as api, Actor, Problem, ProviderStatus, SealedRoster, State};
use zkv_steps::internal::hub::{Entry, Listing};
use zkv_steps::{ErrorCode, Notice, Result};

use crate::connection::{bad_answer, tamed};
use crate::provider::{Provider, connect};
use crate::remote::Remote;

/// A market as its hub tells of it. Nothing is paid on this word.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Status {
    /// The hub's address.
    pub hub: String,
    /// The market's state.
    pub state: State,
    /// Who must act next.
    pub next: Actor,
    /// Every invited provider, in the terms' order.
    pub providers: Vec<ProviderStatus>,
    /// Why the market is held. Only the buyer is told.
    pub problems: Vec<Problem>,
    /// Why it has failed, in the hub's words. Only the buyer is told.
    pub failure: Option<String>,
    /// The provider whose folder this is, unless it is the buyer's.
    pub provider: Option<PartyName>,
    /// Whether that provider has fetched and kept the roster.
    pub roster_kept: bool,
    /// The terms.
    #[serde(skip)]
    pub contract: Contract,
    /// What the party should know.
    #[serde(skip)]
    pub notices: Vec<Notice>,
}

/// Checks and keeps any roster, as well.
pub async fn provider_status(provider: &Provider<'_>) -> Result<Status> {
    let remote = connect(provider.host, &provider.link)?;
    let mut status = Status::fetch(&remote, &provider.listing).await?;
    let name = &provider.name;
    let roster = fetch_roster(provider, &remote, status.state).await?;
    if let Some(roster) = &roster {
        let is_left_out = roster.lineup().roster().provider_index(name).is_none();
        match follow_roster(provider, roster, status.state) {
            // To be left out is a state like any other. It is the check that fails on it.
            Err(error) if error.code() == ErrorCode::NotOnRoster && is_left_out => {
                // The buyer can drop a provider, but cannot have left it off a roster that it has seen itself on.
                provider.sighting_after(roster)?;
                status.notices.push(Notice::warning(error));
            }
            followed => drop(followed?),
        }
    } else if !status.providers.iter().any(|each| each.name == *name && each.joined) {
        let advice = format!("the hub has no entry of {name}. To take part, run zkv join");
        status.notices.push(Notice::warning(advice));
    }
    status.go_by(roster.as_ref().map(SealedRoster::lineup));
    status.provider = Some(name.clone());
    status.roster_kept = provider.sighting()?.is_some();
    Ok(status)
}

/// The hub's roster, unless the market is open.
pub async fn fetch_roster(
    provider: &Provider<'_>,
    remote: &Remote,
    state: State,
) -> Result<Option<SealedRoster>> {
    match state {
        State::Open if provider.sighting()?.is_none() => Ok(None),
        State::Open => Err(bad_answer("it calls the market open, though you have fetched its roster")
            .remedy("Send it nothing more, and tell the buyer.")),
        _ => remote
            .roster()
            .await?
            .map(Some)
            .ok_or_else(|| bad_answer("it calls the market sealed, and has no roster")),
    }
}

/// Checks a roster, and gives the provider's own entry on it.
///
/// It is kept unless it comes with its proof, and so shows nothing. It need not be signed: a hub that makes one up
/// can only have the true proof refused.
pub fn follow_roster(provider: &Provider, roster: &SealedRoster, state: State) -> Result<Entry> {
    let entry = provider.find(roster.lineup())?;
    let sighting = provider.sighting_after(roster)?;
    if state != State::Proved {
        provider.keep_sighting(&sighting)?;
    }
    Ok(entry)
}

impl Status {
    pub(crate) async fn fetch(remote: &Remote, listing: &Listing) -> Result<Self> {
        Self::of(remote.status().await?, remote, listing)
    }

    /// Takes no name from the hub that the terms lack.
    pub(crate) fn of(mut told: api::Status, remote: &Remote, listing: &Listing) -> Result<Self> {
        let invited = BTreeSet::from_iter(listing.invited().iter().map(|invitation| &invitation.name));
        let by_name = HashMap::<_, _>::from_iter(told.providers.iter().map(|each| (&each.name, each)));
        let is_party = |name: &PartyName| name.is_buyer() || invited.contains(name);
        if told.market != listing.id()?
            || told.providers.len() != invited.len()
            || !invited.iter().all(|name| by_name.contains_key(name))
            || !told.problems.iter().all(|problem| is_party(&problem.name))
            || told.problems.len() > 2 * (invited.len() + 1)
        {
            return Err(bad_answer(
                "it tells of another market, or of other providers than the terms invite",
            ));
        }
        for problem in &mut told.problems {
            problem.text = tamed(&problem.text);
        }
        Ok(Self {
            hub: remote.address().to_string(),
            state: told.state,
            next: told.next,
            providers: listing.invited().iter().map(|invitation| by_name[&invitation.name].clone()).collect(),
            problems: told.problems,
            failure: told.failure.as_ref().map(tamed),
            provider: None,
            roster_kept: false,
            contract: listing.terms.clone(),
            notices: Vec::new(),
        })
    }

    /// Says who is on the roster and who is dropped by the roster itself, whatever the hub has told.
    pub(crate) fn go_by(&mut self, lineup: Option<&Lineup>) {
        for provider in &mut self.providers {
            let name = &provider.name;
            provider.on_roster = lineup.is_some_and(|lineup| lineup.roster().provider_index(name).is_some());
            provider.dropped = lineup.is_some_and(|lineup| lineup.dropped().contains(name));
        }
    }
}
