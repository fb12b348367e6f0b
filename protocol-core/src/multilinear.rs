//! Weights on the Boolean cube.
//!
//! Points are little-endian: coordinate 0 belongs to an index's lowest bit. A table's multilinear
//! extension at a point is its sum weighted by `eq(point, index)`.

use serde::{Deserialize, Serialize};

use crate::field::{Ext, PrimeCharacteristicRing};

/// Weights that factor by bit: an index weighs the product over `j` of `factors[j][bit j]`.
/// An index with more bits than there are factors weighs nothing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tensor(pub Vec<[Ext; 2]>);

impl Tensor {
    /// `eq(point, index)`.
    pub fn at(point: &[Ext]) -> Self {
        Self(point.iter().map(|&x| [Ext::ONE - x, x]).collect())
    }

    /// One for each index of this many bits.
    pub fn ones(bits: usize) -> Self {
        Self(vec![[Ext::ONE; 2]; bits])
    }

    /// The index-wise product.
    pub fn times(&self, other: &Self) -> Self {
        assert_eq!(self.0.len(), other.0.len());
        Self(self.0.iter().zip(&other.0).map(|(a, b)| [a[0] * b[0], a[1] * b[1]]).collect())
    }

    /// The factors of the low `bits` bits, and those of the rest.
    pub fn split(&self, bits: usize) -> (Self, Self) {
        let mut low = self.0.clone();
        let high = low.split_off(bits.min(low.len()));
        low.resize(bits, [Ext::ONE, Ext::ZERO]);
        (Self(low), Self(high))
    }

    /// The weights of the first `count` indices.
    pub fn first(&self, count: usize) -> Vec<Ext> {
        assert!(count <= 1 << self.0.len());
        let mut weights = vec![Ext::ONE];
        for (bit, &[zero, one]) in self.0.iter().enumerate().rev() {
            let pairs = weights.iter().map(|&weight| [weight * zero, weight * one]);
            weights = Vec::from_iter(pairs).into_flattened();
            weights.truncate(count.div_ceil(1 << bit));
        }
        weights.truncate(count);
        weights
    }

    /// The weights of all indices.
    pub fn all(&self) -> Vec<Ext> {
        self.first(1 << self.0.len())
    }

    /// The sum of all weights.
    pub fn sum(&self) -> Ext {
        self.0.iter().map(|&[zero, one]| zero + one).product()
    }

    /// The sum of the first `count` weights.
    pub fn sum_first(&self, count: usize) -> Ext {
        // After bit j, `below` sums the j-bit indices under count mod 2^j, and `whole` sums them all.
        let (mut below, mut whole) = (Ext::ZERO, Ext::ONE);
        for (bit, &[zero, one]) in self.0.iter().enumerate() {
            below = if (count >> bit) & 1 == 1 { whole * zero + below * one } else { below * zero };
            whole *= zero + one;
        }
        if count >> self.0.len() == 0 { below } else { whole }
    }
}

/// `eq(point, index)` for the first `count` indices.
pub fn eq_first(point: &[Ext], count: usize) -> Vec<Ext> {
    Tensor::at(point).first(count)
}

/// `eq(a, b)`.
pub fn eq(a: &[Ext], b: &[Ext]) -> Ext {
    Tensor::at(a).times(&Tensor::at(b)).sum()
}

/// The extension of the table whose entry is its own index.
pub fn index_at(point: &[Ext]) -> Ext {
    point.iter().rev().fold(Ext::ZERO, |high, &x| high.double() + x)
}

/// The sum of the weights, and the sum of each weight times its index.
pub fn moments(weights: &[Ext]) -> (Ext, Ext) {
    let indexed = weights.iter().enumerate().map(|(index, &weight)| weight * Ext::from_usize(index));
    (weights.iter().copied().sum(), indexed.sum())
}

/// The sum of products, over the shorter list.
pub fn dot(a: &[Ext], b: &[Ext]) -> Ext {
    a.iter().zip(b).map(|(&a, &b)| a * b).sum()
}

/// Each of `high` times each of `low`, with `low` running fastest.
pub fn outer(high: &[Ext], low: &[Ext]) -> Vec<Ext> {
    high.iter().flat_map(|&high| low.iter().map(move |&low| high * low)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::keys::Key;

    #[test]
    fn closed_forms_match_the_definition() {
        let mut coins = Key::new([1; 32]).coins("test", 0);
        for bits in 0..6 {
            let tensor = Tensor((0..bits).map(|_| [coins.ext(), coins.ext()]).collect());
            let weight = |index: usize| (0..bits).map(|j| tensor.0[j][(index >> j) & 1]).product::<Ext>();
            for count in 0..=1 << bits {
                assert_eq!(tensor.first(count), (0..count).map(weight).collect::<Vec<_>>());
                assert_eq!(tensor.sum_first(count), (0..count).map(weight).sum());
            }
            let point: Vec<Ext> = (0..bits).map(|_| coins.ext()).collect();
            assert_eq!(moments(&Tensor::at(&point).all()), (Ext::ONE, index_at(&point)));
        }
    }

    #[test]
    fn splitting_past_the_end_gives_the_further_indices_no_weight() {
        let (low, high) = Tensor::ones(1).split(2);
        assert_eq!((low.all(), high.all()), (vec![Ext::ONE, Ext::ONE, Ext::ZERO, Ext::ZERO], vec![Ext::ONE]));
    }
}
