//! What the two ends of a column show over a whole table: that it is constant, or has a code for no value.

use zkv_core::market::{Feature, Schema};

use crate::notice::Notices;
use crate::remarks;
use crate::text::{counted, listed, quoted};

/// A round number of no telling form, such as 0 or 1e20, is a code only if it lies this many times the others' range away from them.
const FAR: f64 = 20.0;
/// It must also be in this many rows, and in one row in this many.
const RECURRING: (usize, usize) = (5, 10);
/// How far rounding may have moved a centre, in scales, and the factor by which it may have shrunk a scale.
const ROUNDING: (f64, f64) = (0.1001, 1.16);
/// The natural logarithm of the odds against a column's being constant by chance that it takes to say so.
const SURPRISE: f64 = 12.0;
/// No more rows than this add to those odds, since the terms come from a sample too.
const TELLING_ROWS: usize = 100;
/// In fewer rows, only those odds count.
const FEWEST_ROWS: usize = 40;

/// The least of some values, how often it came, and the least of the others.
#[derive(Clone, Copy)]
struct End {
    value: f64,
    rows: usize,
    next: f64,
}

impl End {
    #[inline]
    fn add(&mut self, value: f64) {
        if value < self.next {
            if value == self.value {
                self.rows += 1;
            } else if value < self.value {
                *self = Self { value, rows: 1, next: self.value };
            } else {
                self.next = value;
            }
        }
    }

    /// Whether its value stands apart as a code does. The others reach up to `last`.
    fn is_code(&self, last: f64, count: usize, sign: f64) -> bool {
        let (gap, range) = (self.next - self.value, last - self.next);
        if self.rows < 2 || !gap.is_finite() || range <= 0.0 {
            return false;
        }
        if is_like_code(sign * self.value) {
            let is_only_negative = sign > 0.0 && self.value <= -99.0 && self.next >= 0.0;
            return gap > range || is_only_negative;
        }
        let recurs = self.rows >= RECURRING.0.max(count / RECURRING.1) && 2 * self.rows < count;
        recurs && gap > FAR * range && is_round(self.value)
    }
}

/// Whether it has two digits at most, besides zeros, as a 32-bit float holds it.
fn is_round(value: f64) -> bool {
    format!("{value:.1e}").parse() == Ok(value as f32)
}

/// Whether people or programs write this for no value: -9, 99, -999.9, 9998, 777, or the limit of an integer.
fn is_like_code(value: f64) -> bool {
    const LIMITS: [f64; 6] = [-32768.0, -32767.0, 32767.0, 65535.0, -2147483648.0, 2147483647.0];
    let digits = (value as f32).abs().to_string().replace('.', "");
    let is_run = |digit| digits.trim_start_matches(digit).is_empty();
    let is_near_nines = digits.len() > 2 && matches!(digits.trim_start_matches('9'), "7" | "8");
    let is_whole_nines = value.fract() == 0.0 && value.abs().to_string().trim_start_matches('9').is_empty();
    value == -9.0
        || LIMITS.contains(&value)
        || value.abs() > 70.0
            && (is_run('9') || is_run('8') || is_run('7') || is_near_nines || is_whole_nines)
}

/// One column's ends. Those of a column of categories are of its features' indices.
#[derive(Clone, Copy)]
pub(super) struct Extremes {
    count: usize,
    low: End,
    /// Of the values with their signs turned.
    high: End,
}

impl Default for Extremes {
    fn default() -> Self {
        let end = End { value: f64::INFINITY, rows: 0, next: f64::INFINITY };
        Self { count: 0, low: end, high: end }
    }
}

impl Extremes {
    #[inline]
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        self.low.add(value);
        self.high.add(-value);
    }

    fn constant(&self) -> Option<f64> {
        (self.low.value == -self.high.value).then_some(self.low.value)
    }

    /// Each code with its rows, and the range of the other values.
    fn codes(&self) -> impl Iterator<Item = (f64, usize, [f64; 2])> {
        [(self.low, self.high, 1.0), (self.high, self.low, -1.0)].into_iter().filter_map(
            |(end, other, sign)| {
                // The other end may be a code too.
                let last = -if is_like_code(-sign * other.value) { other.next } else { other.value };
                let (near, far) = (sign * end.next + 0.0, sign * last + 0.0);
                let code = (sign * end.value + 0.0, end.rows, [near.min(far), near.max(far)]);
                end.is_code(last, self.count, sign).then_some(code)
            },
        )
    }

    /// Whether a column with this one value is unlike the buyer's.
    fn constancy(&self, value: f64, &Feature { centre, scale, .. }: &Feature) -> Option<Constancy> {
        // By Cantelli's inequality, no value z deviations from the mean has a share of over 1 / (1 + z²).
        let z = (((value - centre) / scale).abs() - ROUNDING.0).max(0.0) / ROUNDING.1;
        if self.is_surprising((z * z).ln_1p()) {
            return Some(Constancy::Unlike);
        }
        // A constant column of the buyer's has the scale 1, and its value as the centre.
        let buyer_varies = scale != 1.0 || z > 0.0;
        let may_be_sparse = value == 0.0 && centre >= 0.0 || value == 1.0 || self.count < FEWEST_ROWS;
        let constancy = if may_be_sparse { Constancy::Plausible } else { Constancy::Unlike };
        (buyer_varies && self.count > 1).then_some(constancy)
    }

    /// Whether the rows together are, if each has this logarithm of the odds against it.
    fn is_surprising(&self, each: f64) -> bool {
        self.count.min(TELLING_ROWS) as f64 * each >= SURPRISE
    }
}

enum Constancy {
    Unlike,
    /// The buyer's column may have that value in nearly every row. The terms do not say.
    Plausible,
}

/// Tells what the ends show. A column's are at the index of its first feature.
pub(super) fn report(extremes: &[Extremes], schema: &Schema, notices: &mut Notices) {
    let (mut coded, mut constant, mut plausible) = (Vec::new(), Vec::new(), Vec::new());
    let is_scaled = remarks::is_scaled(schema);
    for (ends, feature) in extremes.iter().zip(&schema.features) {
        let name = &*feature.column;
        let unlike = |value: String| {
            (name, format!("is {value} in every row, unlike the buyer's; check that it was filled in"))
        };
        match (ends.constant().filter(|_| is_scaled), &feature.category) {
            (Some(index), Some(_)) => {
                // A category's centre is its share of the buyer's rows.
                if let Some(Feature { category: Some(own), centre, .. }) = schema.features.get(index as usize)
                    && ends.is_surprising(-(centre + ROUNDING.0).ln())
                {
                    constant.push(unlike(quoted(own)));
                }
            }
            (Some(value), None) => match ends.constancy(value, feature) {
                Some(Constancy::Unlike) => constant.push(unlike(value.to_string())),
                Some(Constancy::Plausible) => plausible.push(name),
                None => {}
            },
            (None, Some(_)) => {}
            (None, None) => coded.extend(ends.codes().map(|(code, rows, [least, most])| {
                let rows = counted(rows, "row");
                let finding = format!("has {code} in {rows}, and otherwise values from {least} to {most}");
                (name, format!("{finding}; if that stands for no value, give --missing {code}"))
            })),
        }
    }
    notices.warn_of_columns(coded, "may have a code for no value");
    notices.warn_of_columns(constant, "have one value in every row, unlike the buyer's");
    if !plausible.is_empty() {
        let names = listed(plausible);
        notices.note(format!("every row has the same value in {names}, where the buyer's rows differ"));
    }
}
