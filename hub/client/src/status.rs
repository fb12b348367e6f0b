//! How far a market has come.

use std::collections::{BTreeSet, HashMap};
use std::fmt::{self, Display};

use serde::Serialize;
use zkv_core::market::{Contract, PartyName};
use zkv_files::Lock;
use zkv_hub_api as api;
use zkv_steps::folder::Market;
use zkv_steps::internal::hub::{Entry, Listing};
use zkv_steps::{Error, ErrorCode, Notice, Result};

use crate::buyer::{Buyer, is_buyer};
use crate::connection::{bad_answer, tamed};
use crate::provider::{Provider, connect, is_provider};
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
    /// Whether that provider has fetched and kept a signed roster.
    pub roster_kept: bool,
    /// The terms.
    #[serde(skip)]
    pub contract: Contract,
    /// What the party should know.
    #[serde(skip)]
    pub notices: Vec<Notice>,
}

/// A market's state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum State {
    /// Providers may join, replace their entries or withdraw.
    Open,
    /// The roster is fixed, and waits for its beacon's value.
    Waiting,
    /// The openings are being checked, or wait their turn.
    Screening,
    /// An opening is bad, or a provider is suspect.
    Held,
    /// The proof is being made.
    Proving,
    /// The proof and the vouchers are there.
    Proved,
    /// The hub could not screen or prove.
    Failed,
}

/// Who must act next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Actor {
    /// Those who have not joined. The buyer may also seal without them.
    Providers,
    /// The buyer.
    Buyer,
    /// The drand round.
    Beacon,
    /// The hub, by itself.
    Hub,
    /// The operator, who must see to a failure.
    Operator,
    /// Nobody: the market is proved.
    Nobody,
}

/// One invited provider.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProviderStatus {
    /// Its name.
    pub name: PartyName,
    /// Whether it has an entry that is not withdrawn.
    pub joined: bool,
    /// Whether it is among those to be proved. Before the seal, nobody is.
    pub on_roster: bool,
    /// Whether the buyer has dropped it since the roster was fixed.
    pub dropped: bool,
}

/// One reason for which a market is held.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Problem {
    /// The party at fault, which may be the buyer.
    pub name: PartyName,
    /// `bad_opening`, which no proof can include, or `suspect`, if the screen found copies.
    pub kind: &'static str,
    /// The same in the hub's words.
    pub text: String,
}

/// Asks the hub how far the market in a buyer's or a provider's folder has come.
///
/// For a provider it also checks a roster that has no proof yet, and keeps it, so that [`check`](crate::check()) holds
/// the proof to it. A buyer with no `token` takes `ZKV_HUB_TOKEN`.
pub fn status(market: &Market, token: Option<&str>) -> Result<Status> {
    if is_buyer(market) {
        let buyer = Buyer::load(market)?;
        let mut status = Status::fetch(&buyer.connect(token)?, &buyer.listing)?;
        if status.state == State::Open && buyer.sealed()?.is_some() {
            status.next = Actor::Buyer;
            status
                .notices
                .push(Notice::warning("you have fixed the roster, but the hub does not have your seal"));
        }
        return Ok(status);
    }
    if !is_provider(market) {
        return Err(Error::input("this is not the folder of a market on a hub")
            .in_file(market.root())
            .remedy("Name the one that zkv join made, or zkv terms with --hub."));
    }
    let _lock = Lock::alone(market.root())?;
    let provider = Provider::load(market)?;
    let remote = connect(&provider.link)?;
    let mut status = Status::fetch(&remote, &provider.listing)?;
    let name = &provider.name;
    let own = status.providers.iter().find(|each| each.name == *name);
    if status.state == State::Open && !own.is_some_and(|own| own.joined) {
        let advice = format!("the hub has no entry of {name}. To take part, run zkv join");
        status.notices.push(Notice::warning(advice));
    }
    match follow_roster(&provider, &remote, status.state) {
        // To be left out is a state like any other. It is the check that fails on it.
        Err(error) if error.code() == ErrorCode::NotOnRoster && !own.is_some_and(|own| own.on_roster) => {
            status.notices.push(Notice::warning(error));
        }
        Err(error) => return Err(error),
        Ok(_) => {}
    }
    status.provider = Some(name.clone());
    status.roster_kept = provider.sighting()?.is_some();
    Ok(status)
}

/// Checks the hub's roster, if it has one, and gives the provider's own entry on it.
///
/// It is kept only if it is signed and has no proof yet: one that comes with its proof shows nothing.
pub fn follow_roster(provider: &Provider, remote: &Remote, state: State) -> Result<Option<Entry>> {
    if state == State::Open {
        return Ok(None);
    }
    let roster =
        remote.roster()?.ok_or_else(|| bad_answer("it calls the market sealed, and has no roster"))?;
    let entry = provider.find(roster.lineup())?;
    let sighting = provider.sighting_after(&roster)?;
    let is_signed = !matches!(roster, api::SealedRoster::Roster(_));
    if is_signed && state != State::Proved {
        provider.keep_sighting(&sighting)?;
    }
    Ok(Some(entry))
}

impl Status {
    pub(crate) fn fetch(remote: &Remote, listing: &Listing) -> Result<Self> {
        Self::of(remote.status()?, remote, listing)
    }

    /// Takes no name from the hub that the terms lack.
    pub(crate) fn of(told: api::Status, remote: &Remote, listing: &Listing) -> Result<Self> {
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
        let provider = |name: &PartyName| {
            let api::ProviderStatus { joined, on_roster, dropped, .. } = *by_name[name];
            ProviderStatus { name: name.clone(), joined, on_roster, dropped }
        };
        Ok(Self {
            hub: remote.address().to_string(),
            state: State::of(told.state),
            next: Actor::of(told.next),
            providers: listing.invited().iter().map(|invitation| provider(&invitation.name)).collect(),
            problems: told.problems.iter().map(Problem::of).collect(),
            failure: told.failure.as_ref().map(tamed),
            provider: None,
            roster_kept: false,
            contract: listing.terms.clone(),
            notices: Vec::new(),
        })
    }
}

impl State {
    fn of(state: api::State) -> Self {
        match state {
            api::State::Open => Self::Open,
            api::State::Waiting => Self::Waiting,
            api::State::Screening => Self::Screening,
            api::State::Held => Self::Held,
            api::State::Proving => Self::Proving,
            api::State::Proved => Self::Proved,
            api::State::Failed => Self::Failed,
        }
    }
}

/// Its name in JSON.
impl Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl Actor {
    fn of(actor: api::Actor) -> Self {
        match actor {
            api::Actor::Providers => Self::Providers,
            api::Actor::Buyer => Self::Buyer,
            api::Actor::Beacon => Self::Beacon,
            api::Actor::Hub => Self::Hub,
            api::Actor::Operator => Self::Operator,
            api::Actor::Nobody => Self::Nobody,
        }
    }
}

/// Its name in JSON.
impl Display for Actor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl Problem {
    fn of(problem: &api::Problem) -> Self {
        let kind = match problem.kind {
            api::ProblemKind::BadOpening => "bad_opening",
            api::ProblemKind::Suspect => "suspect",
        };
        Self { name: problem.name.clone(), kind, text: tamed(&problem.text) }
    }

    /// What the buyer can do about it.
    #[doc(hidden)]
    pub fn remedy(&self) -> String {
        let drop = format!("Run zkv seal with --without {}", zkv_steps::internal::shell_word(&self.name));
        match self.kind {
            _ if self.name.is_buyer() => "Run zkv seal again, which sends your opening again.".into(),
            "suspect" => format!("{drop}, or with --go-on to pay it all the same."),
            _ => format!("{drop}."),
        }
    }
}
