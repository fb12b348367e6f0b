//! Turns a file's rows into the terms' features and classes, not yet scaled.

use zkv_core::market::Schema;

use crate::cell::number::{self, Evidence, Mark};
use crate::cell::{Cell, Vocabulary};
use crate::error::{Error, Place, Result};
use crate::formats::{self, Expected, Head, Sink};
use crate::matching::{Matched, Need};
use crate::notice::{Notice, Notices, Tally, counted, listed, quoted, some_of};
use crate::{ReadOptions, Source};

/// One row in the terms' order.
pub(crate) struct Row<'a> {
    /// NaN where a value is missing, and otherwise finite.
    pub features: &'a [f64],
    /// 0 if labels are not needed.
    pub class: u16,
    /// The label's number, where the classes are bins. Otherwise NaN.
    pub target: f64,
    pub id: Option<&'a Cell<'a>>,
}

/// Folds a file's rows into a value that starts as `empty()`.
///
/// Whether `1.234` is about one or about a thousand can depend on a later row. The first pass assumes
/// decimal points, and is repeated if the whole file then shows that to be wrong.
pub(crate) fn fold<T>(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
    need: Need,
    empty: impl Fn() -> T,
    step: impl Fn(&mut T, Row) -> Result<()>,
) -> Result<(T, Vec<Notice>)> {
    let expected = Expected::of_terms(schema);
    let pass = |commas: &[usize]| {
        let (mut value, mut notices) = (empty(), Notices::new(source.name()));
        let emit = |row: Row| step(&mut value, row);
        let start = |head: Head, notices: &mut Notices| {
            let matched = Matched::new(&head, schema, options, need, notices)?;
            Ok(Decoder::new(head, schema, matched, commas, Box::new(emit)))
        };
        let decoder = formats::scan(source, &expected, &mut notices, start)?;
        decoder.report(&mut notices);
        let commas = decoder.columns_with_decimal_commas()?;
        Ok(((value, notices.list), commas))
    };
    let settled = pass(&[]).and_then(|(result, commas)| match commas[..] {
        [] => Ok(result),
        _ => {
            drop(result);
            Ok(pass(&commas)?.0)
        }
    });
    settled.map_err(|error: Error| error.in_file(source.name()))
}

/// A column that gives one feature.
#[derive(Default)]
struct Numeric {
    column: usize,
    feature: usize,
    decimal_comma: bool,
    /// Whether any value proves a decimal point, and whether any proves a decimal comma.
    proved: [bool; 2],
    /// The values with two readings, by the mark that they are written with.
    open: [Tally; 2],
    currency: Option<char>,
}

impl Numeric {
    /// The number, or NaN if it is missing.
    #[inline]
    fn read(&mut self, cell: &Cell, place: Place) -> Result<f64> {
        let value = match cell {
            Cell::Float(value) => *value,
            Cell::Integer(value) => *value as f64,
            Cell::Text(text) if let Some(number) = number::parse(text) => self.weigh(number, text, place)?,
            _ if cell.is_missing_number() => f64::NAN,
            _ => return Err(not_a_number(&cell.spelling())),
        };
        if value.is_infinite() {
            let cause = format!("{} is infinite, or too large for a number", quoted(&cell.spelling()));
            return Err(Error::new(cause, "write a finite number, or empty the cell to mark it as missing"));
        }
        Ok(value)
    }

    #[inline]
    fn weigh(&mut self, number: number::Number, text: &str, place: Place) -> Result<f64> {
        if let Some(currency) = number.currency
            && let Some(earlier) = self.currency.replace(currency).filter(|&earlier| earlier != currency)
        {
            let cause = format!("{} is in {currency}, but earlier rows are in {earlier}", quoted(text));
            return Err(Error::new(cause, "convert the column to one currency"));
        }
        match number.evidence {
            Evidence::None => {}
            Evidence::For(mark) => self.proved[mark as usize] = true,
            Evidence::Open { mark, with_comma } => {
                self.open[mark as usize].add(place, || text);
                if self.decimal_comma {
                    return Ok(with_comma);
                }
            }
        }
        Ok(number.value)
    }
}

pub(crate) fn not_a_number(text: &str) -> Error {
    let remedy = "correct it, or empty the cell to mark it as missing \
                  (the buyer can leave a column out of the terms with --ignore)";
    Error::new(format!("{} is not a number", quoted(text)), remedy)
}

pub(crate) fn no_label() -> Error {
    let remedy =
        "fill it in or delete the row, or name another column with --label (no row is dropped for you)";
    Error::new("the label is missing", remedy)
}

/// A column that gives one feature for each category.
struct OneHot {
    column: usize,
    features: Vec<usize>,
    categories: Vocabulary,
    unknown: Tally,
}

type Emit<'a> = Box<dyn FnMut(Row) -> Result<()> + 'a>;

struct Decoder<'a> {
    head: Head,
    schema: &'a Schema,
    numeric: Vec<Numeric>,
    one_hot: Vec<OneHot>,
    label: Option<usize>,
    /// Where the classes are bins: the reader of the label, and the edges.
    binned: Option<(Numeric, Vec<f64>)>,
    id: Option<usize>,
    classes: Vocabulary,
    /// Missing values, by the file's column.
    missing: Vec<usize>,
    rows: usize,
    features: Vec<f64>,
    emit: Emit<'a>,
}

impl<'a> Decoder<'a> {
    fn new(head: Head, schema: &'a Schema, matched: Matched, commas: &[usize], emit: Emit<'a>) -> Self {
        let (mut numeric, mut categories) = (Vec::new(), vec![Vec::new(); head.names.len()]);
        for (feature, &column) in matched.features.iter().enumerate() {
            if let Some(category) = &schema.features[feature].category {
                categories[column].push((feature, category.as_str()));
            } else {
                let decimal_comma = commas.contains(&column);
                numeric.push(Numeric { column, feature, decimal_comma, ..Numeric::default() });
            }
        }
        let one_hot = categories.into_iter().enumerate().filter(|(_, list)| !list.is_empty());
        let one_hot = one_hot.map(|(column, list)| OneHot {
            column,
            features: list.iter().map(|&(feature, _)| feature).collect(),
            categories: Vocabulary::new(list.into_iter()),
            unknown: Tally::default(),
        });
        let target =
            |column| Numeric { column, decimal_comma: commas.contains(&column), ..Numeric::default() };
        Self {
            binned: matched.label.map(target).zip(schema.edges()),
            numeric,
            one_hot: one_hot.collect(),
            label: matched.label,
            id: matched.id,
            classes: Vocabulary::new(schema.classes.iter().map(String::as_str).enumerate()),
            missing: vec![0; head.names.len()],
            rows: 0,
            features: vec![0.0; schema.features.len()],
            head,
            schema,
            emit,
        }
    }

    /// Every column that is read as numbers.
    fn numbers(&self) -> impl Iterator<Item = &Numeric> {
        self.numeric.iter().chain(self.binned.as_ref().map(|(target, _)| target))
    }

    /// A label's class, and its number if that is what gave the class. A bin may also be given by its name.
    fn label(&mut self, cell: &Cell, place: Place) -> Result<(u16, f64)> {
        let is_name = matches!(cell, Cell::Text(text) if text.starts_with('[') || text.starts_with("(-inf"));
        let Some((target, edges)) = self.binned.as_mut().filter(|_| !is_name) else {
            return Ok((self.class(cell)?, f64::NAN));
        };
        if cell.is_word() {
            let cause =
                format!("the label {} is not a number, but the terms have bins", quoted(&cell.spelling()));
            return Err(Error::new(cause, "correct it, or name another column with --label"));
        }
        match target.read(cell, place)? {
            value if value.is_nan() => Err(no_label()),
            value => Ok((edges.partition_point(|&edge| edge <= value) as u16, value)),
        }
    }

    fn class(&mut self, cell: &Cell) -> Result<u16> {
        match self.classes.find(cell) {
            Some(class) => Ok(class as u16),
            None if cell.is_missing() => Err(no_label()),
            None => {
                let (label, classes) = (quoted(&cell.spelling()), listed(&self.schema.classes));
                let cause = format!("the label {label} is not among the terms' classes ({classes})");
                let remedy = "correct it or delete the row, or have the buyer list it with --classes";
                let counts =
                    cell.number().is_some() && self.schema.classes.iter().all(|c| c.parse::<f64>().is_ok());
                let bins = if counts { " (or use --bins, if the label is a quantity)" } else { "" };
                Err(Error::new(cause, format!("{remedy}{bins}")))
            }
        }
    }

    /// The columns whose values with two readings need a decimal comma. A column's own values decide,
    /// and failing that the other columns'.
    fn columns_with_decimal_commas(self) -> Result<Vec<usize>> {
        let in_file = [0, 1].map(|mark| self.numbers().any(|column| column.proved[mark]));
        let mut commas = Vec::new();
        for Numeric { column, proved, open, .. } in self.numbers() {
            let with_comma = open[Mark::Comma as usize].any();
            let Some(doubt) = with_comma.or(open[Mark::Point as usize].any()) else { continue };
            match if *proved == [false; 2] { in_file } else { *proved } {
                [true, false] => {}
                [false, true] => commas.push(*column),
                [false, false] if with_comma.is_none() && !self.head.semicolons => {}
                _ => {
                    let cause = format!(
                        "the mark in {} could part decimals or thousands, and no other value settles which",
                        quoted(&doubt.example)
                    );
                    let remedy = "save the file with one decimal mark and no thousands separators, \
                                  or write a fourth decimal in this cell";
                    return Err(Error::new(cause, remedy)
                        .at(doubt.first)
                        .in_column(&self.head.names[*column]));
                }
            }
        }
        Ok(commas)
    }

    fn report(&self, notices: &mut Notices) {
        let columns = || self.head.names.iter().zip(&self.missing).filter(|(_, count)| **count > 0);
        let total = self.missing.iter().sum();
        if total > 0 {
            let each = some_of(columns().map(|(name, count)| format!("{count} in {}", quoted(name))));
            notices.note(format!("{} read as the column's centre: {each}", counted(total, "missing value")));
        }
        let empty: Vec<_> =
            columns().filter(|(_, count)| **count == self.rows).map(|(name, _)| name).collect();
        if !empty.is_empty() {
            notices.warn(format!("no row has a value in {}", listed(empty)));
        }
        let mut regrouped = self.numbers().filter(|column| column.decimal_comma);
        if let Some(Tally { example, first, .. }) =
            regrouped.find_map(|column| column.open[Mark::Point as usize].any())
        {
            notices.warn(format!(
                "other values have decimal commas, so a point parts thousands, as in {} in {first}",
                quoted(example)
            ));
        }
        let unproved = self.numbers().filter(|column| column.proved == [false; 2]);
        for Numeric { column, open, decimal_comma, .. } in unproved {
            if let Some(Tally { example, .. }) = open[Mark::Comma as usize].any() {
                let (example, name) = (quoted(example), quoted(&self.head.names[*column]));
                let parts = if *decimal_comma { "decimals" } else { "thousands" };
                notices.warn(format!(
                    "going by the other columns, the comma of {example} in {name} parts {parts}"
                ));
            }
        }
        for OneHot { column, unknown, .. } in self.one_hot.iter().filter(|column| column.unknown.count > 0) {
            notices.warn(format!(
                "column {} has {} outside the terms' categories, read as none of them; the first is {} in {}",
                quoted(&self.head.names[*column]),
                counted(unknown.count, "value"),
                quoted(&unknown.example),
                unknown.first
            ));
        }
    }
}

impl Sink for Decoder<'_> {
    fn row(&mut self, place: Place, cells: &[Cell]) -> Result<()> {
        let (class, target) = match self.label {
            Some(column) => self
                .label(&cells[column], place)
                .map_err(|error| error.at(place).in_column(&self.head.names[column]))?,
            None => (0, f64::NAN),
        };
        for numeric in &mut self.numeric {
            let column = numeric.column;
            let value = numeric.read(&cells[column], place);
            let value = value.map_err(|error| error.at(place).in_column(&self.head.names[column]))?;
            self.missing[column] += usize::from(value.is_nan());
            self.features[numeric.feature] = value;
        }
        for OneHot { column, features, categories, unknown } in &mut self.one_hot {
            let cell = &cells[*column];
            let found = categories.find(cell);
            let missing = found.is_none() && cell.is_missing();
            for &feature in features.iter() {
                self.features[feature] = if missing { f64::NAN } else { f64::from(found == Some(feature)) };
            }
            self.missing[*column] += usize::from(missing);
            if found.is_none() && !missing {
                unknown.add(place, || cell.spelling());
            }
        }
        self.rows += 1;
        let row = Row { features: &self.features, class, target, id: self.id.map(|column| &cells[column]) };
        (self.emit)(row).map_err(|error| error.at(place))
    }
}
