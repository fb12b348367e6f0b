//! A party's public commitment to its rows.

use serde::{Deserialize, Serialize};

use super::codec::{Reader, Writer};
use super::error::ensure;
use super::{FormatError, JsonFile, PartyName, Terms};
use crate::keys::{Key, Root, TermsHash};
use crate::limits;

/// Who commits, to how many rows, and under which terms. Every root is bound to all three.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Committer {
    /// The hash of the terms.
    pub terms: TermsHash,
    /// The party's name.
    pub name: PartyName,
    /// The party's number of rows.
    pub rows: usize,
}

impl Committer {
    /// The matrices that this party commits: one a block, then the buyer's basis if there is one.
    pub fn matrices(&self, terms: &Terms) -> usize {
        terms.blocks(self.rows).len() + usize::from(self.name.is_buyer() && terms.axes.is_some())
    }

    /// The published form of a matrix's Merkle root. No other party can pass it off as its own.
    pub fn bind(&self, matrix: usize, merkle_root: Root) -> Root {
        Root(self.digest("zkv 1 commitment", matrix, &merkle_root.0))
    }

    /// The key of a matrix's salts and blinding. It depends on no other party's secret.
    pub fn matrix_key(&self, matrix: usize, secret: &Key) -> Key {
        Key::new(self.digest("zkv 1 matrix key", matrix, secret.expose()))
    }

    fn digest(&self, context: &str, matrix: usize, tail: &[u8; 32]) -> [u8; 32] {
        let mut out = Writer::default();
        self.write(&mut out).count(matrix);
        blake3::Hasher::new_derive_key(context).update(&out.0).update(tail).finalize().into()
    }

    pub(super) fn validate(&self) -> Result<(), FormatError> {
        Ok(if self.name.is_buyer() {
            limits::check("the number of validation rows", self.rows, limits::VALIDATION_ROWS)
        } else {
            limits::check("a provider's number of rows", self.rows, limits::TRAINING_ROWS)
        }?)
    }

    pub(super) fn write<'w>(&self, out: &'w mut Writer) -> &'w mut Writer {
        out.raw(&self.terms.0).text(self.name.as_str()).count(self.rows)
    }

    pub(super) fn read(input: &mut Reader) -> Result<Self, FormatError> {
        Ok(Self { terms: TermsHash(input.array()?), name: input.text()?.try_into()?, rows: input.count()? })
    }
}

/// A hiding, binding commitment to a party's quantised rows and labels.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Commitment {
    /// Whose it is.
    pub party: Committer,
    /// A bound root for each of [`Committer::matrices`].
    pub roots: Vec<Root>,
}

impl Commitment {
    /// Whether this is the Merkle root of one of the party's matrices.
    pub fn holds(&self, matrix: usize, merkle_root: Root) -> bool {
        self.roots.get(matrix) == Some(&self.party.bind(matrix, merkle_root))
    }

    /// Checks that this commitment was made under `terms`, whose hash is `hash`.
    pub fn check_against(&self, terms: &Terms, hash: TermsHash) -> Result<(), FormatError> {
        self.validate()?;
        let name = &self.party.name;
        ensure!(self.party.terms == hash, "the commitment of {name} was made under other terms");
        let (roots, expected) = (self.roots.len(), self.party.matrices(terms));
        ensure!(
            roots == expected,
            "the commitment of {name} has {roots} roots where its rows need {expected}"
        );
        Ok(())
    }

    pub(super) fn write<'w>(&self, out: &'w mut Writer) -> &'w mut Writer {
        self.party.write(out).list(&self.roots, |out, root| out.raw(&root.0))
    }

    pub(super) fn read(input: &mut Reader) -> Result<Self, FormatError> {
        Ok(Self {
            party: Committer::read(input)?,
            roots: input.list(limits::BLOCKS, |input| Ok(Root(input.array()?)))?,
        })
    }
}

impl JsonFile for Commitment {
    const FORMAT: &'static str = "zkv commitment";

    fn validate(&self) -> Result<(), FormatError> {
        self.party.validate()
    }
}
