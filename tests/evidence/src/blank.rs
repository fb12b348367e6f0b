//! A prover for markets that are too large to prove.

use std::ops::Range;

use zkv_core::Rejection;
use zkv_core::code::Code;
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing};
use zkv_core::keys::{Root, VoucherHash};
use zkv_core::merkle::{self, Opened};
use zkv_core::proof::{Clear, Commit, End, Fork, Gathering, Prover, Puzzle, Secret};

/// Solves each puzzle, and otherwise sends zeros. Its proof has the length of a true one, and takes the
/// verifier through all its work as far as the commitments.
pub struct Blank(pub Code);

impl Prover for Blank {
    fn commit(&mut self, _: Commit, count: usize) -> Result<Vec<Root>, Rejection> {
        Ok(vec![Root([0; 32]); count])
    }

    fn pool(&mut self) -> Result<u64, Rejection> {
        Ok(0)
    }

    fn padded(&mut self, _: Secret, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        Ok(vec![Ext::ZERO; pads.len()])
    }

    fn clear(&mut self, _: Clear, count: usize) -> Result<Vec<Ext>, Rejection> {
        Ok(vec![Ext::ZERO; count])
    }

    fn voucher_hashes(&mut self, pads: Range<usize>) -> Result<Vec<VoucherHash>, Rejection> {
        Ok(vec![VoucherHash([0; 32]); pads.len()])
    }

    fn masked_totals(&mut self, _: Ext, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        Ok(vec![Ext::ZERO; pads.len()])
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
        Ok(vec![Ext::ZERO; pads.len()])
    }

    fn commit_spread(&mut self, _: &[End], count: usize) -> Result<Vec<Root>, Rejection> {
        Ok(vec![Root([0; 32]); count])
    }

    fn nonce(&mut self, puzzle: Puzzle) -> Result<u64, Rejection> {
        Ok(crate::prover::solve(puzzle))
    }

    fn open(&mut self, columns: &[usize], heights: &[usize]) -> Result<Vec<Opened>, Rejection> {
        let siblings = merkle::siblings(self.0.length_bits(), columns).len();
        let matrix = |height| Opened {
            salts: vec![[0; 16]; columns.len()],
            values: vec![Base::ZERO; columns.len() * height],
            siblings: vec![[0; 32]; siblings],
        };
        Ok(heights.iter().map(matrix).collect())
    }
}
