//! A seal that waits for its drand round.

use serde::{Deserialize, Serialize};

use super::buyer_key::is_signed;
use super::error::ensure;
use super::{BuyerKey, Format, FormatError, JsonFile, Lineup, Statement};

/// The buyer's signature on format 3, the first roster and the drops, for terms that name a drand round.
///
/// A round has one value, so the signature need not cover it, and anyone can [complete](Pledge::complete) the
/// statement. Under such terms format 3 takes no other signature. Every value of this type is signed by its buyer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Pledge {
    #[serde(with = "hex")]
    signature: [u8; 64],
    #[serde(rename = "roster")]
    lineup: Lineup,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    #[serde(with = "hex")]
    signature: [u8; 64],
    roster: Lineup,
}

impl TryFrom<Unchecked> for Pledge {
    type Error = FormatError;

    fn try_from(fields: Unchecked) -> Result<Self, FormatError> {
        let Unchecked { signature, roster: lineup } = fields;
        check(&lineup)?;
        if !is_signed(lineup.first().terms.buyer_key, &message(&lineup), &signature) {
            return Err(FormatError::Seal);
        }
        Ok(Self { signature, lineup })
    }
}

fn check(lineup: &Lineup) -> Result<(), FormatError> {
    ensure!(lineup.first().terms.round().is_some(), "a pledge needs terms that name a drand round");
    lineup.validate()
}

/// What the buyer signs. The context stands for the format.
pub(super) fn message(lineup: &Lineup) -> [u8; 32] {
    lineup.summary().digest("zkv 3 pledge")
}

impl Pledge {
    pub(super) fn sign(lineup: Lineup, key: &BuyerKey) -> Result<Self, FormatError> {
        key.check_against(&lineup.first().terms)?;
        check(&lineup)?;
        Ok(Self { signature: key.sign(&message(&lineup)), lineup })
    }

    /// What was signed.
    pub fn lineup(&self) -> &Lineup {
        &self.lineup
    }

    /// The statement, given the round's value. It is the very one that [`Lineup::seal`] gives in format 3.
    pub fn complete(&self, value: Vec<u8>) -> Result<Statement, FormatError> {
        Statement::assemble(self.lineup.clone(), value, self.signature)
    }
}

impl JsonFile for Pledge {
    const FORMAT: &'static str = "zkv pledge";
    const NEWEST_VERSION: u32 = Format::Three as u32;

    fn version(&self) -> u32 {
        Self::NEWEST_VERSION
    }

    /// Deserialising has checked everything.
    fn validate(&self) -> Result<(), FormatError> {
        Ok(())
    }
}
