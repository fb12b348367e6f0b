//! A party's rows, a batch at a time. Every reader of a whole table is this with one batch.

use zkv_core::market::Schema;
use zkv_core::valuation::{self, Rows};

use super::decode::{self, Row};
use crate::bytes::source::Source;
use crate::columns::matching::Need;
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::options::ReadOptions;

/// Some consecutive rows of a table.
#[non_exhaustive]
pub struct Batch {
    /// The rows, quantised, with their labels.
    pub rows: Rows,
    /// Each row's ID, or none at all if no row of this batch is from a file with such a column.
    pub ids: Vec<String>,
}

/// Folds a table's quantised rows into a value that begins as `start()`. Each batch but the last has `batch_rows`
/// rows, and none is empty. It holds one batch, and about 100 MB of the file at most, unless that is an .xls, or a
/// Parquet file with huge pages.
///
/// Nothing is final until this returns. A bad cell may come after good batches. And if a late row shows that the
/// file has decimal commas, the value so far is dropped and all begins again with a second `start()`.
pub fn read_batches<T, E: From<Error>>(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
    batch_rows: usize,
    start: impl FnMut() -> Result<T, E>,
    mut take: impl FnMut(&mut T, Batch) -> Result<(), E>,
) -> Result<(T, Vec<Notice>), E> {
    let width = schema.features.len();
    let take = |value: &mut T, Gathered { features, labels, ids }| {
        take(value, Batch { rows: Rows { width, features, labels }, ids })
    };
    gather(source, schema, options, batch_rows, quantiser(schema), start, take)
}

/// What appends a row's quantised features.
pub(crate) fn quantiser(schema: &Schema) -> impl Fn(&[f64], &mut Vec<i16>) -> Result<()> {
    let (centre, scale) = (schema.centre(), schema.scale());
    move |row, out| {
        valuation::quantise(row, &centre, &scale, out).map_err(|overflow| {
            let distance =
                |feature: usize| ((row[feature] - centre[feature]) / scale[feature]).abs().max(0.0);
            let farthest = (0..row.len()).max_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
            Error::new(overflow.to_string(), "correct the value, or empty the cell to mark it as missing")
                .in_column(&schema.features[farthest].column)
        })
    }
}

/// A batch with features of any type.
#[derive(Default)]
pub(super) struct Gathered<F> {
    pub features: Vec<F>,
    pub labels: Vec<u16>,
    pub ids: Vec<String>,
}

impl<F: Default> Gathered<F> {
    fn push(&mut self, row: Row, append: impl Fn(&[f64], &mut Vec<F>) -> Result<()>) -> Result<()> {
        let full = |_| Error::new("the rows so far fill this machine's memory", "split the file");
        self.features.try_reserve(row.features.len()).map_err(full)?;
        append(row.features, &mut self.features)?;
        if let Some(id) = row.id()? {
            self.ids.resize(self.labels.len(), String::new());
            self.ids.push(id.into_owned());
        }
        self.labels.push(row.class);
        Ok(())
    }

    fn finish(&mut self) -> Self {
        // Of a table's files, only some may have IDs.
        if !self.ids.is_empty() {
            self.ids.resize(self.labels.len(), String::new());
        }
        self.features.shrink_to_fit();
        std::mem::take(self)
    }
}

/// [`read_batches`], with features as `append` makes them.
pub(super) fn gather<F: Default, T, E: From<Error>>(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
    batch_rows: usize,
    append: impl Fn(&[f64], &mut Vec<F>) -> Result<()>,
    mut start: impl FnMut() -> Result<T, E>,
    mut take: impl FnMut(&mut T, Gathered<F>) -> Result<(), E>,
) -> Result<(T, Vec<Notice>), E> {
    // The readers pass on only errors of their own, so the caller's waits here.
    let mut failure = None;
    let mut hand_over = |(value, batch): &mut (Option<T>, Gathered<F>)| {
        let value = match value {
            Some(value) => value,
            None => value.insert(start()?),
        };
        take(value, batch.finish())
    };
    let step = |state: &mut (Option<T>, Gathered<F>), row: Row| {
        // A full batch waits for the next row, so that the last is never empty.
        if state.1.labels.len() >= batch_rows.max(1) {
            failure = hand_over(state).err();
        }
        match failure {
            Some(_) => Err(Error::new("the reading was stopped", "try again")),
            None => state.1.push(row, &append),
        }
    };
    let source = source.clone().followed_by(&options.further)?;
    let empty = || (None, Gathered::default());
    let folded = decode::fold(&source, schema, options, Need::FeaturesAndLabels, empty, step);
    if let Some(failure) = failure {
        return Err(failure);
    }
    let (mut state, notices) = folded?;
    hand_over(&mut state)?;
    Ok((state.0.expect("a batch was handed over"), notices))
}
