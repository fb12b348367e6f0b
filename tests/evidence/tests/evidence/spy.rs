//! An eavesdropper on a conversation. It learns nothing that the verifier does not.

use std::ops::Range;

use zkv_core::Rejection;
use zkv_core::field::Ext;
use zkv_core::keys::{Root, VoucherHash};
use zkv_core::merkle::Opened;
use zkv_core::proof::{Clear, Commit, End, Fork, Gathering, Hidden, Prover, Puzzle, Secret};

/// What was said, kind by kind.
#[derive(Default)]
pub struct View {
    /// Each padded value, with its pad's index.
    pub padded: Vec<(usize, Ext)>,
    /// The hidden values that were shown in the clear.
    pub shown: Vec<Hidden>,
    pub combinations: Vec<Vec<Ext>>,
    /// The masked pads, with their scale.
    pub revealed: Vec<(Ext, Vec<Ext>)>,
    pub forks: Vec<Fork>,
    /// Where the lookup's forks ended.
    pub ends: Vec<End>,
    /// The bits of each puzzle.
    pub puzzles: Vec<usize>,
    pub openings: Vec<(Vec<usize>, Vec<Opened>)>,
}

pub struct Spy<'a> {
    prover: &'a mut dyn Prover,
    pub view: View,
}

impl<'a> Spy<'a> {
    pub fn on(prover: &'a mut dyn Prover) -> Self {
        Self { prover, view: View::default() }
    }
}

impl Prover for Spy<'_> {
    fn commit(&mut self, commit: Commit, count: usize) -> Result<Vec<Root>, Rejection> {
        self.prover.commit(commit, count)
    }

    fn pool(&mut self) -> Result<u64, Rejection> {
        self.prover.pool()
    }

    fn padded(&mut self, secret: Secret, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        self.prover
            .padded(secret, pads.clone())
            .inspect(|sent| self.view.padded.extend(pads.zip(sent.clone())))
    }

    fn clear(&mut self, clear: Clear, count: usize) -> Result<Vec<Ext>, Rejection> {
        self.prover.clear(clear, count).inspect(|sent| match clear {
            Clear::Values(values) => self.view.shown.extend_from_slice(values),
            Clear::Combination(_) => self.view.combinations.push(sent.clone()),
            Clear::Pads(scale) => self.view.revealed.push((scale, sent.clone())),
            // In an accepted proof these follow from the masked pads.
            Clear::Forms(_) => {}
        })
    }

    fn voucher_hashes(&mut self, pads: Range<usize>) -> Result<Vec<VoucherHash>, Rejection> {
        self.prover.voucher_hashes(pads)
    }

    fn masked_totals(&mut self, scale: Ext, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        let sent = self.prover.masked_totals(scale, pads.clone());
        sent.inspect(|sent| self.view.padded.extend(pads.zip(sent.clone())))
    }

    fn fork(&mut self, forks: &[Fork], segment: usize) -> Result<(), Rejection> {
        self.view.forks.push(forks[segment].clone());
        self.prover.fork(forks, segment)
    }

    fn gathered(
        &mut self,
        gathering: &Gathering,
        bound: Option<&[Ext]>,
        pads: Range<usize>,
    ) -> Result<Vec<Ext>, Rejection> {
        let sent = self.prover.gathered(gathering, bound, pads.clone());
        sent.inspect(|sent| self.view.padded.extend(pads.zip(sent.clone())))
    }

    fn commit_spread(&mut self, ends: &[End], count: usize) -> Result<Vec<Root>, Rejection> {
        self.view.ends = ends.to_vec();
        self.prover.commit_spread(ends, count)
    }

    fn nonce(&mut self, puzzle: Puzzle) -> Result<u64, Rejection> {
        self.view.puzzles.push(puzzle.bits);
        self.prover.nonce(puzzle)
    }

    fn open(&mut self, columns: &[usize], heights: &[usize]) -> Result<Vec<Opened>, Rejection> {
        let opened = self.prover.open(columns, heights);
        opened.inspect(|opened| self.view.openings.push((columns.to_vec(), opened.clone())))
    }
}
