//! Turns a layer's sum into an inner product.
//!
//! Two sibling rows become one *unit* `[X | Y]`, whose inner product is the sum over lanes of
//! `eq(lane) * (p + mix * q)` for their parent. In general
//!
//! ```text
//! X = [eq * (p0 + mix * q0), eq * tilt * p1]        Y = [q1, q0]
//! ```
//!
//! Where all numerators are one, a single product does, give or take a constant that the filler shares:
//!
//! ```text
//! X = [eq * (1 + mix * q0)]                         Y = [q1 + tilt / mix]
//! ```

use p3_field::batch_multiplicative_inverse;
use zkv_core::field::{Ext, Field, PrimeCharacteristicRing};
use zkv_core::layout::Shape;
use zkv_core::multilinear::Tensor;
use zkv_core::proof::{Layer, Leaves, Tree};

use super::fillers;
use super::rows::quarters;
use crate::arithmetic::{Exts, Words};
use crate::cpu::vectorised;
use crate::packed::{Factor, Pack, pack_all, unpack};

/// One layer's challenges, ready for its lanes.
#[derive(Clone)]
pub struct LayerMix {
    /// The level of the children. Leaves are at zero.
    pub level: usize,
    /// The layer's point, without its coordinates for the lanes.
    pub point: Vec<Ext>,
    pub(super) mix: Ext,
    pub(super) tilt: Ext,
    /// Whether the children are leaves with numerator one.
    pub(super) single: bool,
    pub(super) filler: [Ext; 2],
    weights: Vec<Ext>,
    /// For each pack of lanes: eq, eq * mix and eq * tilt. They are zero past the last lane.
    pub(super) factors: Vec<[Factor; 3]>,
}

impl LayerMix {
    /// For a layer below the lanes' own, of a tree whose stored lanes have these indices.
    pub fn new(tree: &Tree, shape: &Shape, lanes: &[usize], layer: &Layer) -> Self {
        let level = shape.bits() - 1 - layer.point.len();
        let (point, lane_point) = layer.point.split_at(layer.point.len() - shape.lane_bits);
        let (all, mix, tilt) = (Tensor::at(lane_point).all(), layer.mix, tree.tilts[level]);
        let weights: Vec<Ext> = lanes.iter().map(|&lane| all[lane]).collect();
        let factors = pack_all(&weights).map(|eq| [eq, eq * mix, eq * tilt].map(Factor::new)).collect();
        let single = level == 0 && matches!(tree.leaves, Leaves::Entries(..));
        Self {
            level,
            point: point.to_vec(),
            mix,
            tilt,
            single,
            filler: fillers(tree)[level],
            weights,
            factors,
        }
    }

    /// The packs in a unit.
    pub(super) fn unit_length(&self) -> usize {
        self.factors.len() * if self.single { 2 } else { 4 }
    }

    /// The rows that a unit has in its unpacked form, times the lanes.
    pub fn unit_elements(&self) -> usize {
        self.unit_length() / self.factors.len() * self.weights.len()
    }

    /// Rewrites `[p0 | q0 | p1 | q1]` as a unit.
    pub(super) fn apply(&self, rows: &mut [Pack]) {
        let [p0, q0, p1, q1] = quarters(rows);
        vectorised!(|W| for (index, [eq, mixed, tilted]) in self.factors.iter().enumerate() {
            let (p0, q0, p1, q1) = (&mut p0[index], &mut q0[index], &mut p1[index], &mut q1[index]);
            for part in W::parts() {
                let even = Exts::<W>::load(q0, part);
                Exts::combine([(eq, Exts::load(p0, part)), (mixed, even)], part).store(p0, part);
                Exts::combine([(tilted, Exts::<W>::load(p1, part))], part).store(q0, part);
                Exts::<W>::load(q1, part).store(p1, part);
                even.store(q1, part);
            }
        });
    }

    /// The unit of two fillers.
    pub(super) fn filler_unit(&self) -> Vec<Pack> {
        let [p, q] = self.filler;
        let x = |value: Ext| self.factors.iter().map(move |[eq, ..]| eq.pack() * value);
        let y = |value: Ext| self.factors.iter().map(move |_| Pack::from(value));
        if self.single {
            x(p + self.mix * q).chain(y(q + self.tilt * self.mix.inverse())).collect()
        } else {
            x(p + self.mix * q).chain(x(self.tilt * p)).chain(y(q)).chain(y(q)).collect()
        }
    }

    /// A unit without the lanes that only pad its packs, so that it is the same on any CPU.
    pub(super) fn unpack(&self, unit: &[Pack]) -> Vec<Ext> {
        unit.chunks(self.factors.len()).flat_map(|row| unpack(row).take(self.weights.len())).collect()
    }

    /// The inverse of [`LayerMix::unpack`].
    pub(super) fn pack(&self, unit: &[Ext]) -> Vec<Pack> {
        unit.chunks(self.weights.len()).flat_map(pack_all).collect()
    }

    /// Each lane's `[p0, q0, p1, q1]`, from an unpacked unit.
    pub fn children(&self, unit: &[Ext]) -> Vec<[Ext; 4]> {
        let (rows, inverses): (Vec<_>, _) =
            (unit.chunks(self.weights.len()).collect(), batch_multiplicative_inverse(&self.weights));
        let (unmix, untilt) = (self.mix.inverse(), self.tilt.inverse());
        let lane = |(lane, &inverse): (usize, &Ext)| match *rows {
            [x, y] => {
                [Ext::ONE, (x[lane] * inverse - Ext::ONE) * unmix, Ext::ONE, y[lane] - self.tilt * unmix]
            }
            [x0, x1, q1, q0] => {
                [x0[lane] * inverse - self.mix * q0[lane], q0[lane], x1[lane] * inverse * untilt, q1[lane]]
            }
            _ => unreachable!("a unit has two rows or four"),
        };
        inverses.iter().enumerate().map(lane).collect()
    }
}
