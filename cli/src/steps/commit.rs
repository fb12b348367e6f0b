//! A provider commits to its table.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use zeroize::Zeroizing;
use zkv_core::keys::Key;
use zkv_core::market::{Basis, Commitment, Committer, JsonFile, Opening, PartyName, Schema, Terms};
use zkv_core::merkle::Crown;
use zkv_tables::{ReadOptions, Source, Table};

use super::random_bytes;
use crate::files::{self, Access};
use crate::market::load;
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

/// A provider's first step: reads `data` under the terms, and writes its commitment and its opening.
///
/// The commitment goes to the buyer, and the opening to the operator. Neither is ever overwritten.
pub fn commit(
    data: &Path,
    terms: &Path,
    name: &PartyName,
    options: &ReadOptions,
    out: &Market,
) -> Result<Committed> {
    check_names([name])?;
    let terms: Terms =
        load(terms).map_err(|error| error.remedy("Get terms.json from the buyer, and leave it as it is."))?;
    files::ensure_absent([out.opening(name), out.commitment(name)])?;
    let mut notices = Vec::new();
    let table = read_table(&Source::open(data)?, &terms.schema, options, &mut notices)?;
    let party = Party::new(name.clone(), table, None, &terms).map_err(|error| error.in_file(data))?;
    out.store(&party.files(out))?;
    Ok(Committed { terms, commitment: party.commitment, notices })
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
        let (commitment, crowns) = zkv_worker::commit_with_crowns(terms, &opening);
        Ok(Self { opening, crowns, commitment })
    }

    /// The secret comes first: a commitment without it would be of no use.
    pub fn files(&self, market: &Market) -> [(PathBuf, Access, Zeroizing<Vec<u8>>); 2] {
        let name = &self.opening.party.name;
        [
            (market.opening(name), Access::Private, self.opening.to_bytes_with_crowns(&self.crowns)),
            (market.commitment(name), Access::Public, self.commitment.to_json().into_bytes().into()),
        ]
    }
}

/// Reads a table, and moves its notices to `notices`.
pub(super) fn read_table(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Table> {
    let mut table = zkv_tables::read(source, schema, options)?;
    notices.extend(table.notices.drain(..).map(Notice::of_table));
    Ok(table)
}

/// Reads several providers' tables at once. The error is that of the first bad one.
pub(super) fn read_tables(
    providers: &[(PartyName, PathBuf)],
    schema: &Schema,
    notices: &mut Vec<Notice>,
) -> Result<Vec<Table>> {
    let read = |(_, path): &(PartyName, PathBuf)| {
        let mut own = Vec::new();
        Ok((read_table(&Source::open(path)?, schema, &ReadOptions::default(), &mut own)?, own))
    };
    let read: Vec<Result<_>> = providers.par_iter().map(read).collect();
    read.into_iter()
        .map(|result| result.inspect(|(_, own)| notices.extend_from_slice(own)).map(|(table, _)| table))
        .collect()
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
