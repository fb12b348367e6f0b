//! The columns that are looked up in the terms' lists: the label, and categories.

use zkv_core::market::Schema;

use super::numeric::Numeric;
use crate::cell::{Cell, Codes, Vocabulary};
use crate::error::{Error, Result};
use crate::formats::{Head, Use};
use crate::notice::Notices;
use crate::place::{Place, Tally};
use crate::remarks;
use crate::rules::{Rule, Rules};
use crate::text::{STRAY, counted, listed, quoted};

/// Whether a column's codes are read by the names that its file gives them: so, if the terms know any of those.
fn reading(head: &Head, column: usize, words: &mut Vocabulary, notices: &mut Notices) -> Use {
    let Some(names) = head.declared(column).filter(|_| head.coded.contains(&column)) else {
        return Use::Cells;
    };
    if names.iter().any(|name| words.find(&Cell::text(name)).is_some()) {
        return Use::Names;
    }
    notices.warn(format!(
        "the file numbers the values of {} in the order {}, but the terms have none of those names, so the numbers are compared",
        quoted(&head.names[column]),
        listed(names)
    ));
    Use::Cells
}

pub(super) struct Labels<'a> {
    pub column: usize,
    pub reading: Use,
    /// Where the classes are bins: the reader of the label, and the edges.
    pub binned: Option<(Numeric, Vec<f64>)>,
    schema: &'a Schema,
    classes: Vocabulary,
    /// Whether a class may be given by its place in the terms' list, and where one was.
    numbered: Option<Tally>,
}

impl<'a> Labels<'a> {
    pub fn new(
        head: &Head,
        number: Numeric,
        schema: &'a Schema,
        rules: Rules,
        notices: &mut Notices,
    ) -> Self {
        let mut classes =
            Vocabulary::new(&Vec::from_iter(schema.classes.iter().map(String::as_str).enumerate()), rules);
        let (column, binned) = (number.column, schema.edges().map(|edges| (number, edges)));
        let reading =
            if binned.is_some() { Use::Cells } else { reading(head, column, &mut classes, notices) };
        let numbered = (remarks::is_numbered(schema) && reading == Use::Cells).then(Tally::default);
        Self { column, reading, binned, schema, classes, numbered }
    }

    /// A label's class, and its number if that is what gave the class. A bin may also be given by its name.
    pub fn read(&mut self, cell: &Cell, codes: &Codes, place: Place) -> Result<(u16, f64)> {
        let is_name = matches!(cell, Cell::Text(text) if text.starts_with('[') || text.starts_with("(-inf"));
        let Some((target, edges)) = self.binned.as_mut().filter(|_| !is_name) else {
            return Ok((self.class(cell, codes, place).map_err(|error| error.at(place))? as u16, f64::NAN));
        };
        let cell = codes.blank(cell);
        if cell.is_word() {
            let cause =
                format!("the label {} is not a number, but the terms have bins", quoted(&cell.spelling()));
            return Err(Error::new(cause, "correct it, or name another column with --label").at(place));
        }
        match target.read(cell, place)? {
            value if value.is_nan() => Err(Error::no_label("").at(place)),
            value => Ok((edges.partition_point(|&edge| edge <= value) as u16, value)),
        }
    }

    fn class(&mut self, cell: &Cell, codes: &Codes, place: Place) -> Result<usize> {
        let classes = &self.schema.classes;
        if let Some(class) = self.classes.find(cell) {
            return Ok(class);
        }
        if codes.blank(cell).is_missing() {
            return Err(Error::no_label(&cell.spelling()));
        }
        if cell.spelling().contains(STRAY) {
            return Err(Error::stray_byte(&cell.spelling()));
        }
        let is_place = |code: &f64| code.fract() == 0.0 && (0.0..classes.len() as f64).contains(code);
        if let Some((numbered, code)) = self.numbered.as_mut().zip(cell.number().filter(is_place)) {
            numbered.add(place, || cell.spelling());
            return Ok(code as usize);
        }
        let cause = format!(
            "the label {} is not among the terms' classes ({})",
            quoted(&cell.spelling()),
            listed(classes)
        );
        let counts = cell.number().is_some() && classes.iter().all(|class| class.parse::<f64>().is_ok());
        let bins = if counts { " (or use --bins, if the label is a quantity)" } else { "" };
        Err(Error::new(
            cause,
            format!("correct it or delete the row, or have the buyer list it with --classes{bins}"),
        ))
    }

    pub fn report(&self, notices: &mut Notices) {
        if self.numbered.as_ref().is_some_and(|numbered| numbered.count > 0) {
            let classes = listed(&self.schema.classes);
            notices
                .warn(format!("the labels are numbers, and are read in the buyer's order from 0: {classes}"));
        }
    }
}

/// A column that gives one feature for each category.
pub(super) struct OneHot {
    pub column: usize,
    pub reading: Use,
    pub features: Vec<usize>,
    rules: Rules,
    names: String,
    categories: Vocabulary,
    known: usize,
    unknown: Tally,
}

impl OneHot {
    /// From each category's feature and name.
    pub fn new(
        head: &Head,
        column: usize,
        list: &[(usize, &str)],
        rules: Rules,
        notices: &mut Notices,
    ) -> Self {
        let mut categories = Vocabulary::new(list, rules);
        Self {
            column,
            reading: reading(head, column, &mut categories, notices),
            features: list.iter().map(|&(feature, _)| feature).collect(),
            names: listed(list.iter().map(|&(_, name)| name)),
            categories,
            rules,
            known: 0,
            unknown: Tally::default(),
        }
    }

    /// Sets its features. It gives the index of the one that is 1, or infinity if none is, or NaN if the value is missing.
    pub fn read(&mut self, cell: &Cell, place: Place, features: &mut [f64]) -> Result<f64> {
        let found = self.categories.find(cell);
        let is_null = || self.rules.has(Rule::MoreSpellings) && cell.respelt() == Some(Cell::Empty);
        let missing = found.is_none() && (cell.is_missing() || is_null());
        for &feature in &self.features {
            features[feature] = if missing { f64::NAN } else { f64::from(found == Some(feature)) };
        }
        match found {
            Some(feature) => {
                self.known += 1;
                Ok(feature as f64)
            }
            None if missing => Ok(f64::NAN),
            None if cell.spelling().contains(STRAY) => Err(Error::stray_byte(&cell.spelling()).at(place)),
            None => {
                self.unknown.add(place, || cell.spelling());
                Ok(f64::INFINITY)
            }
        }
    }

    pub fn report(&self, head: &Head, notices: &mut Notices) {
        let Some(Tally { count, first, example }) = self.unknown.any() else { return };
        let (name, example) = (quoted(&head.names[self.column]), quoted(example));
        notices.warn(match self.known {
            0 => format!(
                "no value of column {name} is among the terms' categories ({}), so it counts for nothing; the first is {example} in {first}",
                self.names
            ),
            _ => format!(
                "column {name} has {} outside the terms' categories, read as none of them; the first is {example} in {first}",
                counted(*count, "value")
            ),
        });
    }
}
