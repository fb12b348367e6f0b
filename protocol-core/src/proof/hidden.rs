//! Values that the verifier reasons about without learning them.

use std::ops::{Add, Mul, Sub};

use crate::field::{Ext, PrimeCharacteristicRing};

/// An affine form in the committed pads. A secret that was sent as `secret + pad` is known to the
/// verifier as `sent - pad`.
#[derive(Clone, Debug, Default)]
pub struct Hidden {
    /// The public part.
    pub constant: Ext,
    /// Pads' indices and their coefficients. A pad may be listed more than once.
    pub terms: Vec<(usize, Ext)>,
}

impl Hidden {
    /// One pad itself.
    pub(super) fn pad(index: usize) -> Self {
        Self { constant: Ext::ZERO, terms: vec![(index, Ext::ONE)] }
    }

    /// The sum of the values, each times its weight.
    pub(super) fn combine<'h>(values: impl IntoIterator<Item = &'h Self>, weights: &[Ext]) -> Self {
        values.into_iter().zip(weights).fold(Self::default(), |sum, (value, &weight)| sum + value * weight)
    }

    /// The form without its constant, applied to any vector as long as the pads.
    pub fn linear(&self, vector: &[Ext]) -> Ext {
        self.terms.iter().map(|&(index, coefficient)| coefficient * vector[index]).sum()
    }

    /// The value, for one who knows the pads.
    pub fn value(&self, pads: &[Ext]) -> Ext {
        self.constant + self.linear(pads)
    }
}

impl From<Ext> for Hidden {
    fn from(constant: Ext) -> Self {
        Self { constant, terms: Vec::new() }
    }
}

impl From<&Hidden> for Hidden {
    fn from(value: &Hidden) -> Self {
        value.clone()
    }
}

impl<T: Into<Hidden>> Add<T> for Hidden {
    type Output = Self;

    fn add(mut self, other: T) -> Self {
        let other = other.into();
        self.constant += other.constant;
        self.terms.extend(other.terms);
        self
    }
}

impl<T: Into<Hidden>> Sub<T> for Hidden {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self.add(other.into().mul(Ext::NEG_ONE))
    }
}

impl Mul<Ext> for Hidden {
    type Output = Self;

    fn mul(mut self, scale: Ext) -> Self {
        self.constant *= scale;
        self.terms.iter_mut().for_each(|(_, coefficient)| *coefficient *= scale);
        self
    }
}

impl Mul<Ext> for &Hidden {
    type Output = Hidden;

    fn mul(self, scale: Ext) -> Hidden {
        self.clone() * scale
    }
}
