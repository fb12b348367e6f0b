//! How far a market has come.

use std::fmt;

use serde::{Deserialize, Serialize};
use zkv_core::keys::MarketId;
use zkv_core::market::PartyName;
use zkv_steps::internal::shell_word;

/// How far a market has come, and who must act next.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Status {
    /// The market's ID.
    #[cfg_attr(feature = "schema", schema(value_type = String))]
    pub market: MarketId,
    /// Its state.
    pub state: State,
    /// Who must act next.
    pub next: Actor,
    /// Every invited provider, in order of name.
    pub providers: Vec<ProviderStatus>,
    /// Why it is held. Only the buyer is told.
    pub problems: Vec<Problem>,
    /// Why it has failed. Only the buyer is told.
    pub failure: Option<String>,
}

/// A market's state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum State {
    /// Providers may join, replace their entries or withdraw.
    Open,
    /// The roster is fixed, and waits for its beacon's value.
    Waiting,
    /// The statement is signed, and its openings are being checked or wait their turn.
    Screening,
    /// An opening is bad or a provider is suspect. The buyer drops it, or says to go on past suspects.
    Held,
    /// The proof is being made. The statement can never change again.
    Proving,
    /// The proof and the vouchers are there.
    Proved,
    /// The hub could not screen or prove. It tries again later, and whenever it starts.
    Failed,
}

impl State {
    /// Every state.
    #[doc(hidden)]
    pub const ALL: [Self; 7] =
        [Self::Open, Self::Waiting, Self::Screening, Self::Held, Self::Proving, Self::Proved, Self::Failed];

    /// Its name in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Waiting => "waiting",
            Self::Screening => "screening",
            Self::Held => "held",
            Self::Proving => "proving",
            Self::Proved => "proved",
            Self::Failed => "failed",
        }
    }

    /// Who must act next in this state.
    #[doc(hidden)]
    pub fn actor(self, providers: &[ProviderStatus], waits_for_round: bool) -> Actor {
        match self {
            Self::Open if providers.iter().any(|provider| !provider.joined) => Actor::Providers,
            Self::Waiting if waits_for_round => Actor::Beacon,
            Self::Open | Self::Waiting | Self::Held => Actor::Buyer,
            Self::Screening | Self::Proving => Actor::Hub,
            Self::Failed => Actor::Operator,
            Self::Proved => Actor::Nobody,
        }
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// Who must act next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Actor {
    /// Those who have not joined. The buyer may also seal without them.
    Providers,
    /// The buyer: it seals, adds its beacon's value, or decides on a held market.
    Buyer,
    /// The drand round, whose value the hub fetches or takes by hand.
    Beacon,
    /// The hub, by itself.
    Hub,
    /// The operator, who must see to a failure.
    Operator,
    /// Nobody: the market is proved.
    Nobody,
}

/// Its name in JSON.
impl fmt::Display for Actor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// One invited provider.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct ProviderStatus {
    /// Its name.
    #[cfg_attr(feature = "schema", schema(value_type = String))]
    pub name: PartyName,
    /// Whether it has an entry that is not withdrawn.
    pub joined: bool,
    /// Whether it is among those to be proved. Before the seal, nobody is.
    pub on_roster: bool,
    /// Whether it was on the first roster, and the buyer has dropped it.
    pub dropped: bool,
}

impl ProviderStatus {
    /// One that is on no roster.
    #[doc(hidden)]
    pub fn new(name: PartyName, joined: bool) -> Self {
        Self { name, joined, on_roster: false, dropped: false }
    }
}

/// One reason for which a market is held.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Problem {
    /// The party at fault, which may be the buyer.
    #[cfg_attr(feature = "schema", schema(value_type = String))]
    pub name: PartyName,
    /// What sort of problem it is.
    pub kind: ProblemKind,
    /// The same, for people.
    pub text: String,
}

#[doc(hidden)]
impl Problem {
    pub fn new(name: PartyName, kind: ProblemKind, text: String) -> Self {
        Self { name, kind, text }
    }

    /// What the buyer can do about it.
    pub fn remedy(&self) -> String {
        let drop = format!("Run zkv seal with --without {}", shell_word(&self.name));
        match self.kind {
            _ if self.name.is_buyer() => "Run zkv seal again, which sends your opening again.".into(),
            ProblemKind::Suspect => format!("{drop}, or with --go-on to pay it all the same."),
            ProblemKind::BadOpening => format!("{drop}."),
        }
    }
}

/// What sort of problem holds a market.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ProblemKind {
    /// The opening does not fit its commitment, so no proof can include it.
    BadOpening,
    /// The screen found far more copied rows than chance explains.
    Suspect,
}
