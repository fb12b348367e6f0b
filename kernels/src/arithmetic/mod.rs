//! The few operations that the trees spend their time in.
//!
//! They come twice, with one meaning: [`plain`] in Plonky3's arithmetic, and for x86-64 in limbs whose
//! carries are put off. Tests compare the two.

#[cfg(all(target_arch = "x86_64", target_feature = "avx2"))]
mod limbs;
#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "avx2"))))]
mod plain;
#[cfg(all(target_arch = "x86_64", target_feature = "avx2"))]
mod words;

#[cfg(all(target_arch = "x86_64", target_feature = "avx2"))]
pub use limbs::{Scale, affine, inner_product};
#[cfg(not(all(target_arch = "x86_64", target_feature = "avx2")))]
pub use plain::{Scale, affine, inner_product};

#[cfg(test)]
mod tests {
    use p3_field::PackedValue;
    use zkv_core::field::{Base, Ext, join};
    use zkv_core::keys::Key;

    use super::*;
    use crate::packed::{Bases, Pack, pack, unpack};

    /// Elements whose words are often at the edges of a limb or of the field, reduced or not.
    fn awkward(count: usize, seed: usize) -> Vec<Pack> {
        const EDGES: [u64; 8] = [0, 1, u32::MAX as u64, 1 << 32, 1 << 63, !0 << 32, (!0 << 32) + 1, u64::MAX];
        let coins = std::cell::RefCell::new(Key::new([4; 32]).coins("test", seed));
        let word = || {
            let word = coins.borrow_mut().word();
            Base::new(EDGES.get(word as usize % 12).copied().unwrap_or(word))
        };
        (0..count).map(|_| pack(|_| join(word(), word()))).collect()
    }

    fn lanes(pack: Pack) -> Vec<Ext> {
        unpack(&[pack]).collect()
    }

    #[test]
    fn both_kinds_give_what_the_field_does() {
        for seed in 0..2000 {
            let [x, y, z] = awkward(3, seed)[..] else { unreachable!() };
            let c = lanes(z)[0];
            for result in [Scale::new(c).mul_add(x, y), plain::Scale::new(c).mul_add(x, y)] {
                assert_eq!(lanes(result), lanes(x * c + y));
            }
            let small = Bases::from_fn(|lane| Base::new([0, (1 << 24) - 1, 1, 54321][(seed + lane) % 4]));
            let extra = Bases::from_fn(|lane| Base::new([0, u32::MAX.into(), 7][(seed + lane) % 3]));
            for result in [affine(x, y, small, extra), plain::affine(x, y, small, extra)] {
                assert_eq!(lanes(result), lanes(x + y * small + extra));
            }
            for result in [inner_product(&[x, y], &[z, x]), plain::inner_product(&[x, y], &[z, x])] {
                assert_eq!(lanes(result), lanes(x * z + y * x));
            }
        }
    }

    #[test]
    fn the_longest_inner_product_does_not_overflow() {
        let largest = vec![Pack::from(join(Base::new(u64::MAX), Base::new(u64::MAX))); 1 << 14];
        for (x, y) in [(&largest, &largest), (&awkward(1 << 14, 0), &largest)] {
            assert_eq!(lanes(inner_product(x, y)), lanes(x.iter().zip(y).map(|(&x, &y)| x * y).sum()));
        }
    }
}
