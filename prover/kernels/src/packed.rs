//! Field elements side by side, laid out alike on every CPU.
//!
//! The operators here take one lane at a time, and serve the code that sets a kernel up. A hot loop
//! loads the packs into registers instead: see [`crate::arithmetic`].

use std::ops::{Add, Mul, Sub};

use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, join, split};

/// The lanes of a pack: one cache line of words, and the widest register.
pub const WIDTH: usize = 8;

/// [`WIDTH`] base elements.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Bases(pub [Base; WIDTH]);

/// [`WIDTH`] extension elements: their low halves, then their high halves.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Pack(pub [Bases; 2]);

impl Bases {
    /// Zero in every lane.
    pub const ZERO: Self = Self([Base::ZERO; WIDTH]);

    /// The elements `f(0)`, `f(1)` and so on.
    #[inline(always)]
    pub fn from_fn(f: impl FnMut(usize) -> Base) -> Self {
        Self(std::array::from_fn(f))
    }
}

impl Pack {
    /// Zero in every lane.
    pub const ZERO: Self = Self([Bases::ZERO; 2]);
    /// One in every lane.
    pub const ONE: Self = Self([Bases([Base::ONE; WIDTH]), Bases::ZERO]);
}

impl From<Base> for Bases {
    #[inline(always)]
    fn from(value: Base) -> Self {
        Self([value; WIDTH])
    }
}

impl From<Ext> for Pack {
    #[inline(always)]
    fn from(value: Ext) -> Self {
        Self(split(value).map(Bases::from))
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, |$x:ident: $left:ty, $y:ident: $right:ty| $result:expr) => {
        impl $trait<$right> for $left {
            type Output = Self;

            #[inline]
            fn $method(self, $y: $right) -> Self {
                let $x = self;
                $result
            }
        }
    };
}
operator!(Add, add, |x: Bases, y: Bases| Bases::from_fn(|lane| x.0[lane] + y.0[lane]));
operator!(Sub, sub, |x: Bases, y: Bases| Bases::from_fn(|lane| x.0[lane] - y.0[lane]));
operator!(Mul, mul, |x: Bases, y: Bases| Bases::from_fn(|lane| x.0[lane] * y.0[lane]));
operator!(Add, add, |x: Pack, y: Bases| Pack([x.0[0] + y, x.0[1]]));
operator!(Sub, sub, |x: Pack, y: Bases| Pack([x.0[0] - y, x.0[1]]));
operator!(Mul, mul, |x: Pack, y: Bases| Pack([x.0[0] * y, x.0[1] * y]));
operator!(Add, add, |x: Pack, y: Pack| Pack([x.0[0] + y.0[0], x.0[1] + y.0[1]]));
operator!(Sub, sub, |x: Pack, y: Pack| Pack([x.0[0] - y.0[0], x.0[1] - y.0[1]]));
operator!(Mul, mul, |x: Pack, y: Pack| pack(|index| lane(&x, index) * lane(&y, index)));
operator!(Mul, mul, |x: Pack, y: Ext| x * Pack::from(y));

/// The pack whose lanes are `f(0)`, `f(1)` and so on.
#[inline]
pub fn pack(f: impl Fn(usize) -> Ext) -> Pack {
    let mut pack = Pack::ZERO;
    for lane in 0..WIDTH {
        [pack.0[0].0[lane], pack.0[1].0[lane]] = split(f(lane));
    }
    pack
}

/// Packs a list, with zeros after its end.
pub fn pack_all(values: &[Ext]) -> impl Iterator<Item = Pack> {
    values.chunks(WIDTH).map(|chunk| pack(|lane| chunk.get(lane).copied().unwrap_or(Ext::ZERO)))
}

/// One lane.
#[inline]
pub fn lane(Pack([low, high]): &Pack, lane: usize) -> Ext {
    join(low.0[lane], high.0[lane])
}

/// Every lane of every pack.
pub fn unpack(packs: &[Pack]) -> impl Iterator<Item = Ext> {
    packs.iter().flat_map(|pack| (0..WIDTH).map(move |index| lane(pack, index)))
}

/// The sum of the lanes.
pub fn total(pack: Pack) -> Ext {
    unpack(&[pack]).sum()
}

/// The pack with these low and high halves.
#[inline(always)]
pub fn from_halves(halves: [Bases; 2]) -> Pack {
    Pack(halves)
}

/// A factor, with the part of each product that depends on it alone worked out.
#[derive(Clone, Copy)]
pub struct Factor {
    pub low: Bases,
    pub high: Bases,
    pub seven_high: Bases,
}

impl Factor {
    /// A factor for each lane.
    pub fn new(Pack([low, high]): Pack) -> Self {
        Self { low, high, seven_high: high * Base::from_u8(7).into() }
    }

    /// The same factor in every lane.
    #[inline]
    pub fn splat(value: Ext) -> Self {
        let [low, high] = split(value);
        Self { low: low.into(), high: high.into(), seven_high: (high * Base::from_u8(7)).into() }
    }

    /// The factor itself.
    #[inline]
    pub fn pack(&self) -> Pack {
        Pack([self.low, self.high])
    }

    /// `self * x`, for a base-field x.
    #[inline]
    pub fn times_base(&self, x: Bases) -> Pack {
        self.pack() * x
    }
}
