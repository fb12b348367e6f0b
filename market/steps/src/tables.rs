//! Reading the parties' tables under the terms.

use rayon::prelude::*;
use zkv_core::market::{PartyName, Schema};
use zkv_tables::{ReadOptions, Source, Table};

use crate::input::Input;
use crate::{Error, Notice, Result, TermsOptions};

/// Reads a table, and moves its notices to `notices`.
pub fn read(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Table> {
    let mut table = zkv_tables::read(source, schema, options)
        .map_err(|error| Error::of_table(error, source.name().as_ref()).after(notices))?;
    notices.extend(table.notices.drain(..).map(Notice::of_table));
    Ok(table)
}

/// Reads several providers' tables at once. The error has the problems of every bad one.
pub fn read_all(
    providers: &[(PartyName, Input)],
    schema: &Schema,
    options: &TermsOptions,
    notices: &mut Vec<Notice>,
) -> Result<Vec<Table>> {
    let read_one = |(name, input): &(PartyName, Input)| {
        let mut own = Vec::new();
        Ok((read(&input.open()?, schema, &options.reading(name), &mut own)?, own))
    };
    let results: Vec<Result<_>> = providers.par_iter().map(read_one).collect();
    notices.extend(results.iter().flatten().flat_map(|(_, own)| own.clone()));
    let tables = Error::all(results).map_err(|error| error.after(notices))?;
    Ok(tables.into_iter().map(|(table, _)| table).collect())
}

/// Takes out the rows with these rising indices. Where there are no IDs, the rest get their numbers as IDs.
pub fn leave_out(table: &mut Table, rows: &[usize]) {
    let kept = (0..table.rows.len()).filter(|row| rows.binary_search(row).is_err());
    table.ids =
        kept.map(|row| table.ids.get(row).cloned().unwrap_or_else(|| (row + 1).to_string())).collect();
    table.rows = zkv_quality::without(&table.rows, rows);
}
