//! The whole of a market's terms, in any version.

use serde::{Deserialize, Serialize};

use super::codec::Writer;
use super::error::ensure;
use super::{
    Clauses, Commitment, Currency, Format, FormatError, JsonFile, Opening, PartyName, Payoff, Terms,
};
use crate::internal::text::grouped;
use crate::keys::TermsHash;

/// What `terms.json` holds. With no clauses, its file and its hash are those of its [`Terms`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Contract {
    /// The terms that every format has.
    #[serde(flatten)]
    pub terms: Terms,
    /// The terms that need format 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub clauses: Option<Clauses>,
}

impl From<Terms> for Contract {
    fn from(terms: Terms) -> Self {
        Self { terms, clauses: None }
    }
}

impl Contract {
    /// These terms and clauses, which [`JsonFile::validate`] checks.
    pub fn new(terms: Terms, clauses: impl Into<Option<Clauses>>) -> Self {
        Self { terms, clauses: clauses.into() }
    }

    /// The hash that commitments are bound to.
    pub fn hash(&self) -> TermsHash {
        let Some(clauses) = &self.clauses else { return self.terms.hash() };
        let mut out = Writer::default();
        self.terms.write(&mut out);
        TermsHash(clauses.write(&mut out).digest("zkv 3 terms"))
    }

    /// What labels earn, if that is not accuracy.
    pub fn payoff(&self) -> Option<&Payoff> {
        self.clauses.as_ref()?.payoff.as_ref()
    }

    /// What the budget is counted in, if the terms say.
    pub fn currency(&self) -> Option<&Currency> {
        self.clauses.as_ref()?.currency.as_ref()
    }

    /// An amount as money, or as a plain number if there is no currency.
    pub fn show(&self, amount: u64) -> String {
        self.currency().map_or_else(|| grouped(amount), |currency| currency.show(amount))
    }

    /// Whether a market under these terms can be sealed in this format.
    pub fn allows(&self, format: Format) -> bool {
        self.clauses.is_none() || format.has_lineup()
    }

    /// Checks that the invitations, if there are any, let this party bring this many rows. The buyer needs none.
    pub fn check_party(&self, name: &PartyName, rows: usize) -> Result<(), FormatError> {
        let invited = self.clauses.as_ref().and_then(|clauses| clauses.invited.as_ref());
        let Some(invited) = invited.filter(|_| !name.is_buyer()) else { return Ok(()) };
        let Some(invitation) = invited.iter().find(|invitation| invitation.name == *name) else {
            let alike = invited.iter().find(|other| other.name.as_str().eq_ignore_ascii_case(name.as_str()));
            let hint = alike.map(|other| format!(", but {} is", other.name)).unwrap_or_default();
            return Err(FormatError::Invalid(format!("{name} is not invited by the terms{hint}")));
        };
        let most = invitation.rows.unwrap_or(usize::MAX);
        ensure!(rows <= most, "{name} has {rows} rows, and the terms invite at most {most} from it");
        Ok(())
    }

    /// Checks that a commitment was made under these terms, by a party that they let in.
    pub fn check_commitment(&self, commitment: &Commitment) -> Result<(), FormatError> {
        commitment.check_against(&self.terms, self.hash())?;
        self.check_party(&commitment.party.name, commitment.party.rows)
    }

    /// Checks that an opening was made under these terms and fits them, and that they let its party in.
    pub fn check_opening(&self, opening: &Opening) -> Result<(), FormatError> {
        opening.check_under(&self.terms, self.hash())?;
        self.check_party(&opening.party.name, opening.party.rows)
    }
}

impl JsonFile for Contract {
    const FORMAT: &'static str = Terms::FORMAT;
    const NEWEST_VERSION: u32 = Format::Three as u32;

    fn version(&self) -> u32 {
        if self.clauses.is_some() { Self::NEWEST_VERSION } else { self.terms.version() }
    }

    fn may_have_version(&self, version: u32) -> bool {
        if self.clauses.is_some() { version == self.version() } else { self.terms.may_have_version(version) }
    }

    fn validate(&self) -> Result<(), FormatError> {
        self.terms.validate()?;
        self.clauses.as_ref().map_or(Ok(()), |clauses| clauses.validate(&self.terms))
    }
}
