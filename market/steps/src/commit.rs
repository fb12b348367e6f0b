//! A provider commits to its table.

mod rows;
#[cfg(test)]
mod tests;

use std::io::{Cursor, Read, Seek, Write};
use std::time::SystemTime;

use zeroize::Zeroizing;
use zkv_core::keys::Key;
use zkv_core::market::{Basis, Commitment, Committer, Contract, Opening, PartyName, Terms};
use zkv_core::merkle::Crown;
use zkv_core::valuation::Rows;
use zkv_driver::internal::check_rows;
use zkv_quality::internal::{class_counts, contradicted_rows};
use zkv_tables::{ReadOptions, Source, Table};

use self::rows::Passed;
use crate::input::Input;
use crate::openings::{OpeningWriter, Written};
use crate::report::grouped;
use crate::{Error, ErrorCode, Notice, Result, beacon, clauses, names, random, tables};

/// How a provider commits.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CommitOptions {
    /// Hints for reading its table.
    pub read: ReadOptions,
    /// Leave out each row that repeats an earlier one. Where the table has no IDs, the rows that stay get their
    /// numbers in it as IDs.
    pub drop_copies: bool,
    /// List the rows whose labels the table's other rows contradict. They are committed all the same.
    pub contradicted: bool,
}

/// What committing did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Committed {
    /// The terms that the provider accepted, less any optional ones.
    pub terms: Terms,
    /// All the terms.
    pub contract: Contract,
    /// Its commitment.
    pub commitment: Commitment,
    /// Its number of rows in each of the terms' classes.
    pub class_counts: Vec<usize>,
    /// If they were asked for, the rows that its other rows contradict, the worst first.
    pub contradicted: Vec<Contradicted>,
    /// How its table was read.
    pub notices: Vec<Notice>,
}

/// A row whose neighbours in its own table speak for another label.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Contradicted {
    /// Its number among the rows of data, from 1.
    pub row: usize,
    /// Its ID, if the table has IDs.
    pub id: Option<String>,
    /// The label that it has.
    pub label: String,
    /// The label that its neighbours speak for.
    pub likelier: String,
    /// How far they bear its own label out, from 0 to 1.
    pub support: f64,
}

/// A provider's table as it would be committed.
pub struct Rehearsal {
    /// Its rows, less any copies that are left out.
    pub rows: usize,
    /// As in [`Committed`].
    pub contradicted: Vec<Contradicted>,
    /// The same.
    pub notices: Vec<Notice>,
}

/// Reads a provider's table under the terms, and commits to it with a fresh secret, in memory.
pub fn commit(
    data: &Input,
    contract: Contract,
    name: &PartyName,
    options: &CommitOptions,
    now: SystemTime,
) -> Result<(Committed, Party)> {
    let (committed, written) = commit_to(data, contract, name, options, now, || Ok(Cursor::new(Vec::new())))?;
    let file = Zeroizing::new(written.file.into_inner());
    let (opening, crowns) = Opening::from_bytes_with_crowns(&file).map_err(Error::failed)?;
    Ok((committed, Party { opening, crowns, commitment: written.commitment }))
}

/// [`commit`], for a table of any length. Its opening is written to an empty file that `new_file` gives.
///
/// It holds one block, and a few bytes of each row besides its ID. Only to find contradicted rows does it hold them all.
pub fn commit_to<F: Read + Write + Seek>(
    data: &Input,
    contract: Contract,
    name: &PartyName,
    options: &CommitOptions,
    now: SystemTime,
    mut new_file: impl FnMut() -> Result<F>,
) -> Result<(Committed, Written<F>)> {
    // A name or a file that will not do is refused before a large table is read.
    names::check([name])?;
    let mut first_file = Some(new_file()?);
    let start = || {
        let file = first_file.take().map_or_else(&mut new_file, Ok)?;
        OpeningWriter::new(file, &contract, name.clone(), Key::new(random::bytes()?))
            .map_err(Error::of_stream)
    };
    let take = |writer: &mut OpeningWriter<F>, rows| {
        check_rows(&rows, writer.labels().len(), contract.terms.classes())
            .map_err(|error| Error::new(ErrorCode::BadTable, error).in_file(data.name()))?;
        writer.push(rows).map_err(Error::of_stream)
    };
    let (writer, passed, Rehearsal { contradicted, notices, .. }) =
        read(data, &contract, name, options, now, start, take)?;
    let terms = contract.terms.clone();
    let class_counts = class_counts(writer.labels(), terms.classes());
    let written = writer.finish(passed.ids()).map_err(|error| Error::of_stream(error).after(&notices))?;
    let commitment = written.commitment.clone();
    Ok((Committed { terms, contract, commitment, class_counts, contradicted, notices }, written))
}

/// Does all of [`commit`] but the commitment.
pub fn rehearse(
    data: &Input,
    contract: &Contract,
    name: &PartyName,
    options: &CommitOptions,
    now: SystemTime,
) -> Result<Rehearsal> {
    names::check([name])?;
    Ok(read(data, contract, name, options, now, || Ok(()), |(), _| Ok(()))?.2)
}

/// Reads a provider's table under the terms, and folds the rows that are to be committed into a value.
fn read<T>(
    data: &Input,
    contract: &Contract,
    name: &PartyName,
    options: &CommitOptions,
    now: SystemTime,
    start: impl FnMut() -> Result<T>,
    take: impl FnMut(&mut T, Rows) -> Result<()>,
) -> Result<(T, Passed, Rehearsal)> {
    ensure_invited(contract, name, 1)?;
    let terms = &contract.terms;
    let mut notices = Vec::from_iter(beacon::late_commitment(terms, now));
    notices.extend(beacon::false_round(terms));
    notices.extend(contract.currency().and_then(clauses::odd_currency));

    let source = data.open()?;
    let (value, passed) = rows::pass(&source, &terms.schema, options, &mut notices, start, take)?;
    notices.extend(copies_note(data, &passed, options));
    let rows = passed.rows - passed.left_out().len();
    ensure_invited(contract, name, rows).map_err(|error| error.in_file(data.name()).after(&notices))?;
    let contradicted = match options.contradicted {
        true => contradicted(&tables::read(&source, &terms.schema, &options.read, &mut Vec::new())?, terms),
        false => Vec::new(),
    };
    Ok((value, passed, Rehearsal { rows, contradicted, notices }))
}

fn copies_note(data: &Input, passed: &Passed, options: &CommitOptions) -> Option<Notice> {
    let fate = match options.drop_copies {
        true => "are left out",
        false => "the operator will see; --drop-copies leaves them out",
    };
    Some(Notice::note(format!(
        "{}: as the terms read them, {} of {} rows (first, row {}) are copies of earlier ones, which {fate}",
        data.name().display(),
        grouped(passed.copies.len()),
        grouped(passed.rows),
        passed.copies.first()? + 1
    )))
}

fn contradicted(table: &Table, terms: &Terms) -> Vec<Contradicted> {
    let class = |label: u16| terms.schema.classes[usize::from(label)].clone();
    let found = contradicted_rows(&table.rows, terms.classes()).into_iter();
    let describe = found.map(|found| Contradicted {
        row: found.row + 1,
        id: table.ids.get(found.row).cloned(),
        label: class(table.rows.labels[found.row]),
        likelier: class(found.likelier),
        support: found.support,
    });
    describe.collect()
}

pub(crate) fn ensure_invited(contract: &Contract, name: &PartyName, rows: usize) -> Result<()> {
    contract.check_party(name, rows).map_err(|error| {
        Error::new(ErrorCode::NotInvited, error)
            .about(name)
            .remedy("Keep to the name and the rows that the terms list, or ask the buyer for new terms.")
    })
}

/// A commitment and its opening.
pub struct Party {
    /// The secret half.
    pub opening: Opening,
    /// What spares the operator from encoding the rows in full.
    pub crowns: Vec<Crown>,
    /// The public half.
    pub commitment: Commitment,
}

impl Party {
    /// Commits to a table with a fresh secret.
    pub(crate) fn new(
        name: PartyName,
        table: Table,
        basis: Option<Basis>,
        contract: &Contract,
    ) -> Result<Self> {
        ensure_invited(contract, &name, table.rows.len())?;
        let party = Committer { terms: contract.hash(), name, rows: table.rows.len() };
        let secret = Key::new(random::bytes()?);
        let opening = Opening { party, secret, rows: table.rows, basis, ids: table.ids };
        contract.check_opening(&opening).map_err(|error| Error::new(ErrorCode::BadTable, error))?;
        let (commitment, crowns) = zkv_kernels::commit_with_crowns(&contract.terms, &opening);
        Ok(Self { opening, crowns, commitment })
    }
}

/// The table that a commitment is of, or else how a table differs from that, as closely as the roots can tell.
pub(crate) type Recommitted = std::result::Result<Opening, String>;

/// Commits to a provider's table again, with the secret of `committed`.
pub(crate) fn recommit(
    source: &Source,
    read: &ReadOptions,
    secret: Key,
    committed: &Commitment,
    terms: &Terms,
    notices: &mut Vec<Notice>,
) -> Result<Recommitted> {
    let mut table = tables::read(source, &terms.schema, read, notices)?;
    let count = committed.party.rows;
    if table.rows.len() > count {
        let copies = zkv_quality::repeated_rows(&table.rows).map_err(Error::input)?;
        if table.rows.len() - copies.len() == count {
            let text =
                "the commitment leaves out the rows that repeat an earlier one, so they were not valued";
            notices.push(Notice::warning(format!("{text}: {}", grouped(copies.len()))));
            tables::leave_out(&mut table, &copies);
        }
    }
    let Table { rows, ids, .. } = table;
    if rows.len() != count {
        return Ok(Err(format!("the file has {} rows, and the commitment {count}", rows.len())));
    }
    let opening = Opening { party: committed.party.clone(), secret, rows, basis: None, ids };
    let own = zkv_kernels::commit(terms, &opening);
    if own == *committed {
        return Ok(Ok(opening));
    }
    let mut blocks = terms.blocks(count).zip(own.roots.iter().zip(&committed.roots));
    let block = blocks.find(|(_, (own, theirs))| own != theirs).map_or(0..count, |(block, _)| block);
    Ok(Err(format!("a value, a label or the order differs in rows {} to {}", block.start + 1, block.end)))
}
