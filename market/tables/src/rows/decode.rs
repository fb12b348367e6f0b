//! Turns a file's rows into the terms' features and classes, not yet scaled.

use std::borrow::Cow;

use zkv_core::market::{Feature, Schema};

use super::drift::Drift;
use super::extremes::{self, Extremes};
use super::numeric::{Numeric, with_decimal_commas};
use super::words::{Labels, OneHot};
use crate::bytes::source::Source;
use crate::cell::{Cell, Codes};
use crate::columns::matching::{Matched, Need};
use crate::error::{Error, Faults, Result};
use crate::formats::{self, Expected, Head, Sink, Use, check_rows};
use crate::notice::{Notice, Notices};
use crate::options::ReadOptions;
use crate::place::Place;
use crate::remarks;
use crate::text::{counted, listed, quoted, some_of};

/// One row in the terms' order.
pub(crate) struct Row<'a> {
    /// NaN where a value is missing, and otherwise finite.
    pub features: &'a [f64],
    /// 0 if labels are not needed.
    pub class: u16,
    /// The label's number, where the classes are bins. Otherwise NaN.
    pub target: f64,
    /// The row as its file has it. The cells of a column that is not used may be empty.
    pub cells: &'a [Cell<'a>],
    pub file: &'a File,
}

impl Row<'_> {
    /// Its ID, if its file has such a column.
    pub fn id(&self) -> Result<Option<Cow<'_, str>>> {
        let longest = *zkv_core::limits::TEXT_BYTES.end();
        match self.file.matched.id.map(|column| self.cells[column].spelling()) {
            Some(id) if id.len() > longest => {
                let cause = format!("the row's ID is longer than {longest} bytes");
                Err(Error::new(cause, "shorten it, or name another column with --id"))
            }
            id => Ok(id),
        }
    }
}

/// One of a table's files, matched to the terms.
pub(crate) struct File {
    /// Its place among them.
    pub index: usize,
    pub head: Head,
    pub matched: Matched,
}

/// Folds a table's rows, of which there is at least one, into a value that starts as `empty()`. Each of its files is
/// matched to the terms by itself. A bad cell does not end the pass, so that the error can name the first few.
///
/// Whether `1.234` is about one or about a thousand can depend on a later row. The first pass assumes
/// decimal points, and is repeated if a whole file then shows that to be wrong.
pub(crate) fn fold<T>(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
    need: Need,
    empty: impl Fn() -> T,
    mut step: impl FnMut(&mut T, Row) -> Result<()>,
) -> Result<(T, Vec<Notice>)> {
    schema.validate().map_err(|error| {
        Error::new(format!("the terms are unusable: {error}"), "ask the buyer for them again")
            .in_file(source.name())
    })?;
    let expected = Expected::of_terms(schema, options);
    // For each file, the columns with decimal commas.
    let mut scan_parts = |commas: &mut Vec<Vec<usize>>, faults: &mut Faults, notices: &mut Notices| {
        let parts = source.parts(options.rules(), options.sheet.as_deref(), notices)?;
        if let [first, .., last] = parts[..] {
            let count = parts.len();
            notices
                .note(format!("{count} files are read as one table, from {} to {}", first.name, last.name));
        }
        commas.resize(parts.len(), Vec::new());
        let (mut value, mut rows) = (empty(), 0);
        let mut extremes = vec![Extremes::default(); schema.features.len()];
        for (index, (part, commas)) in parts.into_iter().zip(commas).enumerate() {
            let emit = |row: Result<Row>| match row {
                Ok(row) => step(&mut value, row),
                Err(fault) => faults.add(fault.in_file(&part.name)),
            };
            let extremes = &mut extremes[..];
            let start = |head: Head, notices: &mut Notices| {
                let matched = Matched::new(&head, schema, options, need, notices)?;
                let (file, extremes) = (File { index, head, matched }, extremes);
                Ok(Decoder::new(file, schema, options, commas, extremes, notices, Box::new(emit)))
            };
            if let Some(decoder) = formats::scan(part, &expected, notices, start)? {
                if decoder.is_clean {
                    *commas = decoder.finish(notices).map_err(|error| error.in_file(&part.name))?;
                }
                rows += decoder.rows;
                check_rows(rows as u64)?;
            }
        }
        notices.turn_to(source.name());
        if faults.is_empty() {
            extremes::report(&extremes, schema, notices);
        }
        if rows == 0 { Err(Error::no_rows()) } else { Ok(value) }
    };
    let mut pass = |commas: &mut Vec<Vec<usize>>| {
        let (mut faults, mut notices) = (Faults::default(), Notices::new(source.name()));
        let ended = scan_parts(commas, &mut faults, &mut notices);
        match faults.conclude(ended) {
            Ok(value) => Ok((value, notices.list)),
            Err(error) => Err(error.in_file(source.name()).after(&notices)),
        }
    };
    let mut commas = Vec::new();
    let result = pass(&mut commas)?;
    if commas.iter().all(Vec::is_empty) {
        return Ok(result);
    }
    drop(result);
    pass(&mut commas)
}

/// Takes each good row, and each bad cell.
type Emit<'a> = Box<dyn FnMut(Result<Row>) -> Result<()> + 'a>;

struct Decoder<'a> {
    file: File,
    codes: Codes,
    /// The columns that give one feature each: that feature, its reader, and how its values lie.
    numeric: Vec<(usize, Numeric, Drift)>,
    one_hot: Vec<OneHot>,
    /// Those of the whole table, by feature.
    extremes: &'a mut [Extremes],
    labels: Option<Labels<'a>>,
    uses: Vec<Use>,
    is_scaled: bool,
    /// Missing values, by the file's column.
    missing: Vec<usize>,
    rows: usize,
    /// Whether no cell so far was bad.
    is_clean: bool,
    features: Vec<f64>,
    emit: Emit<'a>,
}

impl<'a> Decoder<'a> {
    fn new(
        file: File,
        schema: &'a Schema,
        options: &ReadOptions,
        commas: &[usize],
        extremes: &'a mut [Extremes],
        notices: &mut Notices,
        emit: Emit<'a>,
    ) -> Self {
        let (File { head, matched, .. }, rules) = (&file, options.rules());
        let number =
            |column, name| Numeric::new(column, commas.contains(&column), remarks::currency(schema, name));
        let (mut numeric, mut categories) = (Vec::new(), vec![Vec::new(); head.names.len()]);
        let mut uses = vec![Use::Nothing; head.names.len()];
        for (feature, &column) in matched.features.iter().enumerate() {
            let Feature { column: name, category, centre, scale } = &schema.features[feature];
            match category {
                Some(category) => categories[column].push((feature, category.as_str())),
                None => numeric.push((feature, number(column, name), Drift::new(*centre, *scale))),
            }
        }
        let one_hot = categories.iter().enumerate().filter(|(_, list)| !list.is_empty());
        let one_hot =
            Vec::from_iter(one_hot.map(|(column, list)| OneHot::new(head, column, list, rules, notices)));
        let labels = matched
            .label
            .map(|column| Labels::new(head, number(column, &schema.label), schema, rules, notices));
        matched.features.iter().chain(&matched.id).for_each(|&column| uses[column] = Use::Cells);
        one_hot.iter().for_each(|column| uses[column.column] = column.reading);
        labels.iter().for_each(|labels| uses[labels.column] = labels.reading);
        Self {
            numeric,
            one_hot,
            extremes,
            labels,
            uses,
            is_scaled: remarks::is_scaled(schema),
            missing: vec![0; head.names.len()],
            rows: 0,
            is_clean: true,
            features: vec![0.0; schema.features.len()],
            codes: Codes::new(&options.missing),
            file,
            emit,
        }
    }

    /// Tells what was noticed, and gives the columns that need a decimal comma.
    fn finish(&self, notices: &mut Notices) -> Result<Vec<usize>> {
        let columns = || self.file.head.names.iter().zip(&self.missing).filter(|(_, count)| **count > 0);
        let total = self.missing.iter().sum();
        if total > 0 {
            let each = some_of(columns().map(|(name, count)| format!("{count} in {}", quoted(name))));
            notices.note(format!("{} read as the column's centre: {each}", counted(total, "missing value")));
        }
        let empty = Vec::from_iter(columns().filter(|(_, count)| **count == self.rows).map(|(name, _)| name));
        if !empty.is_empty() {
            notices.warn(format!("no row has a value in {}", listed(empty)));
        }
        let unlike = self.numeric.iter().filter(|_| self.is_scaled);
        let unlike = unlike.filter_map(|(_, numeric, drift)| {
            let finding = format!("{}; check that it is in the buyer's unit", drift.finding()?);
            Some((&*self.file.head.names[numeric.column], finding))
        });
        notices.warn_of_columns(unlike, "are unlike the buyer's");
        self.one_hot.iter().for_each(|column| column.report(&self.file.head, notices));
        self.labels.iter().for_each(|labels| labels.report(notices));
        let target = self.labels.iter().filter_map(|labels| Some(&labels.binned.as_ref()?.0));
        let numbers = Vec::from_iter(self.numeric.iter().map(|(_, numeric, _)| numeric).chain(target));
        with_decimal_commas(&numbers, &self.file.head, notices)
    }
}

impl Sink for Decoder<'_> {
    fn uses(&self, column: usize) -> Use {
        self.uses[column]
    }

    fn row(&mut self, place: Place, cells: &[Cell]) -> Result<()> {
        let names = &self.file.head.names;
        let mut faults = Vec::new();
        let mut label = (0, f64::NAN);
        if let Some(labels) = &mut self.labels {
            match labels.read(&cells[labels.column], &self.codes, place) {
                Ok(read) => label = read,
                Err(fault) => faults.push(fault.in_column(&names[labels.column])),
            }
        }
        for (feature, numeric, drift) in &mut self.numeric {
            let column = numeric.column;
            let value = numeric.read(self.codes.blank(&cells[column]), place).unwrap_or_else(|fault| {
                faults.push(fault.in_column(&names[column]));
                f64::NAN
            });
            if value.is_nan() {
                self.missing[column] += 1;
            } else {
                drift.add(value);
                self.extremes[*feature].add(value);
            }
            self.features[*feature] = value;
        }
        for one_hot in &mut self.one_hot {
            let column = one_hot.column;
            match one_hot.read(self.codes.blank(&cells[column]), place, &mut self.features) {
                Ok(own) if own.is_nan() => self.missing[column] += 1,
                Ok(own) => self.extremes[one_hot.features[0]].add(own),
                Err(fault) => faults.push(fault.in_column(&names[column])),
            }
        }
        self.rows += 1;
        if !faults.is_empty() {
            self.is_clean = false;
            return faults.into_iter().try_for_each(|fault| (self.emit)(Err(fault)));
        }
        let (class, target) = label;
        let row = Row { features: &self.features, class, target, cells, file: &self.file };
        (self.emit)(Ok(row)).map_err(|error| error.at(place))
    }
}
