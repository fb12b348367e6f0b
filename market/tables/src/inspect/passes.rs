//! Reads a table as committing would, and sums up each column in place of keeping the rows.

use std::collections::HashMap;
use std::ops::Range;

use zkv_core::market::Schema;

use super::findings::{ClassCount, ColumnFindings, ColumnRole, ColumnTerms, Findings};
use super::summary::Summary;
use crate::bytes::source::Source;
use crate::cell::{Cell, Codes};
use crate::columns::matching::Need;
use crate::error::{Error, Result};
use crate::formats::{self, Expected, Head, Sink, Use};
use crate::infer::draw::{Purpose, draw};
use crate::notice::{Notice, Notices};
use crate::options::{Options, ReadOptions};
use crate::place::Place;
use crate::roles::role::Role;
use crate::rows::batches::quantiser;
use crate::rows::decode::{self, Row};

/// How a table is read under the terms that it would give as the buyer's.
pub fn inspect_alone(source: &Source, options: &Options) -> Result<(Findings, Vec<Notice>)> {
    let inference = draw(source, options, Purpose::Inspection)?;
    let (mut findings, notices) = inspect(source, &inference.schema, &options.reading())?;
    for (found, column) in findings.columns.iter_mut().zip(&inference.columns) {
        if let (ColumnRole::LeftOut, Role::LeftOut(why)) = (found.role, &column.role) {
            found.reason = Some(why.to_string());
        }
    }
    Ok((findings, [inference.notices, notices].concat()))
}

/// How a table is read under these terms. It has the errors and the notices of [`read`](crate::read()).
pub fn inspect(source: &Source, schema: &Schema, options: &ReadOptions) -> Result<(Findings, Vec<Notice>)> {
    let source = source.clone().followed_by(&options.further)?;
    let (quantise, mut quantised) = (quantiser(schema), Vec::new());
    let step = |seen: &mut Seen, row: Row| {
        quantised.clear();
        quantise(row.features, &mut quantised)?;
        seen.add(&row, schema)
    };
    let empty = || Seen { classes: vec![0; schema.classes.len()], ..Seen::default() };
    let (mut seen, notices) = decode::fold(&source, schema, options, Need::FeaturesAndLabels, empty, step)?;

    let has_unread = seen.columns.iter().any(|column| column.reading == Reading::Unread);
    // No fault in a column that is left out may stop the table.
    let knows_unread = has_unread && look_at_unread(&source, schema, options, &mut seen).is_ok();
    let class = |(name, &rows): (&String, &usize)| ClassCount { name: name.clone(), rows };
    let findings = Findings {
        rows: seen.classes.iter().sum(),
        features: schema.measured().len(),
        classes: schema.classes.iter().zip(&seen.classes).map(class).collect(),
        columns: seen.columns.into_iter().map(|column| column.describe(schema, knows_unread)).collect(),
    };
    Ok((findings, notices))
}

/// What a column gives.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Reading {
    /// The terms' features in this range.
    Features(Range<usize>),
    Label,
    Id,
    Unread,
}

struct Column {
    name: String,
    reading: Reading,
    is_ignored: bool,
    summary: Summary,
}

/// The columns of all of a table's files.
#[derive(Default)]
struct Seen {
    columns: Vec<Column>,
    classes: Vec<usize>,
    /// For each file that has rows, by its index: where each of its columns is among all.
    places: HashMap<usize, Vec<usize>>,
    /// The same by what a column gives, or if it is unread by its name and by how many before it have that name.
    known: HashMap<(Reading, Option<(String, usize)>), usize>,
}

impl Seen {
    fn add(&mut self, row: &Row, schema: &Schema) -> Result<()> {
        if !self.places.contains_key(&row.file.index) {
            self.meet(row);
        }
        self.classes[usize::from(row.class)] += 1;
        for (&place, cell) in self.places[&row.file.index].iter().zip(row.cells) {
            let Column { reading, summary, .. } = &mut self.columns[place];
            match reading {
                Reading::Features(range) => {
                    let (features, values) = (&schema.features[range.clone()], &row.features[range.clone()]);
                    let own = features.iter().zip(values).find(|(_, value)| **value == 1.0);
                    match own.and_then(|(feature, _)| feature.category.as_ref()) {
                        Some(category) => summary.add_text(category),
                        None if features[0].category.is_some() && !values[0].is_nan() => {
                            summary.add_text(&cell.spelling());
                        }
                        None => summary.add_number(values[0]),
                    }
                }
                Reading::Label => {
                    summary.widen(row.target);
                    summary.add_text(&schema.classes[usize::from(row.class)]);
                }
                Reading::Id => {
                    row.id()?;
                    add_as_written(summary, cell);
                }
                Reading::Unread => {}
            }
        }
        Ok(())
    }

    /// Finds the places of the columns of this row's file.
    fn meet(&mut self, row: &Row) {
        let (names, matched) = (&row.file.head.names, &row.file.matched);
        let mut readings = vec![Reading::Unread; names.len()];
        for (feature, &column) in matched.features.iter().enumerate() {
            readings[column] = match &readings[column] {
                Reading::Features(range) => Reading::Features(range.start..feature + 1),
                _ => Reading::Features(feature..feature + 1),
            };
        }
        for (column, reading) in [(matched.label, Reading::Label), (matched.id, Reading::Id)] {
            if let Some(column) = column {
                readings[column] = reading;
            }
        }
        let (mut places, mut namesakes) = (Vec::new(), HashMap::new());
        for (column, (name, reading)) in names.iter().zip(readings).enumerate() {
            let rank = namesakes.entry(name).and_modify(|count| *count += 1).or_insert(0);
            let by_name = (reading == Reading::Unread).then(|| (name.clone(), *rank));
            places.push(*self.known.entry((reading.clone(), by_name)).or_insert_with(|| {
                let is_ignored = matched.ignored[column];
                self.columns.push(Column {
                    name: name.clone(),
                    reading,
                    is_ignored,
                    summary: Summary::default(),
                });
                self.columns.len() - 1
            }));
        }
        self.places.insert(row.file.index, places);
    }
}

impl Column {
    fn describe(self, schema: &Schema, knows_unread: bool) -> ColumnFindings {
        let named = |name: &String| ColumnTerms {
            name: name.clone(),
            centre: None,
            scale: None,
            categories: Vec::new(),
        };
        let (role, terms) = match &self.reading {
            Reading::Features(range) => {
                let features = &schema.features[range.clone()];
                let (first, mut terms) = (&features[0], named(&features[0].column));
                terms.categories.extend(features.iter().filter_map(|feature| feature.category.clone()));
                if first.category.is_some() {
                    (ColumnRole::Categories, Some(terms))
                } else {
                    let terms = ColumnTerms { centre: Some(first.centre), scale: Some(first.scale), ..terms };
                    (ColumnRole::Number, Some(terms))
                }
            }
            Reading::Label => (ColumnRole::Label, Some(named(&schema.label))),
            Reading::Id => (ColumnRole::Id, schema.id.as_ref().map(named)),
            Reading::Unread => (ColumnRole::LeftOut, None),
        };
        let reason = if self.is_ignored { "named by --ignore" } else { "no feature of the terms" };
        let summary = (role != ColumnRole::LeftOut || knows_unread).then_some(&self.summary);
        ColumnFindings {
            role,
            reason: (role == ColumnRole::LeftOut).then(|| reason.to_owned()),
            missing: summary.map(|summary| summary.missing),
            range: summary.and_then(|summary| summary.range),
            commonest: summary.and_then(Summary::commonest),
            terms,
            name: self.name,
        }
    }
}

/// Takes a cell of a column that gives no feature.
fn add_as_written(summary: &mut Summary, cell: &Cell) {
    match cell {
        Cell::Date | Cell::Opaque => {}
        _ if cell.is_missing() => summary.missing += 1,
        _ => {
            summary.widen(cell.number().unwrap_or(f64::NAN));
            summary.add_text(&cell.spelling());
        }
    }
}

/// A pass over the columns that the first one did not decode.
fn look_at_unread(source: &Source, schema: &Schema, options: &ReadOptions, seen: &mut Seen) -> Result<()> {
    let (expected, codes) = (Expected::of_terms(schema, options), Codes::new(&options.missing));
    let mut unheard = Notices::new(source.name());
    let parts = source.parts(options.rules(), options.sheet.as_deref(), &mut unheard)?;
    for (index, part) in parts.into_iter().enumerate() {
        let Some(places) = seen.places.get(&index) else { continue };
        let sink = Unread { columns: &mut seen.columns, places, codes: &codes };
        let start = |head: Head, _: &mut Notices| match head.names.len() == places.len() {
            true => Ok(sink),
            false => Err(Error::changed()),
        };
        formats::scan(part, &expected, &mut unheard, start)?;
    }
    Ok(())
}

struct Unread<'a> {
    columns: &'a mut [Column],
    places: &'a [usize],
    codes: &'a Codes,
}

impl Sink for Unread<'_> {
    fn uses(&self, column: usize) -> Use {
        if self.columns[self.places[column]].reading == Reading::Unread { Use::Names } else { Use::Nothing }
    }

    fn row(&mut self, _place: Place, cells: &[Cell]) -> Result<()> {
        for (&place, cell) in self.places.iter().zip(cells) {
            if let Column { reading: Reading::Unread, summary, .. } = &mut self.columns[place] {
                add_as_written(summary, self.codes.blank(cell));
            }
        }
        Ok(())
    }
}
