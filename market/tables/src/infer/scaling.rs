//! Each feature's public centre and scale, rounded so that they say little about any one row.

use zkv_core::market::{Distance, Schema};

use crate::bytes::source::Source;
use crate::columns::matching::Need;
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::options::ReadOptions;
use crate::remarks;
use crate::rows::decode::{self, Row};

/// A scale is one of these times a power of ten: ten rungs to a decade, so within 16% of the truth.
const RUNGS: [u32; 11] = [10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100];

/// Welford's running mean, and sum of squared deviations.
#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        let deviation = value - self.mean;
        self.count += 1.0;
        self.mean += deviation / self.count;
        self.squares += deviation * (value - self.mean);
    }
}

/// Each feature's moments in a file.
pub(super) fn measure(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
    need: Need,
) -> Result<(Vec<Moments>, Vec<Notice>)> {
    let empty = || vec![Moments::default(); schema.features.len()];
    decode::fold(source, schema, options, need, empty, |moments, row: Row| {
        let present = moments.iter_mut().zip(row.features).filter(|(_, value)| !value.is_nan());
        present.for_each(|(moments, &value)| moments.add(value));
        Ok(())
    })
}

/// Sets the schema's centres and scales.
///
/// A category keeps the scale 1. Two rows of different categories are then as far apart as two
/// standardised numbers are on average, however rare the categories.
pub(super) fn apply(schema: &mut Schema, moments: &[Moments]) -> Result<()> {
    for (feature, &Moments { count, mean, squares }) in schema.features.iter_mut().zip(moments) {
        let refuse = |cause, remedy| Err(Error::new(cause, remedy).in_column(&feature.column));
        if count == 0.0 {
            return refuse(
                "it has no values to take a scale from",
                "fill it in, or leave it out with --ignore",
            );
        }
        if !(mean.abs() < 1e300 && squares.is_finite()) {
            return refuse(
                "its values are too large to scale",
                "correct them, or leave it out with --ignore",
            );
        }
        let deviation = (squares / count).sqrt();
        let spread = if feature.category.is_some() || deviation == 0.0 { 1.0 } else { deviation };
        (feature.centre, feature.scale) = coarsen(mean, spread);
    }
    remarks::set_scaled(schema);
    Ok(())
}

/// Adds the constant feature of Euclidean distance, sized to the scaled rows that have these moments.
pub(super) fn add_constant(schema: &mut Schema, moments: &[Moments]) -> Result<()> {
    let squares = schema.features.iter().zip(moments).map(|(feature, moments)| {
        let offset = (moments.mean - feature.centre) / feature.scale;
        offset * offset + moments.squares / moments.count.max(1.0) / feature.scale / feature.scale
    });
    let constant = Distance::CONSTANT_PER_LENGTH * squares.sum::<f64>().sqrt();
    if !constant.is_finite() {
        return Err(Error::new(
            "its values are too large to measure distances",
            "correct them, or scale them",
        ));
    }
    schema.add_constant(if constant > 0.0 { coarsen(0.0, constant).1 } else { 1.0 });
    let remedy = "leave a column out with --ignore, since --distance euclidean adds a feature";
    schema.validate().map_err(|error| Error::new(error.to_string(), remedy))
}

/// `digits` times a power of ten, as its decimal text is read.
pub(super) fn decimal(digits: f64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().expect("finite digits and an exponent make a number")
}

/// The nearest rung as the scale, and the nearest multiple of a fifth of it as the centre.
///
/// Both go through decimal text, which makes them short to print and the same on every platform.
fn coarsen(mean: f64, deviation: f64) -> (f64, f64) {
    let scientific = format!("{deviation:e}");
    let exponent: i32 = scientific.rsplit('e').next().and_then(|text| text.parse().ok()).unwrap_or(0);
    let scale = |rung: u32| decimal(rung.into(), exponent - 1);
    let miss = |rung: &u32| (scale(*rung) / deviation).max(deviation / scale(*rung));
    let rung = RUNGS.into_iter().min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(RUNGS[0]);
    let fifths = (mean / scale(rung) * 5.0).round();
    if fifths.abs() > 1e13 {
        // The step is at the limit of a float's precision, and arithmetic would only add error.
        return (mean, scale(rung));
    }
    // Adding zero turns -0 into 0, which would tell the mean's sign.
    (decimal(fifths * f64::from(2 * rung), exponent - 2) + 0.0, scale(rung))
}
