//! The operations of `plain.rs` for x86-64, whose vector instructions have no carries. There a
//! reduction costs about as much as a product, so these add up 32-bit limbs and reduce once.
//!
//! With t = 2^32, the modulus gives t^2 = t - 1 and t^3 = -1.

use p3_field::PrimeField64;
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, root_of_seven, split};

use super::words::Words;
use crate::packed::{Bases, Pack, from_halves, halves};

/// `low + t * high`.
#[derive(Clone, Copy)]
struct Wide {
    low: Words,
    high: Words,
}

impl Wide {
    #[inline(always)]
    fn of(bases: Bases) -> Self {
        Self { low: Words::of(bases).lowest(32), high: Words::of(bases).down(32) }
    }

    /// Adds `small * (low + t * high)`.
    #[inline(always)]
    fn plus(self, small: Words, [low, high]: [Words; 2]) -> Self {
        Self { low: self.low + small * low, high: self.high + small * high }
    }

    /// Both limbs must be below 2^62.
    #[inline(always)]
    fn reduce(self) -> Bases {
        let rest = self.low + self.high.high_factor() * Words::splat(u32::MAX.into());
        self.high.up(32).add_in_field(rest).bases()
    }

    /// Both limbs may be 2^52 at most in size, and the low one negative.
    #[inline(always)]
    fn reduce_signed(self) -> Bases {
        // The modulus, as (1 + 2^53) + t * (t - 1 - 2^21).
        let (low, high) = (Words::splat(1 + (1 << 53)), Words::splat((1 << 32) - 1 - (1 << 21)));
        Self { low: self.low + low, high: self.high + high }.reduce()
    }
}

/// A factor that many products share, multiplied out for each 22-bit limb of the other factor.
pub struct Scale([[[Words; 2]; 6]; 2]);

impl Scale {
    pub fn new(value: Ext) -> Self {
        let limbs = |half: usize, limb: usize| {
            let unit = if limb < 3 { Ext::ONE } else { root_of_seven() };
            let word = split(value * unit * Base::from_u64(1 << (22 * (limb % 3))))[half].as_canonical_u64();
            [Words::splat(word), Words::splat(word >> 32)]
        };
        Self([0, 1].map(|half| std::array::from_fn(|limb| limbs(half, limb))))
    }

    /// `self * x + plus`.
    #[inline(always)]
    pub fn mul_add(&self, x: Pack, plus: Pack) -> Pack {
        let (x, plus) = (halves(x), halves(plus));
        let (mut low, mut high) = (Wide::of(plus[0]), Wide::of(plus[1]));
        for (half, x) in x.into_iter().enumerate() {
            let word = Words::of(x);
            for (limb, small) in
                [word.lowest(22), word.down(22).lowest(22), word.down(44)].into_iter().enumerate()
            {
                low = low.plus(small, self.0[0][3 * half + limb]);
                high = high.plus(small, self.0[1][3 * half + limb]);
            }
        }
        from_halves([low.reduce(), high.reduce()])
    }
}

/// `plus + factor * small + extra`, for `small` below 2^24 and `extra` below 2^32.
#[inline(always)]
pub fn affine(plus: Pack, factor: Pack, small: Bases, extra: Bases) -> Pack {
    let (plus, [low, high], small) = (halves(plus), halves(factor), Words::of(small));
    let mut low = Wide::of(plus[0]).plus(small, [Words::of(low), Words::of(low).high_factor()]);
    let high = Wide::of(plus[1]).plus(small, [Words::of(high), Words::of(high).high_factor()]);
    low.low = low.low + Words::of(extra);
    from_halves([low.reduce(), high.reduce()])
}

/// A sum of products, as the sums of their limbs' products at 1, t and t^2. Each of those is kept as
/// its wrapped total and the total of its high halves.
#[derive(Clone, Copy)]
struct Columns([[Words; 2]; 3]);

impl Columns {
    #[inline(always)]
    fn new() -> Self {
        Self([[Words::splat(0); 2]; 3])
    }

    #[inline(always)]
    fn add(&mut self, x: Bases, y: Bases) {
        let (x0, y0) = (Words::of(x), Words::of(y));
        let (x1, y1) = (x0.high_factor(), y0.high_factor());
        self.add_at(0, x0 * y0);
        self.add_at(1, x0 * y1);
        self.add_at(1, x1 * y0);
        self.add_at(2, x1 * y1);
    }

    #[inline(always)]
    fn add_at(&mut self, place: usize, product: Words) {
        let [wrapped, highs] = self.0[place];
        self.0[place] = [wrapped + product, highs + product.down(32)];
    }

    #[inline(always)]
    fn wide(self) -> Wide {
        let [[w0, h0], [w1, h1], [w2, h2]] = self.0;
        let (ones, ts, squares, cubes) = (w0 - h0.up(32), h0 + w1 - h1.up(32), h1 + w2 - h2.up(32), h2);
        Wide { low: ones - squares - cubes, high: ts + squares }
    }
}

/// The sum of at most 2^14 products, lane by lane. It takes three passes, for want of registers.
#[inline(always)]
pub fn inner_product(x: &[Pack], y: &[Pack]) -> Pack {
    let (mut lows, mut highs, mut crossed) = (Columns::new(), Columns::new(), Columns::new());
    for (&x, &y) in x.iter().zip(y) {
        lows.add(halves(x)[0], halves(y)[0]);
    }
    for (&x, &y) in x.iter().zip(y) {
        highs.add(halves(x)[1], halves(y)[1]);
    }
    let (lows, highs) = (lows.wide(), highs.wide());
    let low =
        Wide { low: lows.low + highs.low.up(3) - highs.low, high: lows.high + highs.high.up(3) - highs.high };
    for (&x, &y) in x.iter().zip(y) {
        crossed.add(halves(x)[0], halves(y)[1]);
        crossed.add(halves(x)[1], halves(y)[0]);
    }
    from_halves([low.reduce_signed(), crossed.wide().reduce_signed()])
}
