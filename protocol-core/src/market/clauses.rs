//! The terms that only format 3 has.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::codec::{Reader, Writer};
use super::error::ensure;
use super::{Currency, FormatError, PartyName, Payoff, Terms};
use crate::keys::MarketId;
use crate::limits;

/// A provider that may be on the roster.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Invitation {
    /// Its name, exactly as it commits.
    pub name: PartyName,
    /// The most rows that it may bring.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rows: Option<usize>,
}

impl Invitation {
    /// An invitation for at most this many rows, or for any number.
    pub fn new(name: PartyName, rows: Option<usize>) -> Self {
        Self { name, rows }
    }
}

/// What a [`Contract`](super::Contract) adds to its [`Terms`]. Commitments are bound to all of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Clauses {
    /// Random, so that terms are unique even where the buyer's key is not.
    pub id: MarketId,
    /// The buyer's name for itself. Only its key shows who it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buyer: Option<String>,
    /// What the market is for, or the agreement that it belongs to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// What the budget is counted in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub currency: Option<Currency>,
    /// The age recipient to which openings are sent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operator: Option<String>,
    /// In a hub's market, the buyer's age recipient to which providers wrap the keys of their uploads.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wrap_key: Option<String>,
    /// The only providers that a roster may hold.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub invited: Option<Vec<Invitation>>,
    /// What labels earn, if that is not accuracy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub payoff: Option<Payoff>,
}

impl Clauses {
    /// Nothing but the market's ID.
    pub fn new(id: MarketId) -> Self {
        Self {
            id,
            buyer: None,
            title: None,
            currency: None,
            operator: None,
            wrap_key: None,
            invited: None,
            payoff: None,
        }
    }

    pub(super) fn validate(&self, terms: &Terms) -> Result<(), FormatError> {
        let texts = [
            ("the buyer's name", &self.buyer),
            ("the title", &self.title),
            ("the operator's key", &self.operator),
            ("the buyer's wrap key", &self.wrap_key),
        ];
        for (what, text) in texts {
            text.as_deref().map_or(Ok(()), |text| check_text(what, text))?;
        }
        if let Some(payoff) = &self.payoff {
            ensure!(
                payoff.classes() == terms.classes(),
                "the table of payoffs is for {} classes, and the terms have {}",
                payoff.classes(),
                terms.classes()
            );
        }
        self.invited.as_deref().map_or(Ok(()), check_invitations)
    }

    pub(super) fn write<'w>(&self, out: &'w mut Writer) -> &'w mut Writer {
        out.raw(&self.id.0);
        out.list(self.buyer.as_slice(), |out, buyer| out.text(buyer));
        out.list(self.title.as_slice(), |out, title| out.text(title));
        out.list(self.currency.as_slice(), |out, currency| currency.write(out));
        out.list(self.operator.as_slice(), |out, operator| out.text(operator));
        out.list(self.wrap_key.as_slice(), |out, key| out.text(key));
        out.list(self.invited.as_slice(), |out, invited| {
            out.list(invited, |out, Invitation { name, rows }| {
                out.text(name.as_str()).list(rows.as_slice(), |out, &rows| out.count(rows))
            })
        });
        out.list(self.payoff.as_slice(), |out, payoff| payoff.write(out))
    }

    pub(super) fn read(input: &mut Reader) -> Result<Self, FormatError> {
        let invitation = |input: &mut Reader| {
            Ok(Invitation { name: input.text()?.try_into()?, rows: input.option(Reader::count)? })
        };
        Ok(Self {
            id: MarketId(input.array()?),
            buyer: input.option(Reader::text)?,
            title: input.option(Reader::text)?,
            currency: input.option(Currency::read)?,
            operator: input.option(Reader::text)?,
            wrap_key: input.option(Reader::text)?,
            invited: input.option(|input| input.list(limits::PROVIDERS, invitation))?,
            payoff: input.option(Payoff::read)?,
        })
    }
}

fn check_text(what: &str, text: &str) -> Result<(), FormatError> {
    let most = *limits::TEXT_BYTES.end();
    ensure!((1..=most).contains(&text.len()), "{what} must have 1 to {most} bytes, not {}", text.len());
    ensure!(!text.contains(char::is_control), "{what} must be one line, with no control characters");
    Ok(())
}

fn check_invitations(invited: &[Invitation]) -> Result<(), FormatError> {
    limits::check("the number of invitations", invited.len(), limits::PROVIDERS)?;
    let mut names = HashSet::new();
    for Invitation { name, rows } in invited {
        let lowered = name.as_str().to_ascii_lowercase();
        ensure!(lowered != PartyName::buyer().as_str(), "no provider can be named {name}");
        ensure!(names.insert(lowered), "{name} is invited twice");
        if let Some(rows) = rows {
            let most = limits::TRAINING_ROWS.end();
            ensure!(
                limits::TRAINING_ROWS.contains(rows),
                "{name} can be invited for 1 to {most} rows, not {rows}"
            );
        }
    }
    Ok(())
}
