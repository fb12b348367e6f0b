//! A stored proof, as a prover that can only read on.

use std::ops::Range;

use super::{Clear, Commit, End, Fork, Gathering, MAX_PROOF_BYTES, Prover, Puzzle, Rejection, Secret, size};
use crate::code::Code;
use crate::field::{BASE_BYTES, EXT_BYTES, Ext, read_bases, read_exts};
use crate::keys::{Root, VoucherHash};
use crate::layout::Layout;
use crate::limits;
use crate::market::codec::{Kind, Reader, Writer};
use crate::market::{Format, FormatError, Statement};
use crate::merkle::{self, Opened};

const KIND: Kind = Kind { magic: b"zkvproof", name: "zkv proof" };

/// What comes before the first message: the magic, the version and the statement.
pub fn header(statement: &Statement) -> Vec<u8> {
    let mut out = Writer::file_of_version(KIND, statement.format().version());
    out.raw(&statement.to_bytes());
    out.0
}

/// Reads the header. A file too short for its statement is refused here, before any work in
/// proportion to the market that it claims.
pub(super) fn open(proof: &[u8]) -> Result<(Statement, Tape<'_>), FormatError> {
    let (mut input, version) = Reader::file_up_to(proof, KIND, Format::NEWEST.version())?;
    limits::check("the length in bytes of a proof", proof.len(), 0..=MAX_PROOF_BYTES)?;
    let statement = Statement::read(&mut input)?;
    if statement.format().version() != version {
        return Err(FormatError::Seal);
    }
    if (input.0.len() as u64) < size::without_siblings(&Layout::of(&statement)) {
        return Err(FormatError::Truncated);
    }
    let code = statement.terms().code;
    Ok((statement, Tape { input, code }))
}

pub(super) struct Tape<'a> {
    input: Reader<'a>,
    code: Code,
}

impl Tape<'_> {
    fn arrays<const N: usize>(&mut self, count: usize) -> Result<Vec<[u8; N]>, Rejection> {
        Ok(self.input.raw(count * N)?.as_chunks().0.to_vec())
    }

    fn exts(&mut self, count: usize) -> Result<Vec<Ext>, Rejection> {
        read_exts(self.input.raw(count * EXT_BYTES)?).ok_or(Rejection::NotCanonical)
    }
}

impl Prover for Tape<'_> {
    fn commit(&mut self, _: Commit, count: usize) -> Result<Vec<Root>, Rejection> {
        Ok(self.arrays(count)?.into_iter().map(Root).collect())
    }

    fn pool(&mut self) -> Result<u64, Rejection> {
        Ok(self.input.word()?)
    }

    fn padded(&mut self, _: Secret, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        self.exts(pads.len())
    }

    fn clear(&mut self, _: Clear, count: usize) -> Result<Vec<Ext>, Rejection> {
        self.exts(count)
    }

    fn voucher_hashes(&mut self, pads: Range<usize>) -> Result<Vec<VoucherHash>, Rejection> {
        Ok(self.arrays(pads.len())?.into_iter().map(VoucherHash).collect())
    }

    fn masked_totals(&mut self, _: Ext, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        self.exts(pads.len())
    }

    fn fork(&mut self, _: &[Fork], _: usize) -> Result<(), Rejection> {
        Ok(())
    }

    fn gathered(
        &mut self,
        _: &Gathering,
        _: Option<&[Ext]>,
        pads: Range<usize>,
    ) -> Result<Vec<Ext>, Rejection> {
        self.exts(pads.len())
    }

    fn commit_spread(&mut self, _: &[End], count: usize) -> Result<Vec<Root>, Rejection> {
        Ok(self.arrays(count)?.into_iter().map(Root).collect())
    }

    fn nonce(&mut self, _: Puzzle) -> Result<u64, Rejection> {
        Ok(self.input.word()?)
    }

    /// This is the last message, so the file must end with it.
    fn open(&mut self, columns: &[usize], heights: &[usize]) -> Result<Vec<Opened>, Rejection> {
        let siblings = merkle::siblings(self.code.length_bits(), columns).len();
        let matrix = |&height: &usize| {
            let salts = self.arrays(columns.len())?;
            let values = read_bases(self.input.raw(columns.len() * height * BASE_BYTES)?);
            Ok(Opened {
                salts,
                values: values.ok_or(Rejection::NotCanonical)?,
                siblings: self.arrays(siblings)?,
            })
        };
        let opened = heights.iter().map(matrix).collect::<Result<_, Rejection>>()?;
        Reader(self.input.0).finish()?;
        Ok(opened)
    }
}
