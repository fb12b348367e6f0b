//! The statement that the buyer's seal makes of a roster.

use serde::{Deserialize, Serialize};

use super::buyer_key::is_signed;
use super::codec::{Reader, Writer};
use super::error::ensure;
use super::{
    BuyerKey, Contract, Format, FormatError, JsonFile, Lineup, PartyName, Payoff, Roster, Terms, pledge,
};
use crate::beacon::Round;
use crate::keys::{Fingerprint, Seed};
use crate::{limits, valuation};

/// What the bytes of a statement in format 3 start with. Earlier formats start with L, which is never zero.
const LINEUP_MARK: [u8; 4] = [0; 4];

/// A statement's fields, not yet checked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Sealed {
    #[serde(with = "hex")]
    entropy: Vec<u8>,
    #[serde(with = "hex")]
    signature: [u8; 64],
    #[serde(rename = "roster")]
    lineup: Lineup,
}

impl Sealed {
    fn validate(&self) -> Result<(), FormatError> {
        check_entropy(&self.entropy)?;
        self.lineup.validate()
    }

    /// The signature is left out: it is checked, and has no say in the planes or the challenges.
    fn fingerprint(&self, format: Format) -> Fingerprint {
        let first_hash = || Writer(self.lineup.first_hash().0.into());
        let (mut start, context) = match format {
            Format::One => (first_hash(), "zkv 1 statement"),
            Format::Two => (first_hash(), "zkv 2 statement"),
            Format::Three => (self.lineup.summary(), "zkv 3 statement"),
        };
        Fingerprint(start.bytes(&self.entropy).digest(context))
    }

    /// What the buyer signs. The terms and the format leave no choice, so a market has one form of seal.
    fn message(&self, format: Format) -> [u8; 32] {
        if format.has_lineup() && self.lineup.first().terms.round().is_some() {
            pledge::message(&self.lineup)
        } else {
            self.fingerprint(format).0
        }
    }

    /// The format that the signature is for. Each has its own message, and a strict signature fits one only.
    fn signed_format(&self) -> Option<Format> {
        let key = self.lineup.first().terms.buyer_key;
        // An earlier format's signature does not cover the drops.
        let mut possible =
            Format::ALL.iter().copied().filter(|format| format.has_lineup() || self.lineup.is_bare());
        possible.find(|&format| is_signed(key, &self.message(format), &self.signature))
    }
}

pub(super) fn check_entropy(entropy: &[u8]) -> Result<(), FormatError> {
    Ok(limits::check("the length in bytes of the nonce or beacon value", entropy.len(), 1..=256)?)
}

/// A sealed roster. Every value of this type is within the limits and the invitations, and signed by its buyer.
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
        let format = sealed.signed_format().ok_or(FormatError::Seal)?;
        let fingerprint = sealed.fingerprint(format);

        // In format 1 a beacon's name is free text, so its statements stay valid with any value.
        let round = sealed.lineup.first().terms.round();
        let checked_round = round.filter(|round| round.is_signed_by(&sealed.entropy));
        if let (Some(round), None) = (round, checked_round) {
            ensure!(format == Format::One, "the beacon's value is not the signature of {round}");
        }
        // Every format and every list of drops has the same planes, or the buyer could pick among them once the
        // beacon has spoken.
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
    pub(super) fn sign(
        lineup: Lineup,
        format: Format,
        entropy: Vec<u8>,
        key: &BuyerKey,
    ) -> Result<Self, FormatError> {
        key.check_against(&lineup.first().terms)?;
        let mut sealed = Sealed { entropy, signature: [0; 64], lineup };
        sealed.validate()?;
        sealed.signature = key.sign(&sealed.message(format));
        sealed.try_into()
    }

    pub(super) fn assemble(
        lineup: Lineup,
        entropy: Vec<u8>,
        signature: [u8; 64],
    ) -> Result<Self, FormatError> {
        Sealed { entropy, signature, lineup }.try_into()
    }

    /// The whole terms, the first roster and the drops.
    pub fn lineup(&self) -> &Lineup {
        &self.sealed.lineup
    }

    /// Who is proved: the first roster less the dropped.
    pub fn roster(&self) -> &Roster {
        self.lineup().roster()
    }

    /// Who was dropped from the first roster. Only format 3 says.
    pub fn dropped(&self) -> &[PartyName] {
        self.lineup().dropped()
    }

    /// The market's whole terms, whose hash the commitments are bound to.
    pub fn contract(&self) -> &Contract {
        self.lineup().contract()
    }

    /// What labels earn, if that is not accuracy.
    pub fn payoff(&self) -> Option<&Payoff> {
        self.contract().payoff()
    }

    /// F, the fraction bits of this market's scores.
    pub fn fraction_bits(&self) -> usize {
        valuation::fraction_bits_under(self.payoff(), self.terms().tables, self.roster().validation_rows())
    }

    /// The Shapley value that one of this market's scores, or a sum of them, stands for.
    pub fn shapley_value(&self, score: i64) -> f64 {
        valuation::shapley_value_under(
            self.payoff(),
            score,
            self.terms().tables,
            self.roster().validation_rows(),
        )
    }

    /// The market's terms, less any clauses.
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
        self.terms().round().filter(|_| self.checked_round.is_none())
    }

    /// The hash of the format, the terms, the first roster, the drops and the entropy.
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
        if self.format.has_lineup() {
            self.lineup().write(out.raw(&LINEUP_MARK));
        } else {
            self.roster().write(&mut out);
        }
        out.bytes(self.entropy()).raw(&self.sealed.signature);
        out.0
    }

    /// Reads and checks what [`Statement::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        let mut input = Reader(bytes);
        let statement = Self::read(&mut input)?;
        input.finish().map(|()| statement)
    }

    pub(crate) fn read(input: &mut Reader) -> Result<Self, FormatError> {
        let is_marked = input.0.starts_with(&LINEUP_MARK);
        let lineup = if is_marked {
            input.raw(LINEUP_MARK.len())?;
            Lineup::read(input)?
        } else {
            Roster::read(input)?.into()
        };
        let statement = Self::assemble(lineup, input.bytes()?.to_vec(), input.array()?)?;
        if statement.format.has_lineup() == is_marked { Ok(statement) } else { Err(FormatError::Seal) }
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
