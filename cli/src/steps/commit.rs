//! A provider commits to its table.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use zeroize::Zeroizing;
use zkv_core::keys::Key;
use zkv_core::market::{Basis, Commitment, Committer, JsonFile, Opening, PartyName, Schema, Terms};
use zkv_core::merkle::Crown;
use zkv_tables::{ReadOptions, Source, Table};

use super::accept::DeliveryKey;
use super::{TermsOptions, random_bytes};
use crate::files::{self, Access};
use crate::input::Input;
use crate::market::load;
use crate::report::grouped;
use crate::{Error, Market, Notice, Result};

/// What [`commit`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Committed {
    /// The terms that the provider accepted.
    pub terms: Terms,
    /// Its commitment.
    pub commitment: Commitment,
    /// How its table was read.
    pub notices: Vec<Notice>,
}

/// A provider's first step: reads `data` under the terms, and writes its commitment, its opening and
/// its delivery key. None is ever overwritten.
///
/// The commitment goes to the buyer now, and the opening to the operator through [`send`](crate::send()).
pub fn commit(
    data: &Path,
    terms: &Path,
    name: &PartyName,
    options: &ReadOptions,
    out: &Market,
) -> Result<Committed> {
    commit_input(&data.into(), terms, name, options, false, out)
}

/// [`commit`], leaving out each row that repeats an earlier one. Where the table has no IDs, the rows that stay
/// get their numbers in it as IDs.
pub fn commit_distinct(
    data: &Path,
    terms: &Path,
    name: &PartyName,
    options: &ReadOptions,
    out: &Market,
) -> Result<Committed> {
    commit_input(&data.into(), terms, name, options, true, out)
}

/// [`commit`] or [`commit_distinct`], of a table that may be in memory.
pub fn commit_input(
    data: &Input,
    terms: &Path,
    name: &PartyName,
    options: &ReadOptions,
    distinct: bool,
    out: &Market,
) -> Result<Committed> {
    check_names([name])?;
    let terms: Terms =
        load(terms).map_err(|error| error.remedy("Get terms.json from the buyer, and leave it as it is."))?;
    files::ensure_absent([out.opening(name), out.commitment(name), out.delivery_key(name)])?;
    let mut notices = Vec::new();
    let mut table = read_table(&data.open()?, &terms.schema, options, &mut notices)?;
    let copies = zkv_quality::repeated_rows(&table.rows).map_err(Error::input)?;
    if let Some(first) = copies.first() {
        let (count, rows, first) = (grouped(copies.len()), grouped(table.rows.len()), first + 1);
        let fate =
            if distinct { "are left out" } else { "the operator will see; --drop-copies leaves them out" };
        notices.push(Notice::note(format!(
            "{}: as the terms read them, {count} of {rows} rows (first, row {first}) are copies of earlier ones, which {fate}",
            data.name().display()
        )));
        if distinct {
            leave_out(&mut table, &copies);
        }
    }
    let party = Party::new(name.clone(), table, None, &terms).map_err(|error| error.in_file(data.name()))?;
    out.store(&party.files(out, options))?;
    Ok(Committed { terms, commitment: party.commitment, notices })
}

/// Takes out the rows with these rising indices.
fn leave_out(table: &mut Table, rows: &[usize]) {
    let kept = (0..table.rows.len()).filter(|row| rows.binary_search(row).is_err());
    table.ids =
        kept.map(|row| table.ids.get(row).cloned().unwrap_or_else(|| (row + 1).to_string())).collect();
    table.rows = zkv_quality::without(&table.rows, rows);
}

/// A commitment and its opening.
pub(super) struct Party {
    pub opening: Opening,
    pub crowns: Vec<Crown>,
    pub commitment: Commitment,
}

impl Party {
    /// Commits to a table with a fresh secret.
    pub fn new(name: PartyName, table: Table, basis: Option<Basis>, terms: &Terms) -> Result<Self> {
        let party = Committer { terms: terms.hash(), name, rows: table.rows.len() };
        let opening =
            Opening { party, secret: Key::new(random_bytes()?), rows: table.rows, basis, ids: table.ids };
        opening.check_against(terms).map_err(Error::input)?;
        let (commitment, crowns) = zkv_kernels::commit_with_crowns(terms, &opening);
        Ok(Self { opening, crowns, commitment })
    }

    /// The secret comes first: a commitment without it would be of no use.
    pub fn files(&self, market: &Market, read: &ReadOptions) -> Vec<(PathBuf, Access, Zeroizing<Vec<u8>>)> {
        let (name, text) = (&self.opening.party.name, |json: String| json.into_bytes().into());
        let mut files =
            vec![(market.opening(name), Access::Private, self.opening.to_bytes_with_crowns(&self.crowns))];
        if !name.is_buyer() {
            files.push((
                market.delivery_key(name),
                Access::Private,
                text(DeliveryKey::new(&self.opening, read).to_json()),
            ));
        }
        files.push((market.commitment(name), Access::Public, text(self.commitment.to_json())));
        files
    }
}

/// Commits to a provider's table again, with the secret of `committed`. Returns the rows' IDs, or else how
/// the table differs, as closely as the roots can tell.
///
/// The commitment may be older than today's rules for reading, so b10c3cc's get a try too.
pub(super) fn recommit(
    source: &Source,
    read: &ReadOptions,
    secret: Key,
    committed: &Commitment,
    terms: &Terms,
    notices: &mut Vec<Notice>,
) -> Result<Result<Vec<String>, String>> {
    let (mut first, mut earlier) = (read.clone(), notices.clone());
    let today = recommit_as_read(source, read, secret.clone(), committed, terms, notices);
    first.first_rules = true;
    if !matches!(today, Ok(Ok(_)))
        && let Ok(Ok(ids)) = recommit_as_read(source, &first, secret, committed, terms, &mut earlier)
    {
        *notices = earlier;
        notices.push(Notice::warning(format!(
            "{} matches its commitment only as b10c3cc read it. Today's rules give other rows, \
             so what was valued may not be what the file means",
            source.name()
        )));
        return Ok(Ok(ids));
    }
    today
}

fn recommit_as_read(
    source: &Source,
    read: &ReadOptions,
    secret: Key,
    committed: &Commitment,
    terms: &Terms,
    notices: &mut Vec<Notice>,
) -> Result<Result<Vec<String>, String>> {
    let (mut table, count) = (read_table(source, &terms.schema, read, notices)?, committed.party.rows);
    if table.rows.len() > count {
        let copies = zkv_quality::repeated_rows(&table.rows).map_err(Error::input)?;
        if table.rows.len() - copies.len() == count {
            let text =
                "the commitment leaves out the rows that repeat an earlier one, so they were not valued";
            notices.push(Notice::warning(format!("{text}: {}", grouped(copies.len()))));
            leave_out(&mut table, &copies);
        }
    }
    let Table { rows, ids, .. } = table;
    if rows.len() != count {
        return Ok(Err(format!("the file has {} rows, and the commitment {count}", rows.len())));
    }
    let opening = Opening { party: committed.party.clone(), secret, rows, basis: None, ids };
    let own = zkv_kernels::commit(terms, &opening);
    if own == *committed {
        return Ok(Ok(opening.ids));
    }
    let mut blocks = terms.blocks(count).zip(own.roots.iter().zip(&committed.roots));
    let block = blocks.find(|(_, (own, theirs))| own != theirs).map_or(0..count, |(block, _)| block);
    Ok(Err(format!("a value, a label or the order differs in rows {} to {}", block.start + 1, block.end)))
}

/// Reads a table, and moves its notices to `notices`.
pub(super) fn read_table(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Table> {
    let mut table =
        zkv_tables::read(source, schema, options).map_err(|error| Error::from(error).after(notices))?;
    notices.extend(table.notices.drain(..).map(Notice::of_table));
    Ok(table)
}

/// Reads several providers' tables at once. The error is that of the first bad one.
pub(super) fn read_tables(
    providers: &[(PartyName, Input)],
    schema: &Schema,
    options: &TermsOptions,
    notices: &mut Vec<Notice>,
) -> Result<Vec<Table>> {
    let read = |(name, input): &(PartyName, Input)| {
        let mut own = Vec::new();
        Ok((read_table(&input.open()?, schema, &options.reading(name), &mut own)?, own))
    };
    let read: Vec<Result<_>> = providers.par_iter().map(read).collect();
    let take = |result: Result<(Table, Vec<Notice>)>| {
        let (table, own) = result.map_err(|error| error.after(notices))?;
        notices.extend(own);
        Ok(table)
    };
    read.into_iter().map(take).collect()
}

/// Refuses names that would be one file on a system that ignores case.
pub(super) fn check_names<'a>(providers: impl IntoIterator<Item = &'a PartyName>) -> Result<()> {
    let mut seen = HashSet::new();
    for name in providers {
        let folded = name.as_str().to_ascii_lowercase();
        if folded == PartyName::buyer().as_str() {
            return Err(Error::input(format!("the name {name} is the buyer's")).remedy("Choose another."));
        }
        if !seen.insert(folded) {
            return Err(
                Error::input(format!("two providers are named {name}")).remedy("Give each its own name.")
            );
        }
    }
    Ok(())
}
