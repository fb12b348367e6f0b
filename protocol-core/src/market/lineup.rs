//! A roster with its whole terms and its drops.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::codec::{Reader, Writer};
use super::error::ensure;
use super::{
    BuyerKey, Clauses, Commitment, Contract, FORMAT_VERSION, Format, FormatError, JsonFile, PartyName,
    Pledge, Roster, Statement,
};
use crate::keys::RosterHash;
use crate::limits;

/// What `roster.json` holds: the contract, the first roster, and who has been dropped from it.
///
/// In format 3 the first roster draws the planes, so no choice of drops moves them. With no clauses and no
/// drops, its file and its hash are those of its [`Roster`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Listed", into = "Listed")]
pub struct Lineup {
    contract: Contract,
    first: Roster,
    dropped: Vec<PartyName>,
    /// The first roster less the dropped, if there are any.
    rest: Option<Roster>,
}

/// A lineup's fields in JSON.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Listed {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    dropped: Vec<PartyName>,
    providers: Vec<Commitment>,
    buyer: Commitment,
    terms: Contract,
}

impl TryFrom<Listed> for Lineup {
    type Error = FormatError;

    fn try_from(listed: Listed) -> Result<Self, FormatError> {
        Self::unchecked(listed.terms, listed.buyer, listed.providers).with_listed_drops(&listed.dropped)
    }
}

impl From<Lineup> for Listed {
    fn from(lineup: Lineup) -> Self {
        let Lineup { contract, first, dropped, .. } = lineup;
        Self { dropped, providers: first.providers, buyer: first.buyer, terms: contract }
    }
}

impl From<Roster> for Lineup {
    fn from(roster: Roster) -> Self {
        Self::unchecked(roster.terms.into(), roster.buyer, roster.providers)
    }
}

/// Why a commitment is not among those that a roster proves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Absence {
    /// It was made under other terms.
    #[error("the commitment was made under other terms than this roster's")]
    OtherTerms,
    /// The roster has nobody of its name.
    #[error("the commitment is not on this roster")]
    Missing,
    /// It is on the first roster, and on the list of drops.
    #[error("the commitment was dropped from this roster, so its rows are not valued or paid")]
    Dropped,
    /// The roster has another commitment under its name.
    #[error("this roster has another commitment under that name")]
    Replaced,
}

impl Lineup {
    /// A first roster, with nobody dropped. It must be within the limits and the invitations.
    pub fn new(
        contract: Contract,
        buyer: Commitment,
        providers: Vec<Commitment>,
    ) -> Result<Self, FormatError> {
        let lineup = Self::unchecked(contract, buyer, providers);
        lineup.validate().map(|()| lineup)
    }

    fn unchecked(contract: Contract, buyer: Commitment, providers: Vec<Commitment>) -> Self {
        let first = Roster { providers, buyer, terms: contract.terms.clone() };
        Self { contract, first, dropped: Vec::new(), rest: None }
    }

    /// The market's whole terms.
    pub fn contract(&self) -> &Contract {
        &self.contract
    }

    /// The roster before any drop.
    pub fn first(&self) -> &Roster {
        &self.first
    }

    /// Who is proved: the first roster less the dropped.
    pub fn roster(&self) -> &Roster {
        self.rest.as_ref().unwrap_or(&self.first)
    }

    /// The dropped providers, in the first roster's order.
    pub fn dropped(&self) -> &[PartyName] {
        &self.dropped
    }

    /// The hash to publish before a beacon's value exists. It covers the clauses, as each commitment holds their hash.
    pub fn first_hash(&self) -> RosterHash {
        self.first.hash()
    }

    /// The same with these providers dropped too. A name that is dropped already changes nothing.
    pub fn without(&self, names: &[PartyName]) -> Result<Self, FormatError> {
        let listed: HashSet<&PartyName> =
            self.first.providers.iter().map(|provider| &provider.party.name).collect();
        if let Some(name) = names.iter().find(|name| !listed.contains(name)) {
            return Err(FormatError::Invalid(format!("{name} is not a provider on the roster")));
        }
        let gone: HashSet<&PartyName> = self.dropped.iter().chain(names).collect();
        if gone.is_empty() {
            return Ok(self.clone());
        }
        let (dropped, providers): (Vec<_>, Vec<_>) =
            self.first.providers.iter().cloned().partition(|provider| gone.contains(&provider.party.name));
        ensure!(!providers.is_empty(), "no provider would be left on the roster");
        Ok(Self {
            contract: self.contract.clone(),
            first: self.first.clone(),
            dropped: dropped.into_iter().map(|provider| provider.party.name).collect(),
            rest: Some(Roster {
                providers,
                buyer: self.first.buyer.clone(),
                terms: self.first.terms.clone(),
            }),
        })
    }

    /// Takes a stored list of drops, which has one form only.
    fn with_listed_drops(self, names: &[PartyName]) -> Result<Self, FormatError> {
        if names.is_empty() {
            return Ok(self);
        }
        let lineup = self.without(names)?;
        ensure!(lineup.dropped == names, "the dropped must be listed once each, in the roster's order");
        Ok(lineup)
    }

    /// The index in [`Lineup::roster`] of the party with this very commitment, which may be the buyer.
    pub fn find(&self, commitment: &Commitment) -> Result<usize, Absence> {
        if commitment.party.terms != self.contract.hash() {
            return Err(Absence::OtherTerms);
        }
        let is_namesake = |listed: &Commitment| listed.party.name == commitment.party.name;
        match self.first.parties().find(|listed| is_namesake(listed)) {
            None => Err(Absence::Missing),
            Some(listed) if listed != commitment => Err(Absence::Replaced),
            Some(_) => self.roster().parties().position(is_namesake).ok_or(Absence::Dropped),
        }
    }

    /// Signs it with `entropy`: the beacon's value if the terms name one, or else a fresh nonce.
    ///
    /// Formats 1 and 2 have no list of drops. They seal [`Lineup::roster`], so there a drop draws other planes.
    pub fn seal(&self, format: Format, entropy: Vec<u8>, key: &BuyerKey) -> Result<Statement, FormatError> {
        ensure!(
            self.contract.allows(format),
            "these terms need format 3, so they cannot be sealed in format {}",
            format.version()
        );
        let lineup = if format.has_lineup() { self.clone() } else { self.roster().clone().into() };
        Statement::sign(lineup, format, entropy, key)
    }

    /// Signs it in format 3 before the value of the drand round that the terms name.
    pub fn pledge(&self, key: &BuyerKey) -> Result<Pledge, FormatError> {
        Pledge::sign(self.clone(), key)
    }

    /// Whether it is a bare [`Roster`], which every format can hold.
    pub(super) fn is_bare(&self) -> bool {
        self.contract.clauses.is_none() && self.dropped.is_empty()
    }

    /// What format 3's hashes start with: the first roster's hash, and the drops.
    pub(super) fn summary(&self) -> Writer {
        let mut out = Writer::default();
        out.raw(&self.first_hash().0).list(&self.dropped, |out, name| out.text(name.as_str()));
        out
    }

    pub(super) fn write<'w>(&self, out: &'w mut Writer) -> &'w mut Writer {
        self.first.write(out).list(self.contract.clauses.as_slice(), |out, clauses| clauses.write(out));
        out.list(&self.dropped, |out, name| out.text(name.as_str()))
    }

    pub(super) fn read(input: &mut Reader) -> Result<Self, FormatError> {
        let Roster { providers, buyer, terms } = Roster::read(input)?;
        let contract = Contract::new(terms, input.option(Clauses::read)?);
        let dropped = input.list(limits::PROVIDERS, |input| input.text()?.try_into())?;
        Self::unchecked(contract, buyer, providers).with_listed_drops(&dropped)
    }
}

impl JsonFile for Lineup {
    const FORMAT: &'static str = Roster::FORMAT;
    const NEWEST_VERSION: u32 = Format::Three as u32;

    fn version(&self) -> u32 {
        if self.is_bare() { FORMAT_VERSION } else { Self::NEWEST_VERSION }
    }

    /// The dropped are held to every rule too.
    fn validate(&self) -> Result<(), FormatError> {
        self.contract.validate()?;
        self.first.check_parties(self.contract.hash())?;
        let mut parties = self.first.providers.iter().map(|provider| &provider.party);
        parties.try_for_each(|party| self.contract.check_party(&party.name, party.rows))
    }
}
