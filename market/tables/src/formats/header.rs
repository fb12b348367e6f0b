//! Tells a header from a row of data.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::expected::Expected;
use crate::cell::{Cell, Currency, key, number};
use crate::names;
use crate::rules::Rule;

const YEARS: std::ops::RangeInclusive<f64> = 1900.0..=2100.0;
/// The fewest rows that show a column to hold no years.
const FEWEST_ROWS: usize = 8;

/// A row that is not blank.
pub(super) struct Line {
    pub number: usize,
    pub cells: Vec<Cell<'static>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Header,
    /// A header, on evidence weak enough that the user is told.
    LikelyHeader,
    /// A row of data that counts up as a header might, of which the user is told.
    LikelyData,
    Data,
}

impl Verdict {
    pub fn is_header(self) -> bool {
        matches!(self, Self::Header | Self::LikelyHeader)
    }
}

/// Compares a line with the columns below it.
pub(super) fn judge(cells: &[Cell], below: &[Line], expected: &Expected) -> Verdict {
    let column = |index: usize| {
        below.iter().filter_map(move |line| line.cells.get(index)).filter(|cell| !cell.is_missing_number())
    };
    // Above plain numbers, `2020 USD` is a name.
    let has_code = |cell: &Cell| {
        number::parse(&cell.spelling()).is_some_and(|number| number.currency.is_some_and(Currency::is_code))
    };
    if let Some(index) = cells.iter().position(|cell| matches!(cell, Cell::Text(_)) && has_code(cell))
        && column(index).next().is_some()
        && !column(index).any(has_code)
        && cells.iter().all(|cell| cell.number().is_none() || has_code(cell))
    {
        return Verdict::Header;
    }
    // Words above numbers; words that do not recur where others do; words that do recur.
    let (mut above_numbers, mut novel, mut recurring, mut telling) = (0, 0, 0, false);
    for (index, cell) in cells.iter().enumerate().filter(|(_, cell)| cell.is_word() && !cell.is_date()) {
        let (spelling, count) = (cell.spelling(), column(index).count());
        let folded = key(&spelling);
        let words = column(index).filter(|cell| cell.is_word() && !cell.is_date());
        let words: Vec<String> = words.map(|cell| key(&cell.spelling())).collect();
        if expected.values.contains(&folded) || 2 * words.len() >= count && words.contains(&folded) {
            recurring += 1;
            continue;
        }
        telling |= names::is_label(&spelling) || names::is_id(&spelling);
        above_numbers += usize::from(2 * words.len() < count);
        novel += usize::from(2 * words.len() >= count && !all_distinct(column(index)));
    }

    let numbers: Vec<f64> = cells.iter().filter_map(Cell::number).collect();
    if numbers.is_empty() {
        return match () {
            _ if above_numbers > 0 || telling => Verdict::Header,
            _ if recurring > novel || !cells.iter().any(Cell::is_word) => Verdict::Data,
            _ => Verdict::LikelyHeader,
        };
    }
    // Data frames number their columns, from 0 or from 1.
    let counts = numbers.len() > 1
        && (numbers[0] == 0.0 || numbers[0] == 1.0)
        && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
        && cells.iter().all(|cell| cell.is_word() || !cell.spelling().contains(['.', ',']));
    let unlike_data = || {
        let is_not_whole = |cell: &&Cell| cell.number().is_none_or(|number| number.fract() != 0.0);
        let differs = |&index: &usize| 2 * column(index).filter(is_not_whole).count() > below.len();
        let differing = (0..cells.len()).filter(differs).count();
        // The longer the count, the less else it takes.
        matches!((numbers.len(), differing), (8.., _) | (4.., 1..) | (_, 2..))
    };
    // Years or wavelengths can be names. A slip of the finger in the first row looks much the same.
    let in_order = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
    let series = in_order && !expected.positional && numbers.iter().all(|&number| number >= 100.0);
    let only_counts = counts && numbers.len() == cells.len() && expected.rules.has(Rule::FrameHeaders);
    let named_by_numbers = in_order && !expected.positional && expected.rules.has(Rule::ReportHeaders);
    let are_years = || {
        let is_year =
            |cell: &Cell| cell.number().is_some_and(|year| year.fract() == 0.0 && YEARS.contains(&year));
        let is_name = |(index, cell): (usize, &Cell)| {
            is_year(cell) && 4 * column(index).filter(|cell| is_year(cell)).count() < column(index).count()
        };
        below.len() >= FEWEST_ROWS
            && cells.iter().enumerate().filter(|(_, cell)| cell.number().is_some()).all(is_name)
    };
    let even_steps =
        numbers.len() > 2 && numbers.windows(3).all(|three| three[1] - three[0] == three[2] - three[1]);
    match () {
        _ if above_numbers > numbers.len() || telling && (counts || above_numbers > 0) => Verdict::Header,
        _ if recurring > 0 => Verdict::Data,
        _ if counts && (above_numbers > 0 || unlike_data()) => Verdict::LikelyHeader,
        _ if series && (above_numbers > 0 || telling) => Verdict::LikelyHeader,
        _ if named_by_numbers && novel > 0 && are_years() => {
            if numbers.len() > 1 {
                Verdict::Header
            } else {
                Verdict::LikelyHeader
            }
        }
        _ if named_by_numbers && (series && even_steps && novel > 0 || numbers.len() > 2 && are_years()) => {
            Verdict::LikelyHeader
        }
        _ if only_counts && numbers[0] == 0.0 && numbers.len() > 3 => Verdict::LikelyHeader,
        _ if only_counts && numbers.len() > 2 + numbers[0] as usize => Verdict::LikelyData,
        _ => Verdict::Data,
    }
}

/// The names of a header on two rows, if the upper one groups columns that the lower one names. A lower name
/// stands alone unless it recurs. The flag says whether the lower row would have done by itself.
pub(super) fn join(upper: &[Cell], lower: &[Cell]) -> Option<(Vec<Cell<'static>>, bool)> {
    let width = upper.len().max(lower.len());
    // Each cell's text, and whether the row has it more than once.
    let [upper, lower] = [upper, lower].map(|cells| {
        let mut counts = HashMap::new();
        cells.iter().for_each(|cell| *counts.entry(cell.spelling()).or_insert(0) += 1);
        let name = |cell: &Cell| (cell.spelling().into_owned(), counts[&cell.spelling()] > 1);
        let names = (0..width).map(|column| cells.get(column).filter(|cell| !cell.is_empty()).map(name));
        cells.iter().all(|cell| cell.is_empty() || cell.is_word()).then(|| Vec::from_iter(names))
    });
    let (upper, lower) = (upper?, lower?);
    let needs = |a: &[Option<(String, bool)>], b: &[Option<(String, bool)>]| {
        a.iter().zip(b).any(|(a, b)| a.as_ref().map_or(b.is_some(), |&(_, recurs)| recurs))
    };
    if upper.iter().flatten().count() < 2 || !needs(&upper, &lower) {
        return None;
    }
    let mut group = "";
    let names = upper.iter().zip(&lower).map(|(upper, lower)| {
        group = upper.as_ref().map_or(group, |(name, _)| name);
        match (upper, lower) {
            (_, Some((name, true))) => Cell::text(&format!("{group} {name}")).to_static(),
            (_, Some((name, _))) | (Some((name, _)), None) => Cell::text(name).to_static(),
            (None, None) => Cell::Empty,
        }
    });
    Some((names.collect(), !needs(&lower, &upper)))
}

pub(super) fn all_distinct<'a>(mut cells: impl Iterator<Item = &'a Cell<'static>>) -> bool {
    let mut seen = HashSet::new();
    cells.all(|cell| seen.insert(cell.spelling()))
}

/// The most frequent value, and among equals the largest.
pub(super) fn commonest(values: impl Iterator<Item = usize>) -> Option<usize> {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(value, _)| value)
}
