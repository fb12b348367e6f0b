//! A provider's table on its way to an opening, of which only a few bytes a row are held.

use std::borrow::Cow;
use std::collections::BTreeSet;

use zerocopy::IntoBytes;
use zkv_core::market::Schema;
use zkv_core::valuation::Rows;
use zkv_tables::Source;
use zkv_tables::internal::{Batch, read_batches};

use crate::{CommitOptions, Error, Notice, Result};

/// A batch has about this many values, and at most `BATCH_ROWS`.
const BATCH_VALUES: usize = 1 << 19;
const BATCH_ROWS: usize = 1 << 12;

/// Rows are told apart by this much of a hash. Of the most rows, two have the same once in 2^49 tables.
type Digest = [u8; 12];

/// What is known of a table's rows once they have passed.
#[derive(Default)]
pub struct Passed {
    /// The rows that it has.
    pub rows: usize,
    /// The rising indices of those that repeat an earlier one.
    pub copies: Vec<usize>,
    drops_copies: bool,
    /// All its IDs, one after another.
    id_text: String,
    /// Where each row's ID ends, up to the last row that has one.
    id_ends: Vec<usize>,
}

/// Why reading stopped.
enum Stop {
    Table(zkv_tables::Error),
    Taker(Error),
}

impl From<zkv_tables::Error> for Stop {
    fn from(error: zkv_tables::Error) -> Self {
        Self::Table(error)
    }
}

/// Reads a table, and folds the rows that are to be committed into a value. That may have to `start` again.
pub fn pass<T>(
    source: &Source,
    schema: &Schema,
    options: &CommitOptions,
    notices: &mut Vec<Notice>,
    mut start: impl FnMut() -> Result<T>,
    mut take: impl FnMut(&mut T, Rows) -> Result<()>,
) -> Result<(T, Passed)> {
    let batch_rows = (BATCH_VALUES / schema.features.len().max(1)).min(BATCH_ROWS);
    let start = || {
        let passed = Passed { drops_copies: options.drop_copies, ..Passed::default() };
        Ok((start().map_err(Stop::Taker)?, passed, BTreeSet::new()))
    };
    let take = |(value, passed, seen): &mut (T, Passed, _), batch| {
        take(value, passed.add(batch, seen)).map_err(Stop::Taker)
    };
    let read =
        read_batches(source, schema, &options.read, batch_rows, start, take).map_err(|stop| match stop {
            Stop::Table(error) => Error::of_table(error, source.name().as_ref()),
            Stop::Taker(error) => error,
        });
    let ((value, passed, _), of_table) = read.map_err(|error| error.after(notices))?;
    notices.extend(of_table.into_iter().map(Notice::of_table));
    Ok((value, passed))
}

impl Passed {
    /// Gives the rows of a batch that stay.
    fn add(&mut self, Batch { rows, ids, .. }: Batch, seen: &mut BTreeSet<Digest>) -> Rows {
        if !ids.is_empty() {
            self.id_ends.resize(self.rows, self.id_text.len());
        }
        for id in ids {
            self.id_text += &id;
            self.id_ends.push(self.id_text.len());
        }
        let digests = rows.iter().zip(&rows.labels).map(|(row, label)| {
            let mut digest = Digest::default();
            blake3::Hasher::new()
                .update(row.as_bytes())
                .update(label.as_bytes())
                .finalize_xof()
                .fill(&mut digest);
            digest
        });
        let copies = Vec::from_iter(
            (0..).zip(digests).filter_map(|(row, digest)| (!seen.insert(digest)).then_some(row)),
        );
        self.copies.extend(copies.iter().map(|row| self.rows + row));
        self.rows += rows.len();
        if self.drops_copies && !copies.is_empty() { zkv_quality::without(&rows, &copies) } else { rows }
    }

    /// The rising indices of the rows that do not stay.
    pub fn left_out(&self) -> &[usize] {
        if self.drops_copies { &self.copies } else { &[] }
    }

    /// The ID of each row that stays, if they have any. Where copies are left out of a table that has none, the rest
    /// get their numbers in it.
    pub fn ids(&self) -> Option<impl Iterator<Item = Cow<'_, str>>> {
        let left_out = self.left_out();
        let id = |row: usize| match self.id_ends.get(row) {
            Some(&end) => {
                self.id_text[row.checked_sub(1).map_or(0, |before| self.id_ends[before])..end].into()
            }
            None if self.id_ends.is_empty() => (row + 1).to_string().into(),
            None => Cow::from(""),
        };
        let kept = (0..self.rows).filter(|row| left_out.binary_search(row).is_err());
        (!self.id_ends.is_empty() || !left_out.is_empty()).then(|| kept.map(id))
    }
}
