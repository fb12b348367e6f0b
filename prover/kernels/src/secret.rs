//! The secrets that follow from hidden values alone, for whoever knows their pads.

use zkv_core::field::{Ext, Field, PrimeCharacteristicRing};
use zkv_core::proof::Hidden;

/// The sum of the pairs' products.
pub fn products(pairs: &[(Hidden, Hidden)], pads: &[Ext]) -> Ext {
    pairs.iter().map(|(a, b)| a.value(pads) * b.value(pads)).sum()
}

/// A value's inverse. Only a wrong shard can make the value zero, and the verifier will then refuse the proof.
pub fn inverse(value: &Hidden, pads: &[Ext]) -> Ext {
    value.value(pads).try_inverse().unwrap_or(Ext::ZERO)
}
