//! The roster, and the statement that the buyer's seal makes of it.

use std::collections::HashSet;

use ed25519_dalek::{Signature, VerifyingKey};
use serde::{Deserialize, Serialize};

use super::codec::{Reader, Writer};
use super::error::ensure;
use super::{BuyerKey, Commitment, Format, FormatError, JsonFile, PartyName, Terms};
use crate::beacon::Round;
use crate::keys::{Fingerprint, RosterHash, Seed};
use crate::{limits, valuation};

/// The terms and the ordered commitments: all of a statement but its randomness.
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

    /// F, the fraction bits of this market's scores.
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
        ensure!(key.public() == self.terms.buyer_key, "this key is not the one that the terms name");
        let mut sealed = Sealed { entropy, signature: [0; 64], roster: self };
        sealed.validate()?;
        sealed.signature = key.sign(&sealed.fingerprint(format).0);
        sealed.try_into()
    }

    fn write<'w>(&self, out: &'w mut Writer) -> &'w mut Writer {
        self.terms.write(out);
        self.buyer.write(out).list(&self.providers, |out, provider| provider.write(out))
    }

    fn read(input: &mut Reader) -> Result<Self, FormatError> {
        let (terms, buyer) = (Terms::read(input)?, Commitment::read(input)?);
        Ok(Self { terms, buyer, providers: input.list(limits::PROVIDERS, Commitment::read)? })
    }
}

impl JsonFile for Roster {
    const FORMAT: &'static str = "zkv roster";

    fn validate(&self) -> Result<(), FormatError> {
        self.terms.validate()?;
        limits::check("the number of providers", self.providers.len(), limits::PROVIDERS)?;
        ensure!(self.buyer.party.name.is_buyer(), "the buyer's commitment must be named buyer");
        let (hash, mut names) = (self.terms.hash(), HashSet::new());
        for commitment in self.parties() {
            commitment.check_against(&self.terms, hash)?;
            let name = &commitment.party.name;
            ensure!(names.insert(name.as_str().to_ascii_lowercase()), "two parties are named {name}");
        }
        limits::check("the number of training rows", self.training_rows(), limits::TRAINING_ROWS)?;
        let blocks = self.parties().map(|commitment| self.terms.blocks(commitment.party.rows).len()).sum();
        Ok(limits::check("the number of blocks", blocks, limits::BLOCKS)?)
    }
}

/// A statement's fields, not yet checked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Sealed {
    #[serde(with = "hex")]
    entropy: Vec<u8>,
    #[serde(with = "hex")]
    signature: [u8; 64],
    roster: Roster,
}

impl Sealed {
    fn validate(&self) -> Result<(), FormatError> {
        limits::check("the length in bytes of the nonce or beacon value", self.entropy.len(), 1..=256)?;
        self.roster.validate()
    }

    /// The signature is left out: it is checked, and has no say in the planes or the challenges.
    fn fingerprint(&self, format: Format) -> Fingerprint {
        let context = match format {
            Format::One => "zkv 1 statement",
            Format::Two => "zkv 2 statement",
        };
        Fingerprint(Writer::default().raw(&self.roster.hash().0).bytes(&self.entropy).digest(context))
    }
}

/// A sealed roster. Every value of this type is within the limits and signed by its buyer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Sealed", into = "Sealed")]
pub struct Statement {
    sealed: Sealed,
    format: Format,
    fingerprint: Fingerprint,
    seed: Seed,
    checked_round: Option<Round>,
}

impl TryFrom<Sealed> for Statement {
    type Error = FormatError;

    fn try_from(sealed: Sealed) -> Result<Self, FormatError> {
        sealed.validate()?;
        let terms = &sealed.roster.terms;
        let key = VerifyingKey::from_bytes(&terms.buyer_key.0).map_err(|_| FormatError::Seal)?;
        // Each format has its own fingerprint, and a strict signature fits one message only.
        let signature = Signature::from_bytes(&sealed.signature);
        let (format, fingerprint) = (Format::ALL.iter())
            .map(|&format| (format, sealed.fingerprint(format)))
            .find(|(_, fingerprint)| key.verify_strict(&fingerprint.0, &signature).is_ok())
            .ok_or(FormatError::Seal)?;

        // In format 1 a beacon's name is free text, so its statements stay valid with any value.
        let round = terms.beacon.as_deref().and_then(Round::named);
        let checked_round = round.filter(|round| round.is_signed_by(&sealed.entropy));
        if let (Some(round), None) = (round, checked_round) {
            ensure!(format == Format::One, "the beacon's value is not the signature of {round}");
        }
        // Every format has the same planes, or the buyer could pick among them once the beacon has spoken.
        let seed = Seed(blake3::derive_key("zkv 1 seed", &sealed.fingerprint(Format::One).0));
        Ok(Self { sealed, format, fingerprint, seed, checked_round })
    }
}

impl From<Statement> for Sealed {
    fn from(statement: Statement) -> Self {
        statement.sealed
    }
}

impl Statement {
    /// Who takes part.
    pub fn roster(&self) -> &Roster {
        &self.sealed.roster
    }

    /// The market's terms.
    pub fn terms(&self) -> &Terms {
        &self.roster().terms
    }

    /// The beacon's value, or the buyer's nonce.
    pub fn entropy(&self) -> &[u8] {
        &self.sealed.entropy
    }

    /// The format of its proof.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The round that the terms name, if the entropy is that round's true value.
    pub fn checked_round(&self) -> Option<Round> {
        self.checked_round
    }

    /// The round that the terms name, if the entropy is not its value. Only format 1 allows that, and the
    /// buyer may then have chosen the planes.
    pub fn broken_round(&self) -> Option<Round> {
        self.terms().beacon.as_deref().and_then(Round::named).filter(|_| self.checked_round.is_none())
    }

    /// The hash of everything that the buyer signed.
    pub fn fingerprint(&self) -> Fingerprint {
        self.fingerprint
    }

    /// The seed of the planes, which nobody knows until all commitments are fixed.
    pub fn seed(&self) -> Seed {
        self.seed
    }

    /// The canonical encoding, as a proof holds it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Writer::default();
        self.roster().write(&mut out).bytes(self.entropy()).raw(&self.sealed.signature);
        out.0
    }

    /// Reads and checks what [`Statement::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        let mut input = Reader(bytes);
        let statement = Self::read(&mut input)?;
        input.finish().map(|()| statement)
    }

    pub(crate) fn read(input: &mut Reader) -> Result<Self, FormatError> {
        Sealed { roster: Roster::read(input)?, entropy: input.bytes()?.to_vec(), signature: input.array()? }
            .try_into()
    }
}

impl JsonFile for Statement {
    const FORMAT: &'static str = "zkv statement";
    const NEWEST_VERSION: u32 = Format::NEWEST as u32;

    fn version(&self) -> u32 {
        self.format.version()
    }

    /// Deserialising has checked everything.
    fn validate(&self) -> Result<(), FormatError> {
        Ok(())
    }
}
