//! The terms and the ordered commitments.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::codec::{Reader, Writer};
use super::error::ensure;
use super::{BuyerKey, Commitment, Format, FormatError, JsonFile, Lineup, PartyName, Statement, Terms};
use crate::keys::{RosterHash, TermsHash};
use crate::{limits, valuation};

/// The terms and the ordered commitments: who takes part. A [`Lineup`] adds any clauses and drops.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Roster {
    /// The providers' commitments.
    pub providers: Vec<Commitment>,
    /// The buyer's commitment.
    pub buyer: Commitment,
    /// The terms.
    pub terms: Terms,
}

impl Roster {
    /// The providers in order, then the buyer. A party's index is its place in this list.
    pub fn parties(&self) -> impl Iterator<Item = &Commitment> + Clone {
        self.providers.iter().chain([&self.buyer])
    }

    /// The commitment of the party with this index.
    pub fn party(&self, index: usize) -> &Commitment {
        self.providers.get(index).unwrap_or(&self.buyer)
    }

    /// The index of the provider with this name.
    pub fn provider_index(&self, name: &PartyName) -> Option<usize> {
        self.providers.iter().position(|provider| provider.party.name == *name)
    }

    /// The providers' rows together.
    pub fn training_rows(&self) -> usize {
        self.providers.iter().map(|provider| provider.party.rows).fold(0, usize::saturating_add)
    }

    /// The buyer's rows.
    pub fn validation_rows(&self) -> usize {
        self.buyer.party.rows
    }

    /// F, the fraction bits of the scores if there is no payoff. [`Statement::fraction_bits`] knows of one.
    pub fn fraction_bits(&self) -> usize {
        valuation::fraction_bits(self.terms.tables, self.validation_rows())
    }

    /// The hash to publish before a beacon's value exists.
    pub fn hash(&self) -> RosterHash {
        RosterHash(self.write(&mut Writer::default()).digest("zkv 1 roster"))
    }

    /// [`Roster::seal_as`] in [`Format::One`], which has no vouchers.
    pub fn seal(self, entropy: Vec<u8>, key: &BuyerKey) -> Result<Statement, FormatError> {
        self.seal_as(Format::One, entropy, key)
    }

    /// Signs the roster with `entropy`: the beacon's value if the terms name one, or else a fresh nonce.
    pub fn seal_as(self, format: Format, entropy: Vec<u8>, key: &BuyerKey) -> Result<Statement, FormatError> {
        Statement::sign(Lineup::from(self), format, entropy, key)
    }

    /// Checks the parties, given valid terms and the hash that their commitments must be bound to.
    pub(super) fn check_parties(&self, hash: TermsHash) -> Result<(), FormatError> {
        limits::check("the number of providers", self.providers.len(), limits::PROVIDERS)?;
        ensure!(self.buyer.party.name.is_buyer(), "the buyer's commitment must be named buyer");
        let mut names = HashSet::new();
        for commitment in self.parties() {
            commitment.check_against(&self.terms, hash)?;
            let name = &commitment.party.name;
            ensure!(names.insert(name.as_str().to_ascii_lowercase()), "two parties are named {name}");
        }
        limits::check("the number of training rows", self.training_rows(), limits::TRAINING_ROWS)?;
        let blocks = self.parties().map(|commitment| self.terms.blocks(commitment.party.rows).len()).sum();
        Ok(limits::check("the number of blocks", blocks, limits::BLOCKS)?)
    }

    pub(super) fn write<'w>(&self, out: &'w mut Writer) -> &'w mut Writer {
        self.terms.write(out);
        self.buyer.write(out).list(&self.providers, |out, provider| provider.write(out))
    }

    pub(super) fn read(input: &mut Reader) -> Result<Self, FormatError> {
        let (terms, buyer) = (Terms::read(input)?, Commitment::read(input)?);
        Ok(Self { terms, buyer, providers: input.list(limits::PROVIDERS, Commitment::read)? })
    }
}

impl JsonFile for Roster {
    const FORMAT: &'static str = "zkv roster";

    fn validate(&self) -> Result<(), FormatError> {
        self.terms.validate()?;
        self.check_parties(self.terms.hash())
    }
}
