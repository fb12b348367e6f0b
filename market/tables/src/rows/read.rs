//! Reads a party's file under the terms.

use zkv_core::market::Schema;
use zkv_core::valuation::{self, Rows};

use super::decode::{self, Row};
use crate::bytes::source::Source;
use crate::columns::matching::Need;
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::options::ReadOptions;

/// A party's file, ready to commit.
#[non_exhaustive]
pub struct Table {
    /// Every row of the file, quantised, in the file's order.
    pub rows: Rows,
    /// Each row's ID, or none at all if the file has no such column.
    pub ids: Vec<String>,
    /// What the user should hear.
    pub notices: Vec<Notice>,
}

/// A party's file in the terms' columns, neither scaled nor quantised.
#[non_exhaustive]
pub struct Numbers {
    /// Features in a row.
    pub width: usize,
    /// The rows, one after another. A missing value is NaN.
    pub features: Vec<f64>,
    /// Each row's index in the terms' list of classes.
    pub labels: Vec<u16>,
    /// Each row's ID, or none at all if the file has no such column.
    pub ids: Vec<String>,
    /// What the user should hear.
    pub notices: Vec<Notice>,
}

impl std::fmt::Debug for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Table").field("rows", &self.rows).finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Numbers {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Numbers({} x {})", self.labels.len(), self.width)
    }
}

/// Matches a file's columns to `schema`, and quantises every row. No row is left out: one that cannot
/// be read is an error.
pub fn read(source: &Source, schema: &Schema, options: &ReadOptions) -> Result<Table> {
    let (centre, scale) = (schema.centre(), schema.scale());
    let (Collected { features, labels, ids }, notices) = collect(source, schema, options, |row, out| {
        valuation::quantise(row, &centre, &scale, out).map_err(|overflow| {
            let distance =
                |feature: usize| ((row[feature] - centre[feature]) / scale[feature]).abs().max(0.0);
            let farthest = (0..row.len()).max_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
            Error::new(overflow.to_string(), "correct the value, or empty the cell to mark it as missing")
                .in_column(&schema.features[farthest].column)
        })
    })?;
    Ok(Table { rows: Rows { width: schema.features.len(), features, labels }, ids, notices })
}

/// As [`read`], but keeps the values as they are written, at four times the memory.
pub fn read_numbers(source: &Source, schema: &Schema, options: &ReadOptions) -> Result<Numbers> {
    let (Collected { features, labels, ids }, notices) = collect(source, schema, options, |row, out| {
        out.extend_from_slice(row);
        Ok(())
    })?;
    Ok(Numbers { width: schema.features.len(), features, labels, ids, notices })
}

#[derive(Default)]
struct Collected<T> {
    features: Vec<T>,
    labels: Vec<u16>,
    ids: Vec<String>,
}

fn collect<T: Default>(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
    append: impl Fn(&[f64], &mut Vec<T>) -> Result<()>,
) -> Result<(Collected<T>, Vec<Notice>)> {
    schema.validate().map_err(|error| {
        Error::new(format!("the terms are unusable: {error}"), "ask the buyer for them again")
            .in_file(source.name())
    })?;
    let step = |all: &mut Collected<T>, row: Row| {
        let full = |_| Error::new("the rows so far fill this machine's memory", "split the file");
        all.features.try_reserve(row.features.len()).map_err(full)?;
        append(row.features, &mut all.features)?;
        all.labels.push(row.class);
        if let Some(id) = row.id.map(|id| id.spelling()) {
            let longest = *zkv_core::limits::TEXT_BYTES.end();
            if id.len() > longest {
                let cause = format!("the row's ID is longer than {longest} bytes");
                return Err(Error::new(cause, "shorten it, or name another column with --id"));
            }
            all.ids.resize(all.labels.len() - 1, String::new());
            all.ids.push(id.into_owned());
        }
        Ok(())
    };
    let (mut all, notices) = decode::fold(
        &source.clone().followed_by(&options.further)?,
        schema,
        options,
        Need::FeaturesAndLabels,
        Collected::default,
        step,
    )?;
    all.features.shrink_to_fit();
    // Of a table's files, only some may have IDs.
    if !all.ids.is_empty() {
        all.ids.resize(all.labels.len(), String::new());
    }
    Ok((all, notices))
}
