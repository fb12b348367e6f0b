//! The yardsticks: Plonky3's fraction GKR, and its packed product in the extension field.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Result, ensure};
use p3_blake3::Blake3;
use p3_challenger::{HashChallenger, SerializingChallenger64};
use p3_field::{ExtensionField, Field, PackedValue};
use p3_multi_stark::fractional_gkr::{Fraction, LeafNumerator, prove_fractional_gkr, verify_fractional_gkr};
use p3_multilinear_util::poly::{Poly, PolyMaybePacked};
use zkv_core::field::{Base, Ext};
use zkv_core::keys::Key;

type Challenger = SerializingChallenger64<Base, HashChallenger<u8, Blake3, 32>>;

fn random(purpose: &str, count: usize) -> Vec<Ext> {
    let mut coins = Key::new([0; 32]).coins(purpose, 0);
    (0..count).map(|_| coins.ext()).collect()
}

/// Whether Plonky3, whose vector instructions are fixed at compile time, has the best of this CPU.
pub fn has_best_path() -> bool {
    let compiled = [("AVX-512", cfg!(target_feature = "avx512f")), ("AVX2", cfg!(target_feature = "avx2"))];
    !compiled.contains(&(zkv_kernels::vector_paths()[0], false))
}

/// Seconds a leaf to prove a sum of `2^leaf_bits` packed fractions with extension numerators, on the
/// current threads: the best of `runs`, after one more that warms the memory.
pub fn fraction_gkr(leaf_bits: usize, runs: usize) -> Result<f64> {
    // The fractions must sum to zero, so the second half cancels the first.
    let [numerators, denominators] =
        [("numerators", true), ("denominators", false)].map(|(purpose, negate)| {
            let mut values = random(purpose, 1 << (leaf_bits - 1));
            let mirror: Vec<Ext> = values.iter().rev().map(|&x| if negate { -x } else { x }).collect();
            values.extend(mirror);
            PolyMaybePacked::<Base, Ext>::Packed(Poly::new(values).pack::<Base, Ext>())
        });
    let challenger = || Challenger::from_hasher(Vec::new(), Blake3);
    let mut best = f64::INFINITY;
    for _ in 0..=runs {
        let leaves = Fraction { n: LeafNumerator::Ext(&numerators), d: &denominators };
        let start = Instant::now();
        let (proof, claim) = prove_fractional_gkr(leaves, &mut challenger());
        best = best.min(start.elapsed().as_secs_f64());
        let verified = verify_fractional_gkr::<Base, Ext, _>(&proof, leaf_bits, &mut challenger());
        ensure!(verified == Ok(claim), "the baseline's proof does not verify");
    }
    Ok(best / f64::from(1 << leaf_bits))
}

/// Seconds for one lane of a packed extension product, on one thread and within the first-level cache.
pub fn product(passes: usize) -> f64 {
    const LANES: usize = 512;
    let packed = |purpose| -> Vec<<Ext as ExtensionField<Base>>::ExtensionPacking> {
        Poly::new(random(purpose, LANES)).pack::<Base, Ext>().as_slice().to_vec()
    };
    let (mut products, factors) = (packed("products"), packed("factors"));
    let lanes = products.len() * <Base as Field>::Packing::WIDTH;
    let mut batch = || {
        let start = Instant::now();
        for _ in 0..passes {
            black_box(&mut products)
                .iter_mut()
                .zip(&factors)
                .for_each(|(product, &factor)| *product *= factor);
        }
        start.elapsed().as_secs_f64() / (passes * lanes) as f64
    };
    (0..5).map(|_| batch()).fold(f64::INFINITY, f64::min)
}
