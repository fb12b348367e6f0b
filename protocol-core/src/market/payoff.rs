//! What the buyer values: a table of payoffs.

use serde::{Deserialize, Serialize};

use super::FormatError;
use super::codec::{Reader, Writer};
use super::error::ensure;
use crate::field::{Base, Ext, PrimeCharacteristicRing, bits_for};
use crate::internal::text::harmless_line;
use crate::limits;

/// A description lists the entries of at most this many classes.
const LISTED_CLASSES: usize = 4;
/// A description cuts a class's name after this many characters.
const NAME_CHARS: usize = 24;

/// `payoff[label][truth]`: what a validation row of class `truth` gains from a bucket-mate with that label.
///
/// Terms with no payoff have the identity's, which is accuracy. Every value of this type is within the limits.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Vec<i32>>", into = "Vec<Vec<i32>>")]
pub struct Payoff {
    classes: usize,
    /// Label by truth.
    entries: Vec<i32>,
}

impl Payoff {
    /// The most [bits of range](Payoff::range_bits).
    pub const MAX_RANGE_BITS: usize = 12;
    /// Entries no further than this from zero are always within the range.
    pub const MAX_ENTRY: i32 = 1 << (Self::MAX_RANGE_BITS - 1);
    /// The most classes. The table is part of every proof, where this many take 128 KiB.
    pub const MAX_CLASSES: usize = 256;

    /// The table with a row for each label. It must be square, within the range, and not all zero.
    pub fn new(rows: Vec<Vec<i32>>) -> Result<Self, FormatError> {
        let classes = rows.len();
        Self::check_classes(classes)?;
        for (number, row) in (1..).zip(&rows) {
            ensure!(
                row.len() == classes,
                "a table of payoffs must be square, but row {number} of {classes} has {} entries",
                row.len()
            );
        }
        let payoff = Self { classes, entries: rows.concat() };
        let (least, greatest) = payoff.bounds();
        let widest = 1 << Self::MAX_RANGE_BITS;
        ensure!(least < greatest, "every payoff is 0, so no row could earn anything");
        ensure!(
            greatest.abs_diff(least) <= widest,
            "the payoffs reach from {least} to {greatest}, and may span {widest} at most: scale them down"
        );
        Ok(payoff)
    }

    fn check_classes(classes: usize) -> Result<(), FormatError> {
        let allowed = *limits::CLASSES.start()..=Self::MAX_CLASSES;
        Ok(limits::check("the number of classes in a table of payoffs", classes, allowed)?)
    }

    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.classes
    }

    /// What a validation row of class `truth` gains from a bucket-mate with this label.
    pub fn get(&self, label: usize, truth: usize) -> i32 {
        self.row(label)[truth]
    }

    /// What a validation row of each class gains from a bucket-mate with this label.
    pub fn row(&self, label: usize) -> &[i32] {
        &self.entries[label * self.classes..][..self.classes]
    }

    /// The table, with a row for each label.
    pub fn rows(&self) -> Vec<Vec<i32>> {
        self.entries.chunks_exact(self.classes).map(<[i32]>::to_vec).collect()
    }

    /// The least b such that the entries and zero lie within a span of 2^b. F falls by this much.
    pub fn range_bits(&self) -> usize {
        let (least, greatest) = self.bounds();
        bits_for(greatest.abs_diff(least) as usize)
    }

    /// The least and the greatest of the entries and zero.
    fn bounds(&self) -> (i32, i32) {
        self.entries.iter().fold((0, 0), |(least, greatest), &entry| (entry.min(least), entry.max(greatest)))
    }

    /// For each truth, the sum over the labels of `by_label[label] * payoff[label][truth]`.
    #[doc(hidden)]
    pub fn by_truth(&self, by_label: &[Ext]) -> Vec<Ext> {
        let mut sums = vec![Ext::ZERO; self.classes];
        for (row, &weight) in self.entries.chunks_exact(self.classes).zip(by_label) {
            for (sum, &entry) in sums.iter_mut().zip(row) {
                *sum += weight * Base::from_i32(entry);
            }
        }
        sums
    }

    /// An entry is within 2^12 of zero, so it fits 16 bits.
    pub(super) fn write<'w>(&self, out: &'w mut Writer) -> &'w mut Writer {
        out.count(self.classes).shorts(&Vec::from_iter(self.entries.iter().map(|&entry| entry as i16)))
    }

    pub(super) fn read(input: &mut Reader) -> Result<Self, FormatError> {
        let classes = input.count()?;
        Self::check_classes(classes)?;
        let row = |_| Ok(input.shorts(classes)?.into_iter().map(i32::from).collect());
        Self::new((0..classes).map(row).collect::<Result<_, FormatError>>()?)
    }

    /// The table in a sentence or two, given the classes' names.
    pub fn describe(&self, classes: &[String]) -> String {
        let all = || 0..self.classes;
        let right = |truth: usize| vec![self.get(truth, truth)];
        let wrong = |truth: usize| -> Vec<i32> {
            all().filter(|&label| label != truth).map(|label| self.get(label, truth)).collect()
        };
        let span_of = |entries: &dyn Fn(usize) -> Vec<i32>| span(&Vec::from_iter(all().flat_map(entries)));
        let is_even = all().all(|truth| span(&right(truth)) == span(&right(0)))
            && all().all(|truth| span(&wrong(truth)) == span(&wrong(0)));
        if is_even || self.classes > LISTED_CLASSES {
            let detail = if is_even { "" } else { ", by the class" };
            let near =
                if self.favours_near_classes() { " A near class earns more than a far one." } else { "" };
            return format!(
                "A right label earns {} and a wrong one {}{detail}.{near}",
                span_of(&right),
                span_of(&wrong)
            );
        }
        let list = |entries: &dyn Fn(usize) -> Vec<i32>| {
            let item = |truth| format!("{} for {}", span(&entries(truth)), class_name(classes, truth));
            Vec::from_iter(all().map(item)).join(", ")
        };
        format!(
            "By the true class, a right label earns {}. A wrong one earns {}.",
            list(&right),
            list(&wrong)
        )
    }

    /// Whether no payoff rises as the label moves away from the truth, and some wrong labels differ.
    fn favours_near_classes(&self) -> bool {
        let column = |truth: usize| Vec::from_iter((0..self.classes).map(|label| self.get(label, truth)));
        let peaks = |truth: usize| {
            let column = column(truth);
            column[..=truth].is_sorted() && column[truth..].iter().rev().is_sorted()
        };
        (0..self.classes).all(peaks) && self.get(1, 0) > self.get(self.classes - 1, 0)
    }
}

/// `3`, or `-2 to 3`.
fn span(entries: &[i32]) -> String {
    let least = entries.iter().min().expect("there are two classes or more");
    let greatest = entries.iter().max().expect("there are two classes or more");
    if least == greatest { least.to_string() } else { format!("{least} to {greatest}") }
}

fn class_name(classes: &[String], class: usize) -> String {
    let Some(name) = classes.get(class) else { return format!("class {class}") };
    let start: String = name.chars().take(NAME_CHARS).collect();
    let rest = if start.len() < name.len() { "..." } else { "" };
    format!("\"{}{rest}\"", harmless_line(&start))
}

impl TryFrom<Vec<Vec<i32>>> for Payoff {
    type Error = FormatError;

    fn try_from(rows: Vec<Vec<i32>>) -> Result<Self, FormatError> {
        Self::new(rows)
    }
}

impl From<Payoff> for Vec<Vec<i32>> {
    fn from(payoff: Payoff) -> Self {
        payoff.rows()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(classes: usize, entry: impl Fn(i32, i32) -> i32) -> Result<Payoff, FormatError> {
        let all = || 0..classes as i32;
        Payoff::new(all().map(|label| all().map(|truth| entry(label, truth)).collect()).collect())
    }

    #[test]
    fn the_range_holds_zero_and_has_twelve_bits_at_most() {
        let bits = |right, wrong| {
            let payoff = table(2, |label, truth| if label == truth { right } else { wrong });
            payoff.ok().map(|payoff| payoff.range_bits())
        };
        assert_eq!([bits(1, 0), bits(1, -1), bits(5, 5), bits(-3, -4)], [0, 1, 3, 2].map(Some));
        assert_eq!([bits(2048, -2048), bits(4096, 4095), bits(0, -4096)], [Some(12); 3]);
        assert_eq!([bits(2049, -2048), bits(4097, 4096), bits(i32::MAX, i32::MIN), bits(0, 0)], [None; 4]);
    }

    #[test]
    fn a_table_is_square_and_has_2_to_256_classes() {
        assert!(Payoff::new(vec![vec![1, 0, 0], vec![1]]).is_err());
        assert_eq!(
            [0, 1, 2, 256, 257].map(|classes| table(classes, |_, _| 1).is_ok()),
            [false, false, true, true, false]
        );
    }

    #[test]
    fn a_description_is_short() {
        let names = ["no".into(), "y\nes".into()];
        assert_eq!(
            Payoff::new(vec![vec![3, -9], vec![-1, 27]]).unwrap().describe(&names),
            "By the true class, a right label earns 3 for \"no\", 27 for \"y\\nes\". \
             A wrong one earns -1 for \"no\", -9 for \"y\\nes\"."
        );
        assert_eq!(
            table(256, |label, truth| (9 - (label - truth).abs()).max(0)).unwrap().describe(&[]),
            "A right label earns 9 and a wrong one 0 to 8. A near class earns more than a far one."
        );
        assert_eq!(
            table(5, |label, truth| if label == truth { truth + 1 } else { 0 }).unwrap().describe(&[]),
            "A right label earns 1 to 5 and a wrong one 0, by the class."
        );
    }
}
