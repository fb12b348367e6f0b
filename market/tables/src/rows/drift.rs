//! Whether a column's values are so unlike the buyer's that they may be in another unit.
//!
//! The terms give only a centre and a scale, so each test must hold for any distribution that has those, however
//! long its tails.

/// By Chebyshev's inequality, about a ninth of the values at most lie this many scales from the centre.
const FAR: f64 = 3.0;
const FEWEST_VALUES: f64 = 5.0;
/// A spread is narrow below this many scales. Long tails can make it so, but only near the centre.
const NARROW: f64 = 0.1;
const NEAR_CENTRE: f64 = 0.5;
/// The natural logarithm of the odds against chance, by Cantelli's inequality, that it takes to say so.
const SURPRISE: f64 = 12.0;
/// Near the centre, with values of both signs, it takes this many values that are this narrow.
const AROUND_ZERO: (f64, f64) = (30.0, 0.03);

/// One column's values, in scales from the centre.
pub(super) struct Drift {
    centre: f64,
    scale: f64,
    /// One over the scale, since this runs for every value.
    inverse: f64,
    count: f64,
    far: f64,
    negative: f64,
    sum: f64,
    squares: f64,
    range: (f64, f64),
}

impl Drift {
    pub fn new(centre: f64, scale: f64) -> Self {
        let range = (f64::INFINITY, f64::NEG_INFINITY);
        Self {
            centre,
            scale,
            inverse: scale.recip(),
            count: 0.0,
            far: 0.0,
            negative: 0.0,
            sum: 0.0,
            squares: 0.0,
            range,
        }
    }

    #[inline]
    pub fn add(&mut self, value: f64) {
        let z = (value - self.centre) * self.inverse;
        self.count += 1.0;
        self.far += f64::from(z.abs() > FAR);
        self.negative += f64::from(value < 0.0);
        self.sum += z;
        self.squares += z * z;
        self.range = (self.range.0.min(value), self.range.1.max(value));
    }

    /// How the values differ, if they do.
    pub fn finding(&self) -> Option<String> {
        let Self { centre, scale, count, range: (least, most), .. } = *self;
        let mean = self.sum / count;
        let spread = (self.squares / count - mean * mean).max(0.0).sqrt();
        let aside = mean.abs() >= NEAR_CENTRE && count * (mean * mean).ln_1p() >= SURPRISE;
        let both_signs = mean.abs() < NEAR_CENTRE && (0.2..0.8).contains(&(self.negative / count));
        let how = match () {
            _ if count < FEWEST_VALUES => return None,
            _ if 2.0 * self.far > count => "most of which lie far from",
            _ if least < most && spread < NARROW && aside => "which vary far less than",
            _ if both_signs && count >= AROUND_ZERO.0 && spread < AROUND_ZERO.1 => "which vary far less than",
            _ => return None,
        };
        Some(format!("has values from {least} to {most}, {how} the terms' {centre} ± {scale}"))
    }
}
