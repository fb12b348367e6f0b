//! Every path that this CPU has, against Plonky3's arithmetic.

use std::cell::RefCell;

use zkv_core::field::{Ext, join};
use zkv_core::keys::Key;

use super::extension::inner_product_in;
use super::*;
use crate::packed::{Bases, Factor, Pack, pack, total, unpack};

/// Eight words in plain integers: the width of AVX-512, on any CPU.
#[derive(Clone, Copy)]
struct Eight([u64; 8]);

impl Eight {
    fn zip(self, other: Self, f: impl Fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|lane| f(self.0[lane], other.0[lane])))
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $lane:expr) => {
        impl $trait for Eight {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.zip(other, $lane)
            }
        }
    };
}
operator!(Add, add, u64::wrapping_add);
operator!(Sub, sub, u64::wrapping_sub);
operator!(Mul, mul, |x, y| (x & WRAP) * (y & WRAP));

impl Words for Eight {
    const LANES: usize = 8;

    fn splat(word: u64) -> Self {
        Self([word; 8])
    }

    fn load(from: &[Base]) -> Self {
        Self(std::array::from_fn(|lane| p3_field::PrimeField64::as_canonical_u64(&from[lane])))
    }

    fn store(self, to: &mut [Base]) {
        to[..8].copy_from_slice(&self.0.map(Base::new));
    }

    fn down(self, bits: u32) -> Self {
        Self(self.0.map(|word| word >> bits))
    }

    fn lowest(self, bits: u32) -> Self {
        Self(self.0.map(|word| word % (1 << bits)))
    }
}

impl Vector for Eight {
    fn up(self, bits: u32) -> Self {
        Self(self.0.map(|word| word << bits))
    }

    fn below(self, other: Self) -> Self {
        self.zip(other, |x, y| if x < y { WRAP } else { 0 })
    }
}

/// Calls a generic function with each kind of register that can run here.
macro_rules! on_every_path {
    ($check:ident) => {
        $check::<Scalar>();
        $check::<Eight>();
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            Avx2::run($check::<Avx2>);
        }
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx512bw") {
            Avx512::run($check::<Avx512>);
        }
        #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
        Neon::run($check::<Neon>);
    };
}

/// Elements whose words are often at the edges of a limb or of the field, reduced or not.
fn awkward(count: usize, seed: usize) -> Vec<Pack> {
    const EDGES: [u64; 8] = [0, 1, WRAP, 1 << 32, 1 << 63, !WRAP, !WRAP + 1, u64::MAX];
    let coins = RefCell::new(Key::new([4; 32]).coins("test", seed));
    let word = || {
        let word = coins.borrow_mut().word();
        Base::new(EDGES.get(word as usize % 12).copied().unwrap_or(word))
    };
    (0..count).map(|_| pack(|_| join(word(), word()))).collect()
}

fn lanes(pack: Pack) -> Vec<Ext> {
    unpack(&[pack]).collect()
}

fn operations<W: Arithmetic>() {
    for seed in 0..1000 {
        let [x, y, z] = awkward(3, seed)[..] else { unreachable!() };
        let (c, [x0, x1]) = (lanes(z)[0], x.0);
        let small = |lane: usize| [0, (1 << 29) - 2, 1, 54321][(seed + lane) % 4];
        let expected = [
            x + y,
            x - y,
            x * y,
            x * y + y * z,
            x * z + y * x,
            x * c + y,
            x + y * Bases::from_fn(|lane| Base::new(small(lane))) + x0,
            y * x1,
        ];
        let mut results = [Pack::ZERO; 8];
        for part in W::parts() {
            let (factors, scale) = ([x, y].map(Factor::new), Scale::new(c));
            let [x, y, z] = [x, y, z].map(|pack| Exts::<W>::load(&pack, part));
            let small = W::from_fn(|lane| small(part + lane));
            let parts = [
                x + y,
                x - y,
                x * y,
                Exts::sum_of_products([(x, y), (y, z)]),
                Exts::combine([(&factors[0], z), (&factors[1], x)], part),
                W::scale(&scale, x, y),
                Unreduced::new(x).plus(y, small).plus_base(x.0[0]).reduce(),
                Exts(y.0.map(|half| half.times(x.0[1]))),
            ];
            parts.iter().zip(&mut results).for_each(|(value, result)| value.store(result, part));
        }
        assert_eq!(results.map(lanes), expected.map(lanes), "{}", std::any::type_name::<W>());
    }
}

#[test]
fn every_path_gives_what_the_field_does() {
    on_every_path!(operations);
}

fn quartering<W: Arithmetic>() {
    let i = Base::new(1 << 48);
    for seed in 0..1000 {
        let [Pack([x0, x1]), Pack([x2, x3]), Pack([Bases([u, ..]), _])] = awkward(3, seed)[..] else {
            unreachable!()
        };
        let at = |y: Base| [x2, x1, x0].into_iter().fold(x3, |sum, x| sum * y.into() + x).0;
        let mut results = [Bases::ZERO; 4];
        for part in W::parts() {
            let parts = W::quarter(&Quarters::new(u), [x0, x1, x2, x3].map(|x| W::load(&x.0[part..])));
            parts.iter().zip(&mut results).for_each(|(value, result)| value.store(&mut result.0[part..]));
        }
        assert_eq!(results.map(|x| x.0), [u, -u, i * u, -i * u].map(at), "{}", std::any::type_name::<W>());
    }
}

#[test]
fn every_path_quarters_a_polynomial_as_the_field_does() {
    on_every_path!(quartering);
}

fn longest_inner_product<W: Arithmetic>() {
    let [largest, least] = [u64::MAX, !WRAP].map(|word| vec![Pack([Base::new(word).into(); 2]); 1 << 12]);
    for (x, y) in [(&largest, &largest), (&least, &least), (&awkward(1 << 12, 0), &largest)] {
        let expected = x.iter().zip(y).fold(Pack::ZERO, |sum, (&x, &y)| sum + x * y);
        assert_eq!(total(inner_product_in::<W>(x, y)), total(expected));
    }
}

#[test]
fn the_longest_inner_product_does_not_overflow() {
    on_every_path!(longest_inner_product);
}
