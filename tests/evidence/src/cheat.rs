//! The ways in which a test can bend the plain prover.

use zkv_core::field::{Base, Ext};
use zkv_core::layout::{Small, Table, TreeId};
use zkv_core::market::Voucher;
use zkv_core::merkle::Opened;
use zkv_core::proof::{Clear, Puzzle, Secret};

use crate::Sheet;

/// A numerator and a denominator.
pub type Fraction = [Ext; 2];

/// Something that the prover has just computed, and has not yet used.
pub enum Stage<'a> {
    /// A party's table, before the party commits to it.
    Party(Table, &'a mut Sheet),
    /// A table that the operator will work from. A party's stays committed as it was.
    Table(Table, &'a mut Sheet),
    /// A table as it will be committed. The operator goes on working from the unchanged one.
    Committed(Table, &'a mut Sheet),
    /// Small integers, row by lane, as their tree and all else will have them.
    Entries(Small, &'a mut Sheet),
    /// The same integers, as only their tally and the keys will have them.
    Tallied(Small, &'a mut Sheet),
    /// The keys, row by table.
    Keys(&'a mut Sheet),
    /// The providers' totals.
    Totals(&'a mut Vec<i64>),
    /// The pool.
    Pool(&'a mut u64),
    /// One level of a tree, before the levels above it are added up. Segments' trees come in their order.
    Nodes {
        /// The tree.
        tree: TreeId,
        /// The height of these nodes. The leaves' is zero.
        level: usize,
        /// The nodes.
        nodes: &'a mut [Fraction],
        /// What the sum of the tree's true leaves lacks to balance its other side.
        deficit: &'a dyn Fn() -> Ext,
    },
    /// A matrix's codewords, before their columns are hashed. The matrix goes by its first table.
    Codewords(Table, &'a mut [Vec<Base>]),
    /// Secret values, before they are padded.
    Secret(Secret<'a>, &'a mut [Ext]),
    /// Values that are sent as they are, and all the pads.
    Clear(Clear<'a>, &'a mut [Ext], &'a [Ext]),
    /// A puzzle's least solution.
    Nonce(Puzzle, &'a mut u64),
    /// The opened columns of every matrix, and last of the masks.
    Opened(&'a mut [Opened]),
}

/// The same, of the step that format 2 adds.
#[non_exhaustive]
pub enum Vouching<'a> {
    /// What is about to be hashed.
    Hashed {
        /// Each provider's voucher. The prover hands out these.
        vouchers: &'a mut [Voucher],
        /// A copy of each one's committed pad.
        pads: &'a mut [Ext],
    },
    /// What is about to be shown.
    Masked {
        /// The challenge.
        scale: Ext,
        /// Each true total times the scale, plus its committed pad.
        totals: &'a mut [Ext],
    },
}

/// How far the operator carries the tables that it works from, where they are not the committed ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// Into the results and the trees.
    #[default]
    Results,
    /// Also into its answers to queries.
    Answers,
    /// Also into the opening's sumcheck and the rows' evaluations.
    Evaluations,
    /// Also into the revealed combination.
    Combination,
    /// Also into the opened columns.
    Columns,
}

/// A kind of randomness that hides something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mask {
    /// The pads that are added to messages.
    Pads,
    /// The pads that are sacrificed to check products.
    Sacrifices,
    /// The row that is added to the revealed combination.
    Opening,
    /// The rows that are added to the revealed pads.
    OfPads,
    /// The random coefficients in each row of a table.
    Blinding,
    /// The random coefficients in each row of pads or masks.
    BlindingOfMasks,
    /// The salts of the leaves.
    Salts,
}

type Edit<'a> = Box<dyn FnMut(&mut Stage) + 'a>;
type VouchingEdit<'a> = Box<dyn FnMut(&mut Vouching) + 'a>;

/// How a prover departs from the protocol. The default does not.
#[derive(Default)]
pub struct Cheat<'a> {
    edits: Vec<Edit<'a>>,
    vouching: Option<VouchingEdit<'a>>,
    pub(crate) reach: Reach,
    pub(crate) reaches_gatherings: bool,
    pub(crate) without: Option<Mask>,
}

impl<'a> Cheat<'a> {
    /// Shows every stage to `edit`.
    pub fn new(edit: impl FnMut(&mut Stage) + 'a) -> Self {
        Self::default().and(edit)
    }

    /// Then shows every stage to this `edit` as well.
    pub fn and(mut self, edit: impl FnMut(&mut Stage) + 'a) -> Self {
        self.edits.push(Box::new(edit));
        self
    }

    /// Shows the vouchers' step to `edit`.
    pub fn vouching(self, edit: impl FnMut(&mut Vouching) + 'a) -> Self {
        Self { vouching: Some(Box::new(edit)), ..self }
    }

    /// Carries the lie this far.
    pub fn reaching(self, reach: Reach) -> Self {
        Self { reach, ..self }
    }

    /// Carries the lie into the sumchecks that gather the segments' claims, whatever else it reaches.
    pub fn reaching_gatherings(self) -> Self {
        Self { reaches_gatherings: true, ..self }
    }

    /// Puts zeros in place of one kind of mask.
    pub fn without(self, mask: Option<Mask>) -> Self {
        Self { without: mask, ..self }
    }

    pub(crate) fn see_vouching(&mut self, mut stage: Vouching) {
        self.vouching.iter_mut().for_each(|edit| edit(&mut stage));
    }

    pub(crate) fn see(&mut self, mut stage: Stage) {
        self.edits.iter_mut().for_each(|edit| edit(&mut stage));
    }
}
