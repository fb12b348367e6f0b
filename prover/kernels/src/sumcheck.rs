//! The prover's side of a sumcheck over dense tables.

use rayon::prelude::*;
use zkv_core::field::{Ext, Field, PrimeCharacteristicRing};

use crate::arithmetic::{Arithmetic, Exts, Scale, Words};
use crate::cpu::vectorised;
use crate::packed::{Pack, WIDTH, lane, pack, total};

/// Pairs of packs that are worth a task of their own.
const GRAIN: usize = 256;

/// N tables of one length, whose lowest variable is bound first.
///
/// While the tables are long, each lane holds one contiguous stretch of them, so that neighbours are
/// always in the same lane. Once they are short, every lane holds all of them.
pub struct Cube<const N: usize> {
    packs: Vec<[Pack; N]>,
    striped: bool,
}

impl<const N: usize> Cube<N> {
    /// Tables of `length` entries: a power of two, or else a multiple of `WIDTH * 2^rounds`.
    pub fn new(length: usize, entry: impl Fn(usize) -> [Ext; N] + Sync) -> Self {
        if length <= WIDTH {
            return Self {
                packs: (0..length).map(|index| entry(index).map(Pack::from)).collect(),
                striped: false,
            };
        }
        let stretch = length / WIDTH;
        let gather = |index| {
            let entries: [_; WIDTH] = std::array::from_fn(|lane| entry(lane * stretch + index));
            std::array::from_fn(|table| pack(|lane| entries[lane][table]))
        };
        Self { packs: (0..stretch).into_par_iter().with_min_len(GRAIN).map(gather).collect(), striped: true }
    }

    /// The coefficients of degree 1, 2 and 3 of this round's polynomial, whose degree is 2 or 3. The
    /// summand comes from `summand!`.
    pub fn round(
        &self,
        degree: usize,
        summand: impl Fn(&[[Pack; N]], usize) -> [Pack; 4] + Sync,
    ) -> [Ext; 3] {
        let sum =
            |packs| summand(packs, degree).map(|sum| if self.striped { total(sum) } else { lane(&sum, 0) });
        let [g0, g1, g2, g3] = self.packs.par_chunks(2 * GRAIN).map(sum).reduce(Default::default, add);
        let third_difference = g3 - g0 + (g1 - g2) * Ext::from_u8(3);
        let cubic = if degree == 3 { third_difference * Ext::from_u8(6).inverse() } else { Ext::ZERO };
        let square = (g2 - g1.double() + g0).halve() - cubic * Ext::from_u8(3);
        [g1 - g0 - square - cubic, square, cubic]
    }

    /// Binds the lowest variable.
    pub fn bind(&mut self, r: Ext) {
        let (r, mut folded) = (&Scale::new(r), vec![[Pack::ZERO; N]; self.packs.len() / 2]);
        folded.par_chunks_mut(GRAIN).zip(self.packs.par_chunks(2 * GRAIN)).for_each(|(folded, packs)| {
            fold(packs.as_flattened(), N, r, folded.as_flattened_mut());
        });
        self.packs = folded;
        if let (true, [last]) = (self.striped, self.packs.as_slice()) {
            *self = Self::new(WIDTH, |index| last.map(|pack| lane(&pack, index)));
        }
    }

    /// The tables' values, once every variable is bound.
    pub fn values(&self) -> [Ext; N] {
        self.packs[0].map(|pack| lane(&pack, 0))
    }
}

/// Writes `even + r * (odd - even)` for each pair of entries, an entry being a pack of each table.
fn fold(packs: &[Pack], tables: usize, r: &Scale, folded: &mut [Pack]) {
    vectorised!(
        |W| for (folded, pair) in folded.chunks_exact_mut(tables).zip(packs.chunks_exact(2 * tables)) {
            for ((folded, even), odd) in folded.iter_mut().zip(pair).zip(&pair[tables..]) {
                for part in W::parts() {
                    let even = Exts::load(even, part);
                    W::scale(r, Exts::load(odd, part) - even, even).store(folded, part);
                }
            }
        }
    );
}

/// A polynomial in the tables, written as a closure over [`Exts`], in the form that [`Cube::round`] takes.
macro_rules! summand {
    (|$tables:pat_param| $polynomial:expr) => {
        |packs, degree| {
            $crate::cpu::vectorised!(|W| $crate::sumcheck::sums::<W, _>(
                packs,
                degree,
                #[inline(always)]
                |$tables| $polynomial
            ))
        }
    };
}
pub(crate) use summand;

/// The summand's sums, lane by lane, with the lowest variable at each of 0 to `degree`.
#[inline(always)]
pub fn sums<W: Arithmetic, const N: usize>(
    packs: &[[Pack; N]],
    degree: usize,
    summand: impl Fn([Exts<W>; N]) -> Exts<W>,
) -> [Pack; 4] {
    let mut sums = [Pack::ZERO; 4];
    for [even, odd] in packs.as_chunks().0 {
        for part in W::parts() {
            let [mut at, mut step] = [[Exts::zero(); N]; 2];
            for table in 0..N {
                at[table] = Exts::load(&even[table], part);
                step[table] = Exts::load(&odd[table], part) - at[table];
            }
            for (x, sum) in sums[..=degree].iter_mut().enumerate() {
                (Exts::load(sum, part) + summand(at)).store(sum, part);
                for (at, &step) in at.iter_mut().zip(&step).filter(|_| x < degree) {
                    *at = *at + step;
                }
            }
        }
    }
    sums
}

/// The entry-wise sum.
pub fn add<const N: usize>(a: [Ext; N], b: [Ext; N]) -> [Ext; N] {
    std::array::from_fn(|index| a[index] + b[index])
}

/// A sum of products of two tables each, all of one length.
pub struct ProductSum(pub Vec<Cube<2>>);

impl ProductSum {
    /// As [`Cube::round`].
    pub fn round(&self) -> [Ext; 3] {
        self.0.par_iter().map(|term| term.round(2, summand!(|[a, b]| a * b))).reduce(Default::default, add)
    }

    /// Binds the lowest variable.
    pub fn bind(&mut self, r: Ext) {
        self.0.par_iter_mut().for_each(|term| term.bind(r));
    }
}
