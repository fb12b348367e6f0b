//! Trees of fractions, with every node kept.

use zkv_core::field::{Base, Ext, PrimeCharacteristicRing};
use zkv_core::layout::{Layout, Small, Table};
use zkv_core::multilinear::Tensor;
use zkv_core::proof::{Layer, Leaves, Naming, Tree};
use zkv_core::valuation;

use crate::sumcheck::Sumcheck;
use crate::witness::{Witness, live_rows};
use crate::{Cheat, Fraction, Stage, segments};

/// The levels of a tree from the leaves up, and the tilts between them.
#[derive(Default)]
pub(crate) struct Nodes {
    levels: Vec<Vec<Fraction>>,
    tilts: Vec<Ext>,
}

impl Nodes {
    pub fn new(
        witness: &Witness,
        tree: &Tree,
        segment: usize,
        deficit: &dyn Fn() -> Ext,
        cheat: &mut Cheat,
    ) -> Self {
        let mut levels = vec![leaves_of(witness, &tree.leaves, segment)];
        for level in 0..=tree.tilts.len() {
            cheat.see(Stage::Nodes { tree: tree.leaves.id(), level, nodes: &mut levels[level], deficit });
            if let Some(&tilt) = tree.tilts.get(level) {
                let parent = |&[[p0, q0], [p1, q1]]: &[Fraction; 2]| [p0 * q1 + tilt * p1 * q0, q0 * q1];
                levels.push(levels[level].as_chunks().0.iter().map(parent).collect());
            }
        }
        Self { levels, tilts: tree.tilts.clone() }
    }

    pub fn root(&self) -> Fraction {
        self.levels[self.tilts.len()][0]
    }

    /// The sumcheck that takes a claim on this layer down to its children.
    pub fn sumcheck(&self, layer: &Layer) -> Sumcheck {
        let below = self.tilts.len() - 1 - layer.point.len();
        let (tilt, mix) = (self.tilts[below], layer.mix);
        let families = self.levels[below].as_chunks().0.iter().map(|&[[p0, q0], [p1, q1]]| [p0, q0, p1, q1]);
        Sumcheck::new(families, 2, move |[p0, q0, p1, q1]| p0 * q1 + tilt * p1 * q0 + mix * q0 * q1)
    }
}

/// The leaves of the tree that must have the same sum.
pub(crate) fn other_side(leaves: &Leaves) -> Leaves {
    match leaves.clone() {
        Leaves::Rows(naming) => Leaves::Cells(naming),
        Leaves::Cells(naming) => Leaves::Rows(naming),
        Leaves::Buckets { fold, pole } => Leaves::Sizes { fold, pole },
        Leaves::Sizes { fold, pole } => Leaves::Buckets { fold, pole },
        Leaves::Entries(small, pole) => Leaves::Values(small, pole),
        Leaves::Values(small, pole) => Leaves::Entries(small, pole),
    }
}

/// The sum of every segment's leaves, each times its weight, or as they are if there are no weights.
pub(crate) fn sum(witness: &Witness, tree: &Leaves, weights: Option<&[Vec<Ext>]>) -> Ext {
    let mut sum = Ext::ZERO;
    for segment in 0..witness.layout.shapes(tree.id()).len() {
        let leaves = leaves_of(witness, tree, segment).into_iter().enumerate();
        for (index, [p, q]) in leaves.filter(|(_, [p, _])| *p != Ext::ZERO) {
            sum += weights.map_or(Ext::ONE, |weights| weights[segment][index]) * p / q;
        }
    }
    sum
}

/// One segment's leaves, or all of a tree that segments do not have.
fn leaves_of(witness: &Witness, tree: &Leaves, segment: usize) -> Vec<Fraction> {
    let all = leaves(witness, tree);
    if Layout::SEGMENTED.contains(&tree.id()) {
        segments::part(witness.layout, segment, &all, tree.padding())
    } else {
        all
    }
}

fn leaves(witness: &Witness, leaves: &Leaves) -> Vec<Fraction> {
    let (layout, used) = (witness.layout, &witness.used);
    let folded = |fold: Ext, [size, gain, loss]: [Base; 3]| fold.square() * loss + fold * gain + size;
    match *leaves {
        Leaves::Rows(ref naming) => rows(witness, naming),
        Leaves::Cells(ref naming) => list(witness, leaves, |group, index| {
            let (class, within) = (index >> layout.group_bits, index % (1 << layout.group_bits));
            let bucket = (group << layout.group_bits) + within;
            let Some(&[train, val]) = witness.counts(bucket).get(class) else { return leaves.padding() };
            let top = naming.train * train + naming.val * val + used[Table::Share].ext(bucket, class);
            [top, naming.pole - Ext::from_usize(bucket) - naming.class * Ext::from_usize(class)]
        }),
        Leaves::Buckets { fold, pole } => list(witness, leaves, |group, index| {
            let bucket = (group << layout.group_bits) + index;
            let [gain, loss] = [0, 1].map(|column| used[Table::Coefficients][(bucket, column)]);
            [Ext::ONE, pole - folded(fold, [witness.size(bucket), gain, loss])]
        }),
        Leaves::Sizes { fold, pole } => {
            let sizes = (0..=layout.training_rows as i64).zip(valuation::coefficients(layout.fraction_bits));
            let public: Vec<_> = sizes.map(|(size, c)| [size, c.gain, c.loss].map(Base::from_i64)).collect();
            list(witness, leaves, |_, size| {
                let row = public.get(size).copied().unwrap_or_default();
                [used[Table::Uses][(size, 0)].into(), pole - folded(fold, row)]
            })
        }
        Leaves::Entries(small, pole) => {
            let entries = witness.entries(small);
            entries.places().map(|place| [Ext::ONE, pole - entries[place]]).collect()
        }
        Leaves::Values(small, pole) => {
            let tally = &used[Table::Tally(small)];
            list(witness, leaves, |_, index| {
                let top = if small == Small::Dots { tally.ext(index, 0) } else { tally[(index, 0)].into() };
                [top, pole - Base::from_i64(index as i64 - small.zero() as i64)]
            })
        }
    }
}

/// A padding row has no weight and no table's offset, but its key and label are read like any other's.
fn rows(witness: &Witness, naming: &Naming) -> Vec<Fraction> {
    let (layout, keys, by_row) = (witness.layout, &witness.keys, Tensor::at(&naming.point).all());
    let mut weights = vec![None; by_row.len()];
    for live in live_rows(layout) {
        weights[live.row] = Some(if live.trains { naming.train + by_row[live.row] } else { naming.val });
    }
    let leaf = |(row, table)| {
        let bottom = naming.pole - keys[(row, table)];
        let labelled = bottom - naming.class * witness.used[Table::Labels][(row, 0)];
        match weights[row] {
            _ if table >= layout.tables => [Ext::ZERO, bottom],
            Some(weight) => [weight, labelled - Ext::from_usize(table << layout.depth)],
            None => [Ext::ZERO, labelled],
        }
    };
    keys.places().map(leaf).collect()
}

/// The leaves of a tree over lists, from a function of the shard's number and the index in its list.
fn list(witness: &Witness, leaves: &Leaves, leaf: impl Fn(usize, usize) -> Fraction) -> Vec<Fraction> {
    let shape = witness.layout.shape(leaves.id());
    let mut all = Vec::new();
    for lane in 0..1 << shape.lane_bits {
        for shard in 0..1 << shape.shard_bits() {
            let (live, indices) = (shard < shape.shards.len(), (lane..).step_by(1 << shape.lane_bits));
            let leaf = |index| if live { leaf(shard, index) } else { leaves.padding() };
            all.extend(indices.take(1 << shape.row_bits).map(leaf));
        }
    }
    all
}
