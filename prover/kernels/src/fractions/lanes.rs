//! The last rounds of every layer, across lanes. There are few, so this is plain scalar code.

use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::multilinear::Tensor;

/// A layer's children `[p0, q0, p1, q1]`, for each value of the variables that are left.
pub struct Lanes {
    /// The children. Once every variable is bound there is one entry.
    pub children: Vec<[Ext; 4]>,
    /// The layer's mix.
    pub mix: Ext,
    /// The children's tilt.
    pub tilt: Ext,
}

impl Lanes {
    /// `p + mix * q` for the parent of these children.
    pub fn summand(&self, [p0, q0, p1, q1]: [Ext; 4]) -> Ext {
        (p0 + self.mix * q0) * q1 + self.tilt * p1 * q0
    }

    /// The round's value at zero and its square's coefficient. `rest` is the point past this variable.
    pub fn round(&self, rest: &[Ext]) -> [Ext; 2] {
        let mut sums = [Ext::ZERO; 2];
        for (&[even, odd], eq) in self.children.as_chunks().0.iter().zip(Tensor::at(rest).all()) {
            sums[0] += eq * self.summand(even);
            sums[1] += eq * self.summand(std::array::from_fn(|index| odd[index] - even[index]));
        }
        sums
    }

    /// Binds the lowest variable.
    pub fn bind(&mut self, r: Ext) {
        let fold = |[even, odd]: &[[Ext; 4]; 2]| std::array::from_fn(|i| even[i] + r * (odd[i] - even[i]));
        self.children = self.children.as_chunks().0.iter().map(fold).collect();
    }
}
