//! What the trees do to whole rows of packs.

use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::multilinear::Tensor;

use crate::arithmetic::{Arithmetic, Exts, Scale, Words};
use crate::cpu::vectorised;
use crate::packed::Pack;

/// A weighted sum of neighbouring rows or units.
#[derive(Clone, Copy)]
pub(super) enum Blend<'a> {
    /// Their extension, with its lowest variables at this point.
    At(&'a [Ext]),
    /// The second of two, less the first.
    Step,
}

impl Blend<'_> {
    pub fn weights(self) -> Vec<Ext> {
        match self {
            Self::At(point) => Tensor::at(point).all(),
            Self::Step => vec![Ext::NEG_ONE, Ext::ONE],
        }
    }
}

/// The four rows of two siblings, or of their unit.
pub(super) fn quarters(rows: &mut [Pack]) -> [&mut [Pack]; 4] {
    let mut quarters = rows.chunks_exact_mut(rows.len() / 4);
    std::array::from_fn(|_| quarters.next().expect("there are four"))
}

/// `row += scale * step`.
pub(super) fn add_scaled(row: &mut [Pack], scale: &Scale, step: &[Pack]) {
    vectorised!(|W| for (pack, step) in row.iter_mut().zip(step) {
        for part in W::parts() {
            W::scale(scale, Exts::load(step, part), Exts::load(pack, part)).store(pack, part);
        }
    });
}

/// `row -= other`.
pub(super) fn subtract(row: &mut [Pack], other: &[Pack]) {
    vectorised!(|W| for (pack, other) in row.iter_mut().zip(other) {
        for part in W::parts() {
            (Exts::<W>::load(pack, part) - Exts::load(other, part)).store(pack, part);
        }
    });
}

/// Writes `[p | q]` from `[p0 | q0 | p1 | q1]`. No tilt is a tilt of one.
pub(super) fn add_siblings(children: &[Pack], tilt: Option<&Scale>, parent: &mut [Pack]) {
    let packs = parent.len() / 2;
    let [p0, q0, p1, q1] = [0, 1, 2, 3].map(|row| &children[row * packs..][..packs]);
    let (p, q) = parent.split_at_mut(packs);
    let tilted = tilt.map_or(p1, |tilt| {
        q.fill(Pack::ZERO);
        add_scaled(q, tilt, p1);
        q
    });
    vectorised!(|W| for index in 0..packs {
        for part in W::parts() {
            let even = (Exts::<W>::load(&p0[index], part), Exts::load(&q1[index], part));
            let odd = (Exts::load(&tilted[index], part), Exts::load(&q0[index], part));
            Exts::sum_of_products([even, odd]).store(&mut p[index], part);
        }
    });
    vectorised!(|W| for ((q, q0), q1) in q.iter_mut().zip(q0).zip(q1) {
        for part in W::parts() {
            (Exts::<W>::load(q0, part) * Exts::load(q1, part)).store(q, part);
        }
    });
}
