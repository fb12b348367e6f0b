//! The field in vector registers, which multiply 32 bits by 32 and have no carries. Sums are kept as
//! limbs with room to grow, and reduced once.
//!
//! With t = 2^32, the modulus gives t^2 = t - 1 and t^3 = -1. So a sum that wraps has lost t - 1.

use std::ops::{Add, Sub};

use super::{Arithmetic, Exts, Quarters, Scale, Vector, WRAP};

/// `low + t * high`.
#[derive(Clone, Copy)]
pub struct Limbs<V> {
    low: V,
    high: V,
}

impl<V: Vector> Add for Limbs<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { low: self.low + other.low, high: self.high + other.high }
    }
}

impl<V: Vector> Sub for Limbs<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { low: self.low - other.low, high: self.high - other.high }
    }
}

/// A sum of products, as the sums of their limbs' products at 1, t and t^2. Each of those is kept as
/// its wrapped total and the total of its high halves.
#[derive(Clone, Copy)]
pub struct Columns<V>([[V; 2]; 3]);

impl<V: Vector> Columns<V> {
    #[inline(always)]
    fn add_at(&mut self, place: usize, product: V) {
        let [wrapped, highs] = self.0[place];
        self.0[place] = [wrapped + product, highs + product.down(32)];
    }

    /// The low limb may be negative. Both are below 2^50 in size.
    #[inline(always)]
    fn limbs(self) -> Limbs<V> {
        let [[w0, h0], [w1, h1], [w2, h2]] = self.0;
        let (ones, ts, squares, cubes) = (w0 - h0.up(32), h0 + w1 - h1.up(32), h1 + w2 - h2.up(32), h2);
        Limbs { low: ones - squares - cubes, high: ts + squares }
    }
}

/// The least word for the same element. Adding t - 1 takes the modulus away.
#[inline(always)]
fn least<V: Vector>(x: V) -> V {
    x + V::splat(!WRAP).below(x)
}

/// The sum in the field, for `y` no greater than the modulus.
#[inline(always)]
fn add_least<V: Vector>(x: V, y: V) -> V {
    let sum = x + y;
    sum + sum.below(x)
}

/// A word as three limbs of 22 bits.
#[inline(always)]
fn thirds<V: Vector>(x: V) -> [V; 3] {
    [x.lowest(22), x.down(22).lowest(22), x.down(44)]
}

/// The product of a number in [`thirds`] and one of a scale's three multipliers.
#[inline(always)]
fn times_thirds<V: Vector>(scale: &Scale, multiplier: usize, x: [V; 3]) -> Limbs<V> {
    let mut sum = V::splat(0).wide();
    for ([low, high], x) in scale.limbs[multiplier].iter().zip(&x) {
        sum = sum + Limbs { low: *x * V::load(&low.0), high: *x * V::load(&high.0) };
    }
    sum
}

/// The product of a number in [`thirds`] and one of the three multipliers. Its limbs are below 3 * 2^54.
#[inline(always)]
fn times_multiplier<V: Vector>(by: &Quarters, multiplier: usize, [x0, x1, x2]: [V; 3]) -> Limbs<V> {
    let [[l0, h0], [l1, h1], [l2, h2]] = by.limbs[multiplier];
    let low = x0 * V::splat(l0) + x1 * V::splat(l1) + x2 * V::splat(l2);
    Limbs { low, high: x0 * V::splat(h0) + x1 * V::splat(h1) + x2 * V::splat(h2) }
}

/// 2^48 times a sum whose limbs are positive and below 2^60. The result's are below 2^46 in size.
#[inline(always)]
fn turned<V: Vector>(Limbs { low, high }: Limbs<V>) -> Limbs<V> {
    // Sixteen bits of each limb make up a power of t, and then t^2 = t - 1 and t^3 = -1.
    let (of_t, of_square) = (low.up(16).lowest(32), low.down(16) + high.up(16).lowest(32));
    Limbs { low: V::splat(0) - of_square - high.down(16), high: of_t + of_square }
}

impl<V: Vector> Arithmetic for V {
    type Wide = Limbs<V>;
    type Products = Columns<V>;

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        add_least(self, least(other))
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        let other = least(other);
        self - other - self.below(other)
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let (x0, y0, x1, y1) = (self, other, self.high_factor(), other.high_factor());
        // The schoolbook's carries, each added where it cannot overflow.
        let ones = x0 * y0;
        let first = x1 * y0 + ones.down(32);
        let second = x0 * y1 + first.lowest(32);
        let (low, high) = (ones.lowest(32) + second.up(32), x1 * y1 + first.down(32) + second.down(32));
        let less_cubes = low - high.down(32);
        add_least(less_cubes - low.just_below(less_cubes), high * V::splat(WRAP))
    }

    #[inline(always)]
    fn wide(self) -> Limbs<V> {
        Limbs { low: self.lowest(32), high: self.down(32) }
    }

    #[inline(always)]
    fn times_small(self, small: Self) -> Limbs<V> {
        Limbs { low: self * small, high: self.high_factor() * small }
    }

    /// Both limbs must be below 2^62.
    #[inline(always)]
    fn reduce(Limbs { low, high }: Limbs<V>) -> Self {
        let sum = high.up(32) + (low + high.high_factor() * V::splat(WRAP));
        sum + sum.just_below(high.up(32))
    }

    #[inline(always)]
    fn no_products() -> Columns<V> {
        Columns([[V::splat(0); 2]; 3])
    }

    #[inline(always)]
    fn add_product(mut sum: Columns<V>, x: Self, y: Self) -> Columns<V> {
        let (x0, y0, x1, y1) = (x, y, x.high_factor(), y.high_factor());
        sum.add_at(0, x0 * y0);
        sum.add_at(1, x0 * y1);
        sum.add_at(1, x1 * y0);
        sum.add_at(2, x1 * y1);
        sum
    }

    #[inline(always)]
    fn reduce_both(once: Columns<V>, sevenfold: Columns<V>) -> Self {
        let Limbs { low, high } = sevenfold.limbs();
        // The modulus, as (1 + 2^53) + t * (t - 1 - 2^21), makes the low limb positive.
        let modulus = Limbs { low: V::splat(1 + (1 << 53)), high: V::splat(WRAP - (1 << 21)) };
        Self::reduce(once.limbs() + Limbs { low: low.up(3) - low, high: high.up(3) - high } + modulus)
    }

    #[inline(always)]
    fn quarter(by: &Quarters, [x0, x1, x2, x3]: [V; 4]) -> [V; 4] {
        // 2^27 times the modulus, with both limbs over 2^58, keeps every difference positive.
        let lift = Limbs { low: V::splat((1 << 58) + (1 << 27)), high: V::splat((1 << 59) - (3 << 26)) };
        let (once, thrice) = (times_multiplier(by, 0, thirds(x1)), times_multiplier(by, 2, thirds(x3)));
        let (first, second) = (once + thrice, turned(once + lift - thrice));
        let (kept, even) = (x0.wide() + lift, times_multiplier(by, 1, thirds(x2)));
        let (sum, difference) = (kept + even, kept - even);
        [
            V::reduce(sum + first),
            V::reduce(sum - first),
            V::reduce(difference + second),
            V::reduce(difference - second),
        ]
    }

    #[inline(always)]
    fn scale(scale: &Scale, Exts([x0, x1]): Exts<V>, Exts([low, high]): Exts<V>) -> Exts<V> {
        let (x0, x1) = (thirds(x0), thirds(x1));
        let shared = times_thirds(scale, 0, [x0[0] + x1[0], x0[1] + x1[1], x0[2] + x1[2]]);
        Exts([
            Self::reduce(low.wide() + shared + times_thirds(scale, 1, x1)),
            Self::reduce(high.wide() + shared + times_thirds(scale, 2, x0)),
        ])
    }
}
