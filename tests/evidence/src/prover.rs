//! The plain prover's answers to the verifier's questions.

use std::ops::Range;
use std::rc::Rc;

use zkv_core::field::{Base, Ext, Field, PrimeCharacteristicRing};
use zkv_core::keys::{Key, Root, VoucherHash};
use zkv_core::layout::{Small, Step};
use zkv_core::market::Voucher;
use zkv_core::merkle::{Opened, Salt};
use zkv_core::multilinear::{Tensor, dot};
use zkv_core::proof::{
    Clear, Commit, End, FiatShamir, Fork, Gathering, Layer, Leaves, Prover, Puzzle, Secret, Sum, Transcript,
    Tree,
};
use zkv_core::{Rejection, Verified};

use crate::matrix::{self, Matrix};
use crate::secrets::{self, Hiding};
use crate::sheet::Sheets;
use crate::sumcheck::Sumcheck;
use crate::trees::{self, Nodes};
use crate::witness::Witness;
use crate::{Cheat, Foreseen, Market, Mask, Reach, Sealed, Stage, Vouching, record};

/// What came of one try at a proof.
pub struct Attempt {
    /// The file.
    pub proof: Vec<u8>,
    /// The verdict of the verifier that the prover spoke to.
    pub verdict: Result<Verified, Rejection>,
    /// How many of the named checks are false, as only the prover can tell.
    pub false_checks: usize,
}

impl Market {
    /// Commits, seals and proves.
    pub fn prove(&self, mut cheat: Cheat) -> Attempt {
        let sealed = self.seal(&mut cheat);
        Plain::new(&sealed, cheat).attempt(&mut FiatShamir::new(&sealed.statement))
    }

    /// The same, but under coins that are the same every time.
    pub fn prove_foreseeing(&self, mut cheat: Cheat) -> Attempt {
        Plain::new(&self.seal(&mut cheat), cheat).attempt(&mut Foreseen::new(0))
    }
}

/// The plain prover.
pub struct Plain<'a, 'c> {
    sealed: &'a Sealed,
    cheat: Cheat<'c>,
    witness: Witness<'a>,
    master: Key,
    hiding: Hiding,
    masks: Matrix,
    /// For each matrix so far: as it is committed, and as it would be from the tables in use.
    matrices: Vec<Option<[Rc<Matrix>; 2]>>,
    /// For each segment, the weight of each dot product in the spread.
    spread: Vec<Vec<Ext>>,
    /// The segment of the latest fork.
    segment: usize,
    nodes: Nodes,
    sumcheck: Option<Sumcheck>,
    /// The pads that have been added to messages.
    spent: Vec<usize>,
    false_checks: usize,
    vouchers: Vec<Voucher>,
}

impl<'a, 'c> Plain<'a, 'c> {
    /// Works out the results.
    pub fn new(sealed: &'a Sealed, mut cheat: Cheat<'c>) -> Self {
        let master = secrets::master(&sealed.statement, &sealed.openings);
        let key = master.derive("masks", 0);
        let mut hiding = Hiding::new(&sealed.layout, &key);
        match cheat.without {
            Some(Mask::Opening) => hiding.opening.fill(Ext::ZERO),
            Some(Mask::OfPads) => hiding.of_pads.fill(Ext::ZERO),
            Some(mask @ (Mask::Pads | Mask::Sacrifices)) => {
                // Which pad serves which end follows from the statement, so a rehearsal shows it.
                let mut rehearsal = Plain::new(sealed, Cheat::default());
                rehearsal.attempt(&mut Foreseen::new(0));
                for (index, pad) in hiding.pads.iter_mut().enumerate() {
                    if rehearsal.spent.binary_search(&index).is_ok() == (mask == Mask::Pads) {
                        *pad = Ext::ZERO;
                    }
                }
            }
            _ => {}
        }
        let mut prover = Self {
            sealed,
            witness: Witness::new(sealed, &mut cheat),
            masks: Matrix::commit_masks(&sealed.layout, &hiding, &key, &cheat),
            matrices: vec![None; sealed.matrices.len()],
            spread: Vec::new(),
            segment: 0,
            nodes: Nodes::default(),
            sumcheck: None,
            spent: Vec::new(),
            false_checks: 0,
            vouchers: Vec::new(),
            cheat,
            master,
            hiding,
        };
        prover.commit_step(Step::Statement);
        prover
    }

    /// Holds the whole conversation.
    pub fn attempt(&mut self, transcript: &mut dyn Transcript) -> Attempt {
        let (proof, verdict) = record(&self.sealed.statement, self, transcript);
        Attempt { proof, verdict, false_checks: self.false_checks }
    }

    /// After an attempt in a format that has them, the vouchers that were hashed.
    pub fn vouchers(&self) -> &[Voucher] {
        &self.vouchers
    }

    /// Once all is committed: each matrix's rows of coefficients and its salts, and last the masks'.
    pub fn committed(&self) -> impl Iterator<Item = (&[Vec<Base>], &[Salt])> {
        let matrices = self.matrices.iter().flatten().map(|[committed, _]| &**committed);
        matrices.chain([&self.masks]).map(|matrix| (&matrix.rows[..], &matrix.salts[..]))
    }

    fn commit_step(&mut self, step: Step) -> Vec<Root> {
        let (Sealed { layout, openings, matrices: of_parties, .. }, mut roots) = (self.sealed, Vec::new());
        let Witness { used, committed, .. } = &self.witness;
        for (index, matrix) in layout.matrices.iter().enumerate().filter(|(_, matrix)| matrix.step == step) {
            let key = secrets::matrix_key(layout, openings, &self.master, index);
            let mut commit = |sheets| Rc::new(Matrix::commit(layout, matrix, sheets, &key, &mut self.cheat));
            let real = of_parties[index].clone().unwrap_or_else(|| commit(committed));
            let same = matrix.tables.iter().all(|&table| used[table] == committed[table]);
            let feigned = if same { real.clone() } else { commit(used) };
            roots.push(real.root());
            self.matrices[index] = Some([real, feigned]);
        }
        roots
    }

    /// The tables from which the operator answers at this point of the proof.
    fn sheets(&self, reach: Reach) -> &Sheets {
        if reach <= self.cheat.reach { &self.witness.used } else { &self.witness.committed }
    }

    /// The matrices from which it answers.
    fn matrices(&self, reach: Reach) -> impl Iterator<Item = &Matrix> {
        self.matrices.iter().flatten().map(move |pair| &*pair[usize::from(reach <= self.cheat.reach)])
    }

    /// Every matrix row's values, without its blinding.
    fn values(&self) -> Vec<&[Base]> {
        let rows = self.matrices(Reach::Evaluations).flat_map(|matrix| &matrix.rows);
        rows.map(|row| &row[self.sealed.layout.code.queries..]).collect()
    }

    fn grow(&mut self, tree: &Tree) -> Vec<Ext> {
        let (witness, spread) = (&self.witness, &self.spread);
        // Dot products have the spread's weights, which their own tree scales to start at one.
        let weights =
            |leaves: &Leaves| matches!(leaves, Leaves::Entries(Small::Dots, _)).then_some(&spread[..]);
        let sum = |leaves: &Leaves| trees::sum(witness, leaves, weights(leaves));
        let deficit = || {
            let scale = weights(&tree.leaves).map_or(Ext::ONE, |weights| weights[self.segment][0]);
            (sum(&trees::other_side(&tree.leaves)) - sum(&tree.leaves)) / scale
        };
        self.nodes = Nodes::new(witness, tree, self.segment, &deficit, &mut self.cheat);
        self.nodes.root().to_vec()
    }

    /// The running sumcheck with its latest challenge bound, or a new one if there has been none.
    fn advance(&mut self, bound: &[Ext], start: impl FnOnce(&Self) -> Sumcheck) -> &Sumcheck {
        let Some(&r) = bound.last() else {
            let sumcheck = start(self);
            return self.sumcheck.insert(sumcheck);
        };
        let sumcheck = self.sumcheck.as_mut().expect("a sumcheck is running");
        sumcheck.bind(r);
        sumcheck
    }

    fn layer(&mut self, layer: &Layer, bound: &[Ext]) -> &Sumcheck {
        self.advance(bound, |prover| prover.nodes.sumcheck(layer))
    }

    fn start(&self, sum: Sum) -> Sumcheck {
        let layout = &self.sealed.layout;
        match sum {
            Sum::Weight { point, mix } => Sumcheck::weight(&self.witness, point, mix),
            Sum::Pool { point, mix } => Sumcheck::pool(&self.witness.used, point, mix),
            Sum::Product(slices) => Sumcheck::product(layout, self.sheets(Reach::Answers), slices),
            Sum::Claims(queries) => Sumcheck::claims(layout, &self.values(), queries),
        }
    }

    fn pad(&mut self, values: Vec<Ext>, pads: Range<usize>) -> Vec<Ext> {
        self.spent.extend(pads.clone());
        values.into_iter().zip(&self.hiding.pads[pads]).map(|(value, &pad)| value + pad).collect()
    }

    fn secret(&mut self, secret: Secret) -> Vec<Ext> {
        let pads = &self.hiding.pads;
        match secret {
            Secret::Root(tree) => self.grow(tree),
            Secret::LayerRound { layer, bound } => {
                self.layer(layer, bound).round(&layer.point[bound.len() + 1..])
            }
            Secret::Children { layer, bound } => self.layer(layer, bound).end(),
            Secret::Round { sum, bound } => self.advance(bound, |prover| prover.start(sum)).round(&[]),
            Secret::Query(query) => {
                let sheet = &self.sheets(Reach::Answers)[query.slice.table];
                vec![dot(&sheet.slice(&self.sealed.layout, &query.slice), &query.columns)]
            }
            Secret::Products(pairs) => vec![pairs.iter().map(|(a, b)| a.value(pads) * b.value(pads)).sum()],
            Secret::Inverse(value) => vec![value.value(pads).try_inverse().unwrap_or(Ext::ZERO)],
            Secret::Evaluations(point) => {
                let at = Tensor::at(point).all();
                let evaluate = |row: &[Base]| at.iter().zip(row).map(|(&weight, &x)| weight * x).sum();
                self.values().into_iter().map(evaluate).chain([dot(&at, &self.hiding.opening)]).collect()
            }
        }
    }
}

impl Prover for Plain<'_, '_> {
    fn commit(&mut self, commit: Commit, _: usize) -> Result<Vec<Root>, Rejection> {
        match commit {
            Commit::Results => return Ok([self.commit_step(Step::Results), vec![self.masks.root()]].concat()),
            Commit::Share { point } => self.witness.add_share(point, &mut self.cheat),
            Commit::Spread { point } => {
                self.spread = self.witness.add_spread(&[(point, Ext::ONE)], &mut self.cheat)
            }
        }
        Ok(self.commit_step(commit.step()))
    }

    fn pool(&mut self) -> Result<u64, Rejection> {
        Ok(self.witness.pool)
    }

    fn padded(&mut self, secret: Secret, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        let mut values = self.secret(secret);
        self.cheat.see(Stage::Secret(secret, &mut values));
        Ok(self.pad(values, pads))
    }

    fn fork(&mut self, _: &[Fork], segment: usize) -> Result<(), Rejection> {
        self.segment = segment;
        Ok(())
    }

    fn gathered(
        &mut self,
        gathering: &Gathering,
        bound: Option<&[Ext]>,
        pads: Range<usize>,
    ) -> Result<Vec<Ext>, Rejection> {
        let reach = if self.cheat.reaches_gatherings { Reach::Results } else { Reach::Answers };
        let start =
            |prover: &Self| Sumcheck::gathering(&prover.sealed.layout, prover.sheets(reach), gathering);
        let values = match bound {
            None => vec![start(self).sum()],
            Some(bound) => self.advance(bound, start).round(&[]),
        };
        Ok(self.pad(values, pads))
    }

    fn commit_spread(&mut self, ends: &[End], _: usize) -> Result<Vec<Root>, Rejection> {
        let ends = Vec::from_iter(ends.iter().map(|end| (&end.point[..], end.weight)));
        self.spread = self.witness.add_spread(&ends, &mut self.cheat);
        Ok(self.commit_step(Step::Spread))
    }

    fn clear(&mut self, clear: Clear, _: usize) -> Result<Vec<Ext>, Rejection> {
        let Hiding { pads, of_pads, .. } = &self.hiding;
        let mut values = match clear {
            Clear::Values(values) => values.iter().map(|value| value.value(pads)).collect(),
            Clear::Combination(weights) => {
                matrix::combine(self.matrices(Reach::Combination), weights, &self.masks)
            }
            Clear::Forms(forms) => {
                self.false_checks = forms.iter().filter(|form| form.value(pads) != Ext::ZERO).count();
                forms.iter().map(|form| form.linear(of_pads)).collect()
            }
            Clear::Pads(scale) => self.masks.masked_pads(scale).concat(),
        };
        self.cheat.see(Stage::Clear(clear, &mut values, pads));
        Ok(values)
    }

    fn voucher_hashes(&mut self, pads: Range<usize>) -> Result<Vec<VoucherHash>, Rejection> {
        let (statement, mut pads) = (&self.sealed.statement, self.hiding.pads[pads].to_vec());
        let voucher = |(index, &total): (usize, &i64)| {
            let name = statement.roster().party(index).party.name.clone();
            Voucher::new(statement.fingerprint(), name, total, &self.master.derive("scores", index))
        };
        self.vouchers = self.witness.totals.iter().enumerate().map(voucher).collect();
        self.cheat.see_vouching(Vouching::Hashed { vouchers: &mut self.vouchers, pads: &mut pads });
        Ok(self
            .vouchers
            .iter()
            .zip(pads)
            .enumerate()
            .map(|(index, (voucher, pad))| voucher.hash(index, pad))
            .collect())
    }

    fn masked_totals(&mut self, scale: Ext, pads: Range<usize>) -> Result<Vec<Ext>, Rejection> {
        self.spent.extend(pads.clone());
        let padded = self.witness.totals.iter().zip(&self.hiding.pads[pads]);
        let mut masked = Vec::from_iter(padded.map(|(&total, &pad)| scale * Ext::from_i64(total) + pad));
        self.cheat.see_vouching(Vouching::Masked { scale, totals: &mut masked });
        Ok(masked)
    }

    fn nonce(&mut self, puzzle: Puzzle) -> Result<u64, Rejection> {
        let mut nonce = solve(puzzle);
        self.cheat.see(Stage::Nonce(puzzle, &mut nonce));
        Ok(nonce)
    }

    fn open(&mut self, columns: &[usize], _: &[usize]) -> Result<Vec<Opened>, Rejection> {
        let matrices = self.matrices(Reach::Columns).chain([&self.masks]);
        let mut opened: Vec<_> = matrices.map(|matrix| matrix.open(columns)).collect();
        self.cheat.see(Stage::Opened(&mut opened));
        Ok(opened)
    }
}

/// The least nonce that solves a puzzle.
pub(crate) fn solve(puzzle: Puzzle) -> u64 {
    (0..1 << 32).find(|&nonce| puzzle.is_solved_by(nonce)).expect("no puzzle is that hard")
}
