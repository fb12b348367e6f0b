//! The real prover: it answers each of the verifier's questions as it is asked.

mod by_cells;
mod by_keys;
mod commitments;
mod crew;
mod forks;
mod gathering;
mod grinding;
mod holders;
mod masking;
mod slices;
mod sums;

use std::collections::VecDeque;
use std::ops::Range;

use rayon::prelude::*;
use zkv_core::field::{Coins, Ext, PrimeCharacteristicRing};
use zkv_core::keys::{Root, VoucherHash};
use zkv_core::layout::{Step, Table};
use zkv_core::market::{Receipt, Voucher};
use zkv_core::merkle::{self, Opened};
use zkv_core::multilinear::dot;
use zkv_core::proof::{
    self, Clear, Commit, End, FiatShamir, Fork, Gathering, Prover, Puzzle, Secret, Transcript,
};
use zkv_core::{MAX_PROOF_BYTES, Rejection, Verified, valuation};
use zkv_kernels::internal::{inverse, products};
use zkv_kernels::{Command, Job, Module, Reply};

use self::commitments::Results;
use self::crew::Crew;
use self::gathering::Gatherer;
use self::holders::SharedTree;
use self::masking::Masking;
use self::slices::Slices;
use self::sums::Summing;
use crate::progress::Clock;
use crate::{Fleet, Observer, Outcome, ProveError, Secrets, Tuning, witness};

/// Makes the proof. Unless the fleet is `trusted`, the receipts are held to it.
pub(crate) fn run(
    job: &Job,
    secrets: &Secrets,
    fleet: &mut dyn Fleet,
    trusted: bool,
    tuning: Tuning,
    observer: &mut dyn Observer,
) -> Result<Outcome, ProveError> {
    let statement = job.statement();
    witness::check_size(statement)?;
    if !secrets.belong_to(statement) {
        return Err(ProveError::Secrets);
    }
    let mut crew = Crew { job, fleet, tuning, clock: Clock::new(observer) };
    commitments::check_parties(&mut crew)?;
    let masking = Masking::new(job, secrets.masks());
    let Results { scores, totals, largest_bucket } = Results::work_out(&mut crew)?;
    let receipt = |(provider, scores)| Receipt {
        fingerprint: statement.fingerprint(),
        name: statement.roster().party(provider).party.name.clone(),
        secret: secrets.party(provider).clone(),
        score_key: secrets.scores(provider),
        scores,
    };
    let receipts: Vec<Receipt> = scores.into_iter().enumerate().map(receipt).collect();

    let vouchers = receipts.iter().map(Receipt::voucher).collect();
    let (slices, climb, forked, gatherer, summing, failure) = Default::default();
    let mut driver =
        Driver { crew, masking, totals, vouchers, slices, climb, forked, gatherer, summing, failure };
    let mut recorder = Recorder { transcript: FiatShamir::new(statement), proof: proof::header(statement) };
    let mut expected = None;
    let verdict = rayon::in_place_scope(|scope| {
        // The driver mostly waits for its shards, so the roots that providers will expect are made meanwhile.
        if !trusted {
            scope.spawn(|_| {
                let roots = |receipt| zkv_kernels::score_roots(statement.terms(), receipt);
                expected = Some(receipts.par_iter().map(roots).collect());
            });
        }
        proof::converse(statement, &mut driver, &mut recorder)
    });
    let Verified { pool, score_roots, .. } =
        verdict.map_err(|rejection| driver.failure.take().unwrap_or(ProveError::Rejected(rejection)))?;
    if expected.is_some_and(|expected: Vec<Vec<Root>>| expected != score_roots) {
        return Err(ProveError::Receipts);
    }
    if recorder.proof.len() > MAX_PROOF_BYTES {
        return Err(ProveError::TooLarge(recorder.proof.len()));
    }
    Ok(Outcome { proof: recorder.proof, receipts, pool, largest_bucket, times: driver.crew.clock.finish() })
}

/// A transcript that keeps what it hears. That is the proof.
struct Recorder {
    transcript: FiatShamir,
    proof: Vec<u8>,
}

impl Transcript for Recorder {
    fn absorb(&mut self, message: &[u8]) {
        self.proof.extend_from_slice(message);
        self.transcript.absorb(message);
    }

    fn squeeze(&mut self) -> Coins {
        self.transcript.squeeze()
    }
}

struct Driver<'a, 'f, 'o> {
    crew: Crew<'a, 'f, 'o>,
    masking: Masking,
    /// By provider.
    totals: Vec<i64>,
    vouchers: Vec<Voucher>,
    slices: Slices,
    climb: Option<SharedTree>,
    /// What the forks have yet to send.
    forked: VecDeque<Ext>,
    gatherer: Option<Gatherer>,
    summing: Summing,
    /// Why the driver gave up, which the verifier has no word for.
    failure: Option<ProveError>,
}

impl Driver<'_, '_, '_> {
    fn give_up(&mut self, failure: ProveError) -> Rejection {
        self.failure = Some(failure);
        Rejection::Abandoned
    }

    fn secret(&mut self, secret: Secret) -> Result<Vec<Ext>, ProveError> {
        const NO_TREE: &str = "a tree's root is asked for first";
        let (crew, pads) = (&mut self.crew, &self.masking.pads);
        Ok(match secret {
            Secret::Root(tree) => self.climb.insert(SharedTree::grow(crew, tree)?).root().to_vec(),
            Secret::LayerRound { layer, bound } => {
                self.climb.as_mut().expect(NO_TREE).round(crew, layer, bound)?.to_vec()
            }
            Secret::Children { layer, bound } => {
                self.climb.as_mut().expect(NO_TREE).children(crew, layer, bound)?.to_vec()
            }
            Secret::Round { sum, bound } => {
                self.summing.round(crew, &mut self.slices, &self.totals, sum, bound)?.to_vec()
            }
            Secret::Query(query) => vec![dot(self.slices.columns(crew, &query.slice)?, &query.columns)],
            Secret::Products(pairs) => vec![products(pairs, pads)],
            Secret::Inverse(value) => vec![inverse(value, pads)],
            Secret::Evaluations(point) => {
                let layout = crew.layout();
                let height = |shard| {
                    layout.matrices[layout.matrices_of(shard)].iter().map(|matrix| matrix.rows.len()).sum()
                };
                let mut evaluations =
                    crew.elements(crew.all(), Command::Evaluate(point.to_vec()), height)?.concat();
                evaluations.push(self.masking.opening_mask_at(point));
                evaluations
            }
        })
    }

    fn gather(&mut self, gathering: &Gathering, bound: Option<&[Ext]>) -> Result<Vec<Ext>, ProveError> {
        let Some(bound) = bound else {
            return Ok(vec![self.gatherer.insert(Gatherer::new(&mut self.crew, gathering)?).sum]);
        };
        let gatherer = self.gatherer.as_mut().expect("the sum is asked for first");
        gatherer.round(&mut self.crew, gathering, bound).map(Vec::from)
    }

    /// A round always has three coefficients, of which a quadratic one sends two.
    fn pad(
        &mut self,
        values: Result<Vec<Ext>, ProveError>,
        pads: Range<usize>,
    ) -> Result<Vec<Ext>, Rejection> {
        let values = values.map_err(|failure| self.give_up(failure))?;
        Ok(values.into_iter().zip(&self.masking.pads[pads]).map(|(value, &pad)| value + pad).collect())
    }

    fn open_all(&mut self, columns: &[usize]) -> Result<Vec<Opened>, ProveError> {
        let layout = self.crew.layout();
        if !self.crew.tuning.batched {
            for (number, table) in std::mem::take(&mut self.summing.queried).into_iter().enumerate() {
                self.open_alone(number, table, columns)?;
            }
        }
        let siblings = merkle::siblings(layout.code.length_bits(), columns).len();
        let whole = |shard, reply| {
            let Reply::Opened(opened) = reply else { return None };
            let sizes =
                opened.iter().map(|opened| (opened.salts.len(), opened.values.len(), opened.siblings.len()));
            let matrices = layout.matrices[layout.matrices_of(shard)].iter();
            sizes
                .eq(matrices.map(|matrix| (columns.len(), columns.len() * matrix.rows.len(), siblings)))
                .then_some(opened)
        };
        let opened = self.crew.collect(self.crew.all(), Command::Open(columns.to_vec()), whole)?;
        Ok(opened.into_iter().flatten().chain([self.masking.open(self.crew.job, columns)]).collect())
    }

    /// The work of one more opening, of the shards that hold one table.
    fn open_alone(&mut self, number: usize, table: Table, columns: &[usize]) -> Result<(), ProveError> {
        let (layout, mut coins) = (self.crew.layout(), self.masking.committed.key.coins("ablation", number));
        let mut draw = |count| (0..count).map(|_| coins.ext()).collect();
        let (point, weights) = (draw(layout.code.width_bits), draw(layout.height()));
        for command in [Command::Evaluate(point), Command::Combine(weights), Command::Open(columns.to_vec())]
        {
            self.crew.collect(layout.holders(table), command, |_, _| Some(()))?;
        }
        grinding::solve(Puzzle { seed: [(); 4].map(|()| coins.word()), bits: layout.code.grinding_bits });
        Ok(())
    }
}

impl Prover for Driver<'_, '_, '_> {
    fn commit(&mut self, commit: Commit, _: usize) -> Result<Vec<Root>, Rejection> {
        let mut roots =
            commitments::commit(&mut self.crew, commit).map_err(|failure| self.give_up(failure))?;
        roots.extend((commit.step() == Step::Results).then(|| self.masking.committed.root()));
        Ok(roots)
    }

    fn pool(&mut self) -> Result<u64, Rejection> {
        Ok(valuation::pool(&self.totals))
    }

    fn padded(&mut self, secret: Secret, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        if !self.forked.is_empty() {
            return Ok(self.forked.drain(..pads.len()).collect());
        }
        let values = self.secret(secret);
        self.pad(values, pads)
    }

    fn fork(&mut self, forks: &[Fork], segment: usize) -> Result<(), Rejection> {
        if segment == 0 {
            let sent = forks::run(&mut self.crew, forks, &self.masking.pads);
            self.forked = sent.map_err(|failure| self.give_up(failure))?;
        }
        Ok(())
    }

    fn gathered(
        &mut self,
        gathering: &Gathering,
        bound: Option<&[Ext]>,
        pads: Range<usize>,
    ) -> Result<Vec<Ext>, Rejection> {
        let values = self.gather(gathering, bound);
        self.pad(values, pads)
    }

    fn commit_spread(&mut self, ends: &[End], _: usize) -> Result<Vec<Root>, Rejection> {
        let gather = Command::GatherSpreadAt(ends.to_vec());
        commitments::commit_spread(&mut self.crew, gather).map_err(|failure| self.give_up(failure))
    }

    fn clear(&mut self, clear: Clear, count: usize) -> Result<Vec<Ext>, Rejection> {
        if !self.forked.is_empty() {
            return Ok(self.forked.drain(..count).collect());
        }
        Ok(match clear {
            Clear::Values(values) => values.iter().map(|value| value.value(&self.masking.pads)).collect(),
            Clear::Combination(weights) => {
                let (command, mask) = (Command::Combine(weights.to_vec()), self.masking.opening_mask());
                self.crew.add_up(self.crew.all(), command, mask).map_err(|failure| self.give_up(failure))?
            }
            Clear::Forms(forms) => forms.iter().map(|form| form.linear(&self.masking.pad_mask)).collect(),
            Clear::Pads(scale) => self.masking.reveal_pads(scale),
        })
    }

    fn voucher_hashes(&mut self, pads: Range<usize>) -> Result<Vec<VoucherHash>, Rejection> {
        let padded = self.vouchers.iter().zip(&self.masking.pads[pads]).enumerate();
        Ok(padded.map(|(index, (voucher, &pad))| voucher.hash(index, pad)).collect())
    }

    fn masked_totals(&mut self, scale: Ext, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        let padded = self.totals.iter().zip(&self.masking.pads[pads]);
        Ok(padded.map(|(&total, &pad)| scale * Ext::from_i64(total) + pad).collect())
    }

    fn nonce(&mut self, puzzle: Puzzle) -> Result<u64, Rejection> {
        Ok(grinding::solve(puzzle))
    }

    fn open(&mut self, columns: &[usize], _: &[usize]) -> Result<Vec<Opened>, Rejection> {
        self.crew.clock.enter(Module::Opening);
        self.open_all(columns).map_err(|failure| self.give_up(failure))
    }
}
