//! The verifier's end of the conversation.
//!
//! Every message passes through here and is absorbed. Secrets arrive padded, so an equation between
//! them cannot be tested when it is stated: it is recorded, and the opening settles them all.

use std::collections::BTreeSet;
use std::ops::Range;

use super::{
    Check, Clear, Commit, End, FiatShamir, Fork, Gathering, Hidden, Prover, Puzzle, Query, Rejection, Secret,
    Slice, Transcript,
};
use crate::field::{Coins, Ext, PrimeCharacteristicRing, base_bytes, ext_bytes};
use crate::keys::{Root, VoucherHash};
use crate::layout::{Layout, Step};
use crate::merkle::Opened;

pub(super) struct Channel<'a> {
    pub layout: &'a Layout,
    prover: &'a mut dyn Prover,
    transcript: &'a mut dyn Transcript,
    /// While a fork is open it hears every message too, and the coins are its own.
    fork: Option<FiatShamir>,
    /// Each matrix's root, and last the masks'. Those that the statement holds stay empty.
    pub roots: Vec<Option<Root>>,
    /// The number of pads spent.
    pub pads: usize,
    /// The queries so far, with the answers claimed.
    pub claims: Vec<(Query, Hidden)>,
    /// Values that must be zero, under their checks in order of first use.
    pub zeros: Vec<(Check, Vec<Hidden>)>,
}

impl<'a> Channel<'a> {
    pub fn new(layout: &'a Layout, prover: &'a mut dyn Prover, transcript: &'a mut dyn Transcript) -> Self {
        let roots = vec![None; layout.matrices.len() + 1];
        Self { layout, prover, transcript, fork: None, roots, pads: 0, claims: Vec::new(), zeros: Vec::new() }
    }

    fn absorb(&mut self, message: &[u8]) {
        self.transcript.absorb(message);
        if let Some(fork) = &mut self.fork {
            fork.absorb(message);
        }
    }

    fn squeeze(&mut self) -> Coins {
        match &mut self.fork {
            Some(fork) => fork.squeeze(),
            None => self.transcript.squeeze(),
        }
    }

    /// Turns to one segment's fork, which has this transcript.
    pub fn open_fork(&mut self, forks: &[Fork], segment: usize, own: FiatShamir) -> Result<(), Rejection> {
        assert_eq!(self.pads, forks[segment].pads.start, "each fork counts the pads that it spends");
        self.fork = Some(own);
        self.prover.fork(forks, segment)
    }

    pub fn close_fork(&mut self) {
        self.fork = None;
    }

    /// Receives the roots of one step.
    pub fn commit(&mut self, commit: Commit) -> Result<(), Rejection> {
        self.receive_roots(commit.step(), |prover, count| prover.commit(commit, count))
    }

    /// Receives the root of the spread, once the lookup's trees have come to these ends.
    pub fn commit_spread(&mut self, ends: &[End]) -> Result<(), Rejection> {
        match ends {
            [End { point, .. }] => self.commit(Commit::Spread { point }),
            _ => self.receive_roots(Step::Spread, |prover, count| prover.commit_spread(ends, count)),
        }
    }

    fn receive_roots(
        &mut self,
        step: Step,
        ask: impl FnOnce(&mut dyn Prover, usize) -> Result<Vec<Root>, Rejection>,
    ) -> Result<(), Rejection> {
        let steps = self.layout.matrices.iter().map(|matrix| matrix.step).chain([Step::Results]);
        let due = Vec::from_iter(steps.enumerate().filter(|&(_, own)| own == step).map(|(index, _)| index));
        let roots = counted(ask(self.prover, due.len())?, due.len());
        for (index, root) in due.into_iter().zip(roots) {
            self.absorb(&root.0);
            self.roots[index] = Some(root);
        }
        Ok(())
    }

    /// Receives the pool. Below 2^62, it is the one integer with its residue.
    pub fn pool(&mut self) -> Result<u64, Rejection> {
        let pool = self.prover.pool()?;
        self.absorb(&pool.to_le_bytes());
        if pool < 1 << 62 { Ok(pool) } else { Err(Rejection::PoolRange) }
    }

    /// Sets aside the next pads.
    pub fn spend(&mut self, count: usize) -> Range<usize> {
        self.pads += count;
        self.pads - count..self.pads
    }

    /// Receives secrets, each under a fresh pad.
    pub fn receive_many(&mut self, secret: Secret, count: usize) -> Result<Vec<Hidden>, Rejection> {
        let pads = self.spend(count);
        let sent = self.prover.padded(secret, pads.clone())?;
        Ok(self.hide(sent, pads))
    }

    /// Receives a gathering's sum or, given the challenges so far, a round of its sumcheck.
    pub fn receive_gathered(
        &mut self,
        gathering: &Gathering,
        bound: Option<&[Ext]>,
        count: usize,
    ) -> Result<Vec<Hidden>, Rejection> {
        let pads = self.spend(count);
        let sent = self.prover.gathered(gathering, bound, pads.clone())?;
        Ok(self.hide(sent, pads))
    }

    /// Absorbs what was sent under these pads, and returns the secrets.
    fn hide(&mut self, sent: Vec<Ext>, pads: Range<usize>) -> Vec<Hidden> {
        let sent = counted(sent, pads.len());
        self.absorb(&ext_bytes(&sent));
        let secret = |(sent, pad)| Hidden { constant: sent, terms: vec![(pad, Ext::NEG_ONE)] };
        sent.into_iter().zip(pads).map(secret).collect()
    }

    pub fn receive<const N: usize>(&mut self, secret: Secret) -> Result<[Hidden; N], Rejection> {
        Ok(self.receive_many(secret, N)?.try_into().expect("N values were received"))
    }

    /// Receives values in the clear.
    pub fn clear(&mut self, clear: Clear, count: usize) -> Result<Vec<Ext>, Rejection> {
        let sent = counted(self.prover.clear(clear, count)?, count);
        self.absorb(&ext_bytes(&sent));
        Ok(sent)
    }

    /// Receives the hash of each provider's voucher with its pad.
    pub fn voucher_hashes(&mut self, pads: Range<usize>) -> Result<Vec<VoucherHash>, Rejection> {
        let hashes = counted(self.prover.voucher_hashes(pads.clone())?, pads.len());
        hashes.iter().for_each(|hash| self.absorb(&hash.0));
        Ok(hashes)
    }

    /// Receives each provider's total, times `scale` and plus its pad.
    pub fn masked_totals(&mut self, scale: Ext, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        let sent = counted(self.prover.masked_totals(scale, pads.clone())?, pads.len());
        self.absorb(&ext_bytes(&sent));
        Ok(sent)
    }

    /// Receives the answer to a query, which the opening will hold to the commitments. One pad.
    pub fn query(&mut self, slice: Slice, columns: Vec<Ext>) -> Result<Hidden, Rejection> {
        let query = Query { slice, columns };
        let [answer] = self.receive(Secret::Query(&query))?;
        self.claims.push((query, answer.clone()));
        Ok(answer)
    }

    /// Draws one round's challenges.
    pub fn draw_many(&mut self, count: usize) -> Vec<Ext> {
        let mut coins = self.squeeze();
        (0..count).map(|_| coins.challenge()).collect()
    }

    pub fn draw<const N: usize>(&mut self) -> [Ext; N] {
        self.draw_many(N).try_into().expect("N challenges were drawn")
    }

    /// Draws 256 bits.
    pub fn seed(&mut self) -> [u64; 4] {
        let mut coins = self.squeeze();
        [(); 4].map(|()| coins.word())
    }

    /// Demands a proof of work, unless `bits` is zero.
    pub fn grind(&mut self, bits: usize) -> Result<(), Rejection> {
        if bits == 0 {
            return Ok(());
        }
        let puzzle = Puzzle { seed: self.seed(), bits };
        let nonce = self.prover.nonce(puzzle)?;
        self.absorb(&nonce.to_le_bytes());
        if puzzle.is_solved_by(nonce) { Ok(()) } else { Err(Rejection::Work) }
    }

    /// Draws distinct columns, and receives them from matrices of these heights.
    pub fn open(&mut self, heights: &[usize]) -> Result<(Vec<usize>, Vec<Opened>), Rejection> {
        let code = self.layout.code;
        let (mut coins, mut columns) = (self.squeeze(), BTreeSet::new());
        while columns.len() < code.queries {
            columns.insert((coins.word() % code.length() as u64) as usize);
        }
        let columns = Vec::from_iter(columns);
        let matrices = counted(self.prover.open(&columns, heights)?, heights.len());
        for opened in &matrices {
            let values: Vec<_> = opened.values.iter().map(|&value| base_bytes(value)).collect();
            for bytes in [opened.salts.as_flattened(), values.as_flattened(), opened.siblings.as_flattened()]
            {
                self.absorb(bytes);
            }
        }
        Ok((columns, matrices))
    }

    /// Records that two values must be equal.
    pub fn require(&mut self, check: Check, left: Hidden, right: impl Into<Hidden>) {
        match self.zeros.iter_mut().find(|(other, _)| *other == check) {
            Some((_, zeros)) => zeros.push(left - right),
            None => self.zeros.push((check, vec![left - right])),
        }
    }

    /// Records that the pairs' products must add up to `sum`. One pad a pair, and one more.
    ///
    /// Each pair (a, b) sacrifices a pad m. The prover is held to `cross = sum of m * b` before e is
    /// drawn, and then shows each `e * a + m`, which m makes uniform. That leaves a linear equation,
    /// `sum of (e * a + m) * b = e * sum + cross`, which a false sum satisfies for one e at most.
    pub fn require_products(
        &mut self,
        check: Check,
        pairs: &[(Hidden, Hidden)],
        sum: impl Into<Hidden>,
    ) -> Result<(), Rejection> {
        let masks = self.spend(pairs.len()).map(Hidden::pad);
        let crossed: Vec<_> = masks.zip(pairs).map(|(mask, (_, b))| (mask, b.clone())).collect();
        let [cross] = self.receive(Secret::Products(&crossed))?;
        let [e] = self.draw();
        let masked: Vec<_> = pairs.iter().zip(crossed).map(|((a, _), (mask, _))| a * e + mask).collect();
        let shown = self.clear(Clear::Values(&masked), pairs.len())?;
        self.require(check, Hidden::combine(pairs.iter().map(|(_, b)| b), &shown), sum.into() * e + cross);
        for (masked, shown) in masked.into_iter().zip(shown) {
            self.require(check, masked, shown);
        }
        Ok(())
    }

    /// Records that a value must not be zero, and returns its inverse. Three pads.
    pub fn require_nonzero(&mut self, check: Check, value: &Hidden) -> Result<Hidden, Rejection> {
        let [inverse] = self.receive(Secret::Inverse(value))?;
        self.require_products(check, &[(inverse.clone(), value.clone())], Ext::ONE)?;
        Ok(inverse)
    }
}

/// A stored proof always gives the count that is asked for, so any other is a live prover's bug.
fn counted<T>(values: Vec<T>, count: usize) -> Vec<T> {
    assert_eq!(values.len(), count, "the prover must send as many values as it is asked for");
    values
}
