//! The lowest levels of a range check, straight from its 16-bit entries.
//!
//! Take each entry as its *depth* below the greatest, and let z be the pole less that greatest. A leaf is
//! then `1 / (z + a)`, and the parent of two with depths a and b is
//!
//! ```text
//! p = z (1 + tilt) + tilt a + b        q = z^2 + z (a + b) + a b
//! ```
//!
//! So each row of a unit of the two lowest layers is linear in a, b and ab. Binding a variable only
//! weighs those terms, and a product with a small integer costs an eighth of one in the extension.

use p3_field::PrimeField64;
use zkv_core::field::{Ext, Field, PrimeCharacteristicRing, split};
use zkv_core::proof::Tree;

use super::pairs::Make;
use super::rows::{Blend, quarters};
use super::{Entries, LayerMix};
use crate::arithmetic::{Arithmetic, Exts, Unreduced, Words};
use crate::cpu::vectorised;
use crate::packed::{Pack, WIDTH, pack};

/// The greatest entry.
const TOP: i16 = i16::MAX;

/// The depths of one part of a pack.
#[inline(always)]
fn depths<W: Words>(entries: &[i16; WIDTH], part: usize) -> W {
    W::from_fn(|lane| (entries[part + lane] ^ TOP).cast_unsigned().into())
}

fn z(tree: &Tree) -> Ext {
    tree.leaves.padding()[1] - Ext::from_i16(TOP)
}

/// Writes a row of leaves. Only a tree of two rows needs them as field elements.
pub(super) fn leaves(entries: &Entries, pole: Ext, row: usize, p: &mut [Pack], q: &mut [Pack]) {
    p.fill(Pack::ONE);
    for (q, entries) in q.iter_mut().zip(entries.packs(row)) {
        *q = pack(|lane| pole - Ext::from_i16(entries[lane]));
    }
}

/// Level two. With `e1`, `e2` and so on for the elementary symmetric polynomials in some depths,
///
/// ```text
/// q = z^4 + z^3 e1 + z^2 e2 + z e3 + e4                in all four
/// p = sum over leaves of weight (z^3 + z^2 e1 + z e2 + e3)   in the other three
/// ```
///
/// where a leaf's weight is the product of its tilts. An `e2` or `e3` is cut in two, so that each factor is small.
pub(super) struct Grandparents<'a> {
    entries: &'a Entries,
    /// The constants.
    p: Term,
    q: Term,
    /// The coefficients of e1, of the parts of e2 and of the parts of e3: in p for each leaf, and then in q.
    terms: [[Term; 5]; 5],
}

/// An element's halves, to be put in every lane.
type Term = [u64; 2];

/// Where an integer of up to twice as many bits is cut.
const CUT: u32 = 25;

impl<'a> Grandparents<'a> {
    pub fn new(entries: &'a Entries, tree: &Tree) -> Self {
        let (z, [low, high]) = (z(tree), [tree.tilts[0], tree.tilts[1]]);
        let term = |value: Ext| split(value).map(|half| half.as_canonical_u64());
        let (weights, place) = ([Ext::ONE, low, high, low * high], Ext::from_u32(1 << CUT));
        let terms =
            |scale: Ext| [z.square(), z, z * place, Ext::ONE, place].map(|factor| term(scale * factor));
        let [a, b, c, d] = weights;
        let (p, q) = (term(z.cube() * (a + b + c + d)), term(z.square().square()));
        Self { entries, p, q, terms: [a, b, c, d, z].map(terms) }
    }

    /// Writes one row's numerators and denominators.
    pub fn fill(&self, row: usize, p: &mut [Pack], q: &mut [Pack]) {
        let ([of_a, of_b, of_c, of_d, of_q], packs) = (&self.terms, p.len());
        let [a, b, c, d] = [0, 1, 2, 3].map(|leaf| &self.entries.packs(4 * row + leaf)[..packs]);
        vectorised!(|W| for (index, (p, q)) in p.iter_mut().zip(q).enumerate() {
            for part in W::parts() {
                let (a, b) = (depths::<W>(&a[index], part), depths::<W>(&b[index], part));
                let (c, d) = (depths::<W>(&c[index], part), depths::<W>(&d[index], part));
                let ((left, ab), (right, cd)) = ((a + b, a * b), (c + d, c * d));
                let all = [left + right, ab + cd + left * right, ab * right + cd * left];
                plus(Unreduced::new(splat(&self.q)), of_q, all).plus_base(ab * cd).reduce().store(q, part);

                // The first leaf's weight is one, so its e3 needs no product.
                let sum = Unreduced::new(splat(&self.p)).plus_base(b * cd).plus(splat(&of_a[0]), b + right);
                let sum = plus_parts(sum, &of_a[1..], b * right + cd);
                let sum = plus(sum, of_b, [a + right, a * right + cd, a * cd]);
                let sum = plus(sum, of_c, [d + left, d * left + ab, d * ab]);
                plus(sum, of_d, [c + left, c * left + ab, c * ab]).reduce().store(p, part);
            }
        });
    }
}

#[inline(always)]
fn splat<W: Arithmetic>(&[low, high]: &Term) -> Exts<W> {
    Exts([W::splat(low), W::splat(high)])
}

#[inline(always)]
fn plus<W: Arithmetic>(sum: Unreduced<W>, terms: &[Term; 5], [e1, e2, e3]: [W; 3]) -> Unreduced<W> {
    plus_parts(plus_parts(sum.plus(splat(&terms[0]), e1), &terms[1..], e2), &terms[3..], e3)
}

#[inline(always)]
fn plus_parts<W: Arithmetic>(sum: Unreduced<W>, terms: &[Term], value: W) -> Unreduced<W> {
    sum.plus(splat(&terms[0]), value.lowest(CUT)).plus(splat(&terms[1]), value.down(CUT))
}

#[inline(always)]
fn begin<W: Arithmetic>(constant: &Pack, part: usize) -> Unreduced<W> {
    Unreduced::new(Exts::load(constant, part))
}

/// A row of X and a row of Y, as sums over the units that are blended into one. Each of those units
/// gives two depths, and from them M small integers for X and N for Y.
struct Form<const M: usize, const N: usize> {
    /// X has a factor for each lane, so its constants and coefficients go pack by pack.
    x_constants: Vec<Pack>,
    x_terms: Vec<[Pack; M]>,
    y_constant: Pack,
    y_terms: Vec<[Pack; N]>,
}

/// Entries, two rows for each unit that is blended.
type Rows<'a> = Vec<[&'a [[i16; WIDTH]]; 2]>;

impl<const M: usize, const N: usize> Form<M, N> {
    /// From the constant and the coefficients of a single unit's X, less its factor eq, and of its Y.
    fn new(mix: &LayerMix, blend: Blend, x: (Ext, [Ext; M]), y: (Ext, [Ext; N])) -> Self {
        let (weights, eqs) = (blend.weights(), || mix.factors.iter().map(|[eq, ..]| eq.pack()));
        let whole: Ext = weights.iter().copied().sum();
        let x_terms = |eq: Pack| weights.iter().map(move |&weight| x.1.map(|term| eq * (term * weight)));
        Self {
            x_constants: eqs().map(|eq| eq * (x.0 * whole)).collect(),
            x_terms: eqs().flat_map(x_terms).collect(),
            y_constant: (y.0 * whole).into(),
            y_terms: weights.iter().map(|&weight| y.1.map(|term| (term * weight).into())).collect(),
        }
    }

    /// For the blend with this index, where a unit covers `span` rows and the two are `offset` rows into it.
    fn rows<'a>(&self, entries: &'a Entries, index: usize, span: usize, offset: usize) -> Rows<'a> {
        let units = index * self.y_terms.len()..(index + 1) * self.y_terms.len();
        units.map(|unit| [0, 1].map(|row| entries.packs(span * unit + offset + row))).collect()
    }

    #[inline(always)]
    fn write<W: Arithmetic>(
        &self,
        rows: &Rows,
        [x, y]: [&mut [Pack]; 2],
        smalls: impl Fn(W, W) -> ([W; M], [W; N]),
    ) {
        let x_forms = self.x_constants.iter().zip(self.x_terms.chunks_exact(rows.len()));
        for (index, ((x, y), (x_constant, x_terms))) in x.iter_mut().zip(y).zip(x_forms).enumerate() {
            for part in W::parts() {
                let (mut x_sum, mut y_sum) = (begin::<W>(x_constant, part), begin::<W>(&self.y_constant, 0));
                for (([a, b], x_terms), y_terms) in rows.iter().zip(x_terms).zip(&self.y_terms) {
                    let (for_x, for_y) = smalls(depths(&a[index], part), depths(&b[index], part));
                    for (term, &small) in x_terms.iter().zip(&for_x) {
                        x_sum = x_sum.plus(Exts::load(term, part), small);
                    }
                    for (term, &small) in y_terms.iter().zip(&for_y) {
                        y_sum = y_sum.plus(Exts::load(term, 0), small);
                    }
                }
                x_sum.reduce().store(x, part);
                y_sum.reduce().store(y, part);
            }
        }
    }
}

/// The small integers of a parent's denominator: a + b, and ab in two halves.
#[inline(always)]
fn symmetric<W: Words>(a: W, b: W) -> [W; 3] {
    [a + b, (a * b).lowest(16), (a * b).down(16)]
}

/// What makes the units of layer zero or one, blended. `mix.rs` says what their rows are.
pub(super) fn units<'a>(
    entries: &'a Entries,
    tree: &Tree,
    layer: &LayerMix,
    blend: Blend,
) -> Box<dyn Make + 'a> {
    let (z, tilt, mix, one, half) = (z(tree), tree.tilts[0], layer.mix, Ext::ONE, Ext::from_u32(1 << 16));
    if layer.level == 0 {
        let form = Form::new(layer, blend, (one + mix * z, [mix]), (z + tilt * mix.inverse(), [one]));
        return Box::new(move |index, unit, _| {
            let (rows, (x, y)) = (form.rows(entries, index, 2, 0), unit.split_at_mut(unit.len() / 2));
            vectorised!(|W| form.write::<W>(
                &rows,
                [x, y],
                #[inline(always)]
                |a, b| ([a], [b])
            ));
        });
    }
    let (p, q) = (z + z * tilt, (z.square(), [z, one, half]));
    let even = Form::new(layer, blend, (p + mix * q.0, [tilt + mix * z, one + mix * z, mix, mix * half]), q);
    let odd = Form::new(layer, blend, (layer.tilt * p, [layer.tilt * tilt, layer.tilt]), q);
    Box::new(move |index, unit, _| {
        let [x0, x1, q1, q0] = quarters(unit);
        let rows = even.rows(entries, index, 4, 0);
        vectorised!(|W| even.write::<W>(
            &rows,
            [x0, q0],
            #[inline(always)]
            |a, b| {
                let [sum, low, high] = symmetric(a, b);
                ([a, b, low, high], [sum, low, high])
            }
        ));
        let rows = odd.rows(entries, index, 4, 2);
        vectorised!(|W| odd.write::<W>(
            &rows,
            [x1, q1],
            #[inline(always)]
            |a, b| ([a, b], symmetric(a, b))
        ));
    })
}
