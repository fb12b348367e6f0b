//! A column that is read as numbers: its decimal mark, its currency, and yes and no.

use crate::cell::number::{self, Evidence, Mark};
use crate::cell::{Cell, Currency, truth};
use crate::error::{Error, Result};
use crate::formats::Head;
use crate::notice::Notices;
use crate::place::{Place, Tally};
use crate::rules::Rules;
use crate::text::quoted;

/// The two readings of `59,993` are this factor either side of their geometric mean.
const HALFWAY: f64 = 31.6;

#[derive(Default)]
pub(super) struct Numeric {
    pub column: usize,
    decimal_comma: bool,
    /// Whether any value proves a decimal point, and whether any proves a decimal comma.
    proved: [bool; 2],
    /// The values with two readings, by the mark that they are written with.
    open: [Tally; 2],
    /// The greatest size among the values that have one reading.
    largest: Option<f64>,
    /// The buyer's currency, and that of the rows so far.
    currencies: [Option<Currency>; 2],
    /// Words such as yes and no, which are numbers only where all the others are 0 or 1.
    truths: Tally,
    has_quantities: bool,
}

impl Numeric {
    pub fn new(column: usize, decimal_comma: bool, currency: Option<Currency>) -> Self {
        Self { column, decimal_comma, currencies: [currency, None], ..Self::default() }
    }

    /// The number, or NaN if it is missing.
    #[inline]
    pub fn read(&mut self, cell: &Cell, place: Place) -> Result<f64> {
        let value = match cell {
            Cell::Float(value) => self.plain(*value),
            Cell::Integer(value) => self.plain(*value as f64),
            Cell::Text(text) if let Some(number) = number::parse(text) => self.weigh(number, text, place)?,
            _ if cell.is_missing_number() => return Ok(f64::NAN),
            Cell::Text(text) if let Some(truth) = truth(text, Rules::default()) => {
                self.truths.add(place, || &**text);
                truth.into()
            }
            _ => return self.read_rare(cell, place),
        };
        self.has_quantities |= value != 0.0 && value != 1.0;
        match self.truths.any() {
            Some(word) if self.has_quantities => Err(Error::not_a_number(&word.example).at(word.first)),
            _ if value.is_infinite() => {
                let cause = format!("{} is infinite, or too large for a number", quoted(&cell.spelling()));
                Err(Error::new(cause, "write a finite number, or empty the cell to mark it as missing")
                    .at(place))
            }
            _ => Ok(value),
        }
    }

    #[cold]
    fn read_rare(&mut self, cell: &Cell, place: Place) -> Result<f64> {
        let plain = cell.respelt().ok_or_else(|| Error::not_a_number(&cell.spelling()).at(place))?;
        self.read(&plain, place)
    }

    #[inline]
    fn plain(&mut self, value: f64) -> f64 {
        self.largest = Some(self.largest.map_or(value.abs(), |largest| largest.max(value.abs())));
        value
    }

    #[inline]
    fn weigh(&mut self, number: number::Number, text: &str, place: Place) -> Result<f64> {
        if let Some(currency) = number.currency {
            for (other, whose) in self.currencies.into_iter().zip(["the buyer's amounts", "earlier rows"]) {
                if let Some(other) = other.filter(|&other| !other.agrees(currency)) {
                    let cause = format!("{} is in {currency}, but {whose} are in {other}", quoted(text));
                    return Err(Error::new(cause, "convert the column to one currency").at(place));
                }
            }
            self.currencies[1] = Some(currency);
        }
        match number.evidence {
            Evidence::None => {}
            Evidence::For(mark) => self.proved[mark as usize] = true,
            Evidence::Open { mark, with_comma } => {
                self.open[mark as usize].add(place, || text);
                return Ok(if self.decimal_comma { with_comma } else { number.value });
            }
        }
        Ok(self.plain(number.value))
    }

    /// Whether this column's values with two readings need a decimal comma. Its own values decide, and failing
    /// that what is proved `in_file`, its currency, and in a spreadsheet the size of its other numbers.
    fn needs_decimal_comma(&self, in_file: [bool; 2], head: &Head, notices: &mut Notices) -> Result<bool> {
        let (with_comma, name) = (self.open[Mark::Comma as usize].any(), &head.names[self.column]);
        let with_point = self.open[Mark::Point as usize].any();
        let Some(doubt) = with_comma.or(with_point) else { return Ok(false) };
        let (example, by_itself) = (quoted(&doubt.example), self.proved != [false; 2]);
        let (comma, reason) = match if by_itself { self.proved } else { in_file } {
            [point, comma] if point != comma => (comma, "the other columns"),
            [false, false] if with_comma.is_none() && !head.semicolons => return Ok(false),
            [false, false] if self.currencies[1].is_some_and(Currency::has_decimal_point) => {
                return Ok(false);
            }
            [false, false] if head.sheet => {
                let thousands = number::parse(&doubt.example).map_or(0.0, |number| number.value.abs());
                (
                    self.largest.is_some_and(|largest| largest * HALFWAY < thousands),
                    "the column's other values",
                )
            }
            _ => {
                let cause = format!(
                    "the mark in {example} could part decimals or thousands, and no other value settles which"
                );
                let remedy = "save the file with one decimal mark and no thousands separators, or write a fourth decimal in this cell";
                return Err(Error::new(cause, remedy).at(doubt.first).in_column(name));
            }
        };
        if let Some(Tally { example, first, .. }) = with_point.filter(|_| comma) {
            notices.warn(format!(
                "other values have decimal commas, so a point parts thousands, as in {} in {first}",
                quoted(example)
            ));
        }
        if with_comma.is_some() && !by_itself {
            let parts = if comma { "decimals" } else { "thousands" };
            notices
                .warn(format!("going by {reason}, the comma of {example} in {} parts {parts}", quoted(name)));
        }
        Ok(comma)
    }
}

/// Of a file's columns, those that need a decimal comma.
pub(super) fn with_decimal_commas(
    columns: &[&Numeric],
    head: &Head,
    notices: &mut Notices,
) -> Result<Vec<usize>> {
    let (in_file, mut commas) =
        ([0, 1].map(|mark| columns.iter().any(|column| column.proved[mark])), Vec::new());
    for numeric in columns {
        commas.extend(numeric.needs_decimal_comma(in_file, head, notices)?.then_some(numeric.column));
    }
    Ok(commas)
}
