//! Field elements side by side in a vector register.

use p3_field::{BasedVectorSpace, ExtensionField, PackedFieldExtension, PackedValue};
use zkv_core::field::{Base, Ext, Field, PrimeCharacteristicRing, split};

/// [`WIDTH`] base elements.
pub type Bases = <Base as Field>::Packing;
/// [`WIDTH`] extension elements.
pub type Pack = <Ext as ExtensionField<Base>>::ExtensionPacking;
/// The lanes of a register.
pub const WIDTH: usize = Bases::WIDTH;

/// The pack whose lanes are `f(0)`, `f(1)` and so on.
#[inline]
pub fn pack(f: impl Fn(usize) -> Ext) -> Pack {
    <Pack as PackedFieldExtension<Base, Ext>>::from_ext_fn(f)
}

/// Packs a list, with zeros after its end.
pub fn pack_all(values: &[Ext]) -> impl Iterator<Item = Pack> {
    values.chunks(WIDTH).map(|chunk| pack(|lane| chunk.get(lane).copied().unwrap_or(Ext::ZERO)))
}

/// One lane.
#[inline]
pub fn lane(pack: &Pack, lane: usize) -> Ext {
    PackedFieldExtension::<Base, Ext>::extract(pack, lane)
}

/// Every lane of every pack.
pub fn unpack(packs: &[Pack]) -> impl Iterator<Item = Ext> {
    packs.iter().flat_map(|pack| (0..WIDTH).map(move |index| lane(pack, index)))
}

/// The sum of the lanes.
pub fn total(pack: Pack) -> Ext {
    unpack(&[pack]).sum()
}

/// The low and the high halves.
#[inline(always)]
pub fn halves(pack: Pack) -> [Bases; 2] {
    let parts: &[Bases] = pack.as_basis_coefficients_slice();
    [parts[0], parts[1]]
}

/// The inverse of [`halves`].
#[inline(always)]
pub fn from_halves(halves: [Bases; 2]) -> Pack {
    <Pack as BasedVectorSpace<Bases>>::from_basis_coefficients_fn(|index| halves[index])
}

/// A factor, with the part of each product that depends on it alone worked out.
#[derive(Clone, Copy)]
pub struct Factor {
    low: Bases,
    high: Bases,
    seven_high: Bases,
}

impl Factor {
    /// A factor for each lane.
    #[inline(always)]
    pub fn new(pack: Pack) -> Self {
        let [low, high] = halves(pack);
        Self { low, high, seven_high: high * Base::from_u8(7) }
    }

    /// The same factor in every lane.
    #[inline]
    pub fn splat(value: Ext) -> Self {
        let [low, high] = split(value);
        Self { low: low.into(), high: high.into(), seven_high: (high * Base::from_u8(7)).into() }
    }

    /// The factor itself.
    pub fn pack(&self) -> Pack {
        from_halves([self.low, self.high])
    }

    /// `self * x`.
    #[inline(always)]
    pub fn times(&self, x: Pack) -> Pack {
        let x = halves(x);
        from_halves([
            Bases::dot_product(&[self.low, self.seven_high], &x),
            Bases::dot_product(&[self.high, self.low], &x),
        ])
    }

    /// `self * x`, for a base-field x.
    #[inline(always)]
    pub fn times_base(&self, x: Bases) -> Pack {
        from_halves([self.low * x, self.high * x])
    }

    /// `a * x + b * y`, with one reduction a half.
    #[inline(always)]
    pub fn sum_of_two(a: &Self, x: Pack, b: &Self, y: Pack) -> Pack {
        let ([x0, x1], [y0, y1]) = (halves(x), halves(y));
        let values = [x0, x1, y0, y1];
        let low = Bases::dot_product(&[a.low, a.seven_high, b.low, b.seven_high], &values);
        from_halves([low, Bases::dot_product(&[a.high, a.low, b.high, b.low], &values)])
    }
}
