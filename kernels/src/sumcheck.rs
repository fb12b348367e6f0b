//! The prover's side of a sumcheck over dense tables.

use rayon::prelude::*;
use zkv_core::field::{Ext, Field, PrimeCharacteristicRing};

use crate::packed::{Factor, Pack, WIDTH, lane, pack, total};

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

    /// The coefficients of degree 1, 2 and 3 of this round's polynomial, whose degree is 2 or 3.
    pub fn round(&self, degree: usize, summand: impl Fn(&[Pack; N]) -> Pack + Sync) -> [Ext; 3] {
        let sum = |packs: &[[Pack; N]]| {
            let mut sums = [Pack::ZERO; 4];
            for [even, odd] in packs.as_chunks().0 {
                let mut at = *even;
                sums[0] += summand(&at);
                for sum in &mut sums[1..=degree] {
                    at = std::array::from_fn(|table| at[table] + (odd[table] - even[table]));
                    *sum += summand(&at);
                }
            }
            sums.map(|sum| if self.striped { total(sum) } else { lane(&sum, 0) })
        };
        let [g0, g1, g2, g3] = self.packs.par_chunks(2 * GRAIN).map(sum).reduce(Default::default, add);
        let third_difference = g3 - g0 + (g1 - g2) * Ext::from_u8(3);
        let cubic = if degree == 3 { third_difference * Ext::from_u8(6).inverse() } else { Ext::ZERO };
        let square = (g2 - g1.double() + g0).halve() - cubic * Ext::from_u8(3);
        [g1 - g0 - square - cubic, square, cubic]
    }

    /// Binds the lowest variable.
    pub fn bind(&mut self, r: Ext) {
        let r = Factor::splat(r);
        let fold =
            |[even, odd]: &[[Pack; N]; 2]| std::array::from_fn(|i| even[i] + r.times(odd[i] - even[i]));
        self.packs = self.packs.as_chunks().0.par_iter().with_min_len(GRAIN).map(fold).collect();
        if let (true, [last]) = (self.striped, self.packs.as_slice()) {
            *self = Self::new(WIDTH, |index| last.map(|pack| lane(&pack, index)));
        }
    }

    /// The tables' values, once every variable is bound.
    pub fn values(&self) -> [Ext; N] {
        self.packs[0].map(|pack| lane(&pack, 0))
    }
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
        self.0.par_iter().map(|term| term.round(2, |&[a, b]| a * b)).reduce(Default::default, add)
    }

    /// Binds the lowest variable.
    pub fn bind(&mut self, r: Ext) {
        self.0.par_iter_mut().for_each(|term| term.bind(r));
    }
}
