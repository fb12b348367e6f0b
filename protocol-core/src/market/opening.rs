//! What a party gives the operator, and nobody else.

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::codec::{Kind, Reader, Writer};
use super::error::ensure;
use super::{Committer, FormatError, Terms};
use crate::keys::{Key, TermsHash};
use crate::limits;
use crate::merkle::{Crown, Node};
use crate::valuation::{self, NORM, Rows};

const KIND: Kind = Kind { magic: b"zkv-open", name: "zkv opening" };
/// Openings are versioned by themselves, since a new form of proof need not change them.
const PLAIN_VERSION: u32 = 1;
/// The version of a file that ends with crowns.
const CROWNED_VERSION: u32 = 2;
/// No more than this is worth keeping.
const CROWN_NODES: std::ops::RangeInclusive<usize> = 0..=4096;
/// More than the party, the secret, the counts and the checksum take.
const SHORT_FIELDS_BYTES: usize = 256;

/// The buyer's private axes: integer rows of length about [`NORM`], nearly orthogonal.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Basis {
    /// Features in an axis.
    pub width: usize,
    /// The axes, one after another.
    pub entries: Vec<i16>,
}

impl Basis {
    /// Entries of the axes, and of reduced rows, are signed integers of this many bits.
    pub const ENTRY_BITS: usize = 12;
    /// Entries of `V V^T - 2^20 I` are signed integers of this many bits: at most 2^-7 of an axis's square.
    pub const SKEW_BITS: usize = 14;

    /// Each axis.
    pub fn axes(&self) -> std::slice::ChunksExact<'_, i16> {
        self.entries.chunks_exact(self.width)
    }

    /// `V V^T - 2^20 I`, row by row.
    pub fn skew(&self) -> Vec<i64> {
        let entry = |a, b, x, y| valuation::dot(x, y) - i64::from(a == b) * i64::from(NORM * NORM);
        let axes = || self.axes().enumerate();
        axes().flat_map(|(a, x)| axes().map(move |(b, y)| entry(a, b, x, y))).collect()
    }

    /// Checks that a proof can show these axes to be nearly orthonormal.
    pub fn validate(&self) -> Result<(), FormatError> {
        let bound = 1 << (Self::SKEW_BITS - 1);
        let near = self.skew().iter().all(|entry| (-bound..bound).contains(entry));
        ensure!(near, "the axes are too far from orthonormal: a product of two is off by more than 1/128");
        Ok(())
    }
}

impl std::fmt::Debug for Basis {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Basis({} entries, {} an axis)", self.entries.len(), self.width)
    }
}

/// A party's rows, and the secret from which its commitment's randomness follows.
#[derive(Clone, PartialEq, Eq)]
pub struct Opening {
    /// Whose it is.
    pub party: Committer,
    /// Fresh for each commitment.
    pub secret: Key,
    /// The quantised rows.
    pub rows: Rows,
    /// The buyer's axes, where the terms ask for a projection.
    pub basis: Option<Basis>,
    /// A name for each row, or none at all. They label the list of scores and are not committed.
    pub ids: Vec<String>,
}

impl Opening {
    /// Checks that this opening has the shape that `terms` ask for, and that no row is too long.
    pub fn check_against(&self, terms: &Terms) -> Result<(), FormatError> {
        self.check_under(terms, terms.hash())
    }

    /// The same for terms that may have clauses, given their whole hash.
    #[doc(hidden)]
    pub fn check_under(&self, terms: &Terms, hash: TermsHash) -> Result<(), FormatError> {
        self.party.validate()?;
        ensure!(self.party.terms == hash, "it was made under other terms");
        let (rows, width) = (self.party.rows, terms.features());
        let whole =
            self.rows.width == width && self.rows.len() == rows && self.rows.features.len() == rows * width;
        ensure!(whole, "it does not hold {rows} rows of {width} features");
        ensure!(
            self.ids.is_empty() || self.ids.len() == rows,
            "it has {} IDs for {rows} rows",
            self.ids.len()
        );
        for (number, (row, &label)) in (1..).zip(self.rows.iter().zip(&self.rows.labels)) {
            ensure!(
                usize::from(label) < terms.classes(),
                "row {number} has a label outside the terms' classes"
            );
            ensure!(limits::is_short(row), "row {number} is longer than {}", limits::ROW_LENGTH);
        }
        match (&self.basis, terms.axes.filter(|_| self.party.name.is_buyer())) {
            (None, None) => Ok(()),
            (Some(basis), Some(axes)) if basis.width == width && basis.entries.len() == axes * width => {
                basis.validate()
            }
            _ => Err(FormatError::Invalid("its axes are not those that the terms ask for".into())),
        }
    }

    /// The bytes of `NAME.opening`, with no crowns.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        self.to_bytes_with_crowns(&[])
    }

    /// The bytes of `NAME.opening`, with the crown of each of the party's matrices.
    pub fn to_bytes_with_crowns(&self, crowns: &[Crown]) -> Zeroizing<Vec<u8>> {
        let version = if crowns.is_empty() { PLAIN_VERSION } else { CROWNED_VERSION };
        let mut out = Writer::file_of_version(KIND, version);
        // A buffer that grew would leave copies of the rows behind.
        let ids = self.ids.iter().map(|id| size_of::<u32>() + id.len());
        let nodes = crowns.iter().map(|crown| size_of::<u32>() + size_of_val(crown.nodes()));
        let shorts = self.rows.features.len()
            + self.rows.len()
            + self.basis.as_ref().map_or(0, |basis| basis.entries.len());
        out.0.reserve(SHORT_FIELDS_BYTES + size_of::<i16>() * shorts + ids.chain(nodes).sum::<usize>());
        self.party
            .write(&mut out)
            .raw(self.secret.expose())
            .count(self.rows.width)
            .shorts(&self.rows.features);
        out.0.extend(self.rows.labels.iter().flat_map(|label| label.to_le_bytes()));
        out.list(self.basis.as_slice(), |out, basis| out.count(basis.axes().len()).shorts(&basis.entries));
        out.list(&self.ids, |out, id| out.text(id));
        if version == CROWNED_VERSION {
            out.list(crowns, |out, crown| out.count(crown.nodes().len()).raw(crown.nodes().as_flattened()));
        }
        out.with_checksum().into()
    }

    /// Reads `NAME.opening`, and leaves out any crowns.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        Ok(Self::from_bytes_with_crowns(bytes)?.0)
    }

    /// Reads `NAME.opening`, with its crowns if it has any.
    pub fn from_bytes_with_crowns(bytes: &[u8]) -> Result<(Self, Vec<Crown>), FormatError> {
        let (mut input, version) = Reader::checked_file_up_to(bytes, KIND, CROWNED_VERSION)?;
        let (party, secret, width) = (Committer::read(&mut input)?, Key::new(input.array()?), input.count()?);
        party.validate()?;
        limits::check("the number of features", width, limits::FEATURES)?;
        let features = input.shorts(party.rows.saturating_mul(width))?;
        let labels = input.shorts(party.rows)?.into_iter().map(i16::cast_unsigned).collect();
        let basis = input.option(|input| {
            let axes = input.count()?;
            limits::check("the number of axes", axes, limits::AXES)?;
            Ok(Basis { width, entries: input.shorts(axes * width)? })
        })?;
        let ids = input.list(0..=party.rows, Reader::text)?;
        let crowns = if version == CROWNED_VERSION { read_crowns(&mut input)? } else { Vec::new() };
        input.finish()?;
        Ok((Self { party, secret, rows: Rows { width, features, labels }, basis, ids }, crowns))
    }
}

fn read_crowns(input: &mut Reader) -> Result<Vec<Crown>, FormatError> {
    let crowns = input.list(limits::BLOCKS, |input| {
        let nodes = input.count()?;
        limits::check("the number of nodes in a crown", nodes, CROWN_NODES)?;
        Ok(Crown::new(input.raw(nodes * size_of::<Node>())?.as_chunks().0.to_vec()))
    })?;
    ensure!(!crowns.is_empty(), "its list of crowns is empty");
    Ok(crowns)
}

impl std::fmt::Debug for Opening {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Opening").field("party", &self.party).finish_non_exhaustive()
    }
}
