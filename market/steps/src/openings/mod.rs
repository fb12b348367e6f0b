//! A party writes its opening, and the operator reads it: plain or encrypted, whole or a block at a time.

mod reader;
#[cfg(test)]
mod tests;
mod writer;

use std::fmt::Display;
use std::io::{Cursor, Read};
use std::path::Path;

use zkv_core::market::{Commitment, Lineup, Opening, Statement, Terms};
use zkv_core::merkle::Crown;
use zkv_core::valuation::Rows;
use zkv_kernels::internal::Matrices;

pub use self::reader::{Block, Blocks, Fault, Ids, OpeningReader, Source, Tail};
pub use self::writer::{OpeningWriter, Written};
use crate::envelope::{OperatorKeys, Purpose, is_encrypted};
use crate::input::Document;
use crate::{Error, ErrorCode, Result, hub};

/// Enough of a file to tell whether it is encrypted.
const START_BYTES: u64 = 64;

/// How closely an opening is held to its commitment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// By its name, terms and shape. That is enough before proving, which meets a wrong row by itself.
    Shape,
    /// By its roots too, which takes as long as committing did.
    Roots,
}

/// What the operator expects of one party's file.
#[derive(Clone, Copy)]
pub struct Expected<'a> {
    /// What messages call the file.
    pub file: &'a Path,
    /// What it must open.
    pub commitment: &'a Commitment,
    /// What an encrypted one must have been sent for.
    pub lineup: &'a Lineup,
    /// The same, if there is a statement yet.
    pub statement: Option<&'a Statement>,
    /// The keys for an encrypted one.
    pub keys: Option<&'a OperatorKeys>,
}

impl Expected<'_> {
    /// Reads the file's head, and holds that to the commitment. Later faults are for [`Expected::refuse`].
    pub fn reader<'s>(&self, source: impl Source + 's) -> Result<OpeningReader<'s>> {
        let (plain, purposes) = self.plain_text(source)?;
        let mut reader = OpeningReader::new(plain).map_err(|fault| self.refuse(fault))?;
        let (found, party) = (&reader.party, &self.commitment.party);
        let mismatch = if found.name != party.name {
            format!("is missing: this one is {}'s", found.name)
        } else if found.terms != party.terms {
            "was made under other terms".into()
        } else if found.rows != party.rows {
            format!("does not match its commitment: it has {} rows, not {}", found.rows, party.rows)
        } else {
            return self.check_purposes(&purposes).map(|()| reader);
        };
        reader.verify().map_err(|fault| self.refuse(fault))?;
        Err(self.refuse(mismatch))
    }

    /// The whole opening, with its crowns.
    pub fn whole(&self, source: impl Source, depth: Depth) -> Result<(Opening, Vec<Crown>)> {
        let (opening, crowns) = self.reader(source)?.whole().map_err(|fault| self.refuse(fault))?;
        if depth == Depth::Roots {
            let contract = self.lineup.contract();
            contract.check_opening(&opening).map_err(|error| self.refuse(Fault::Format(error)))?;
            if zkv_kernels::commit(&contract.terms, &opening) != *self.commitment {
                return Err(self.refuse("does not match its commitment"));
            }
        }
        Ok((opening, crowns))
    }

    /// Holds the opening to its roots a block at a time, and gives each block to `take`.
    pub fn check(&self, source: impl Source, take: impl FnMut(Rows)) -> Result<()> {
        let found = commitment_of(self.reader(source)?, &self.lineup.contract().terms, take);
        if found.map_err(|fault| self.refuse(fault))? != *self.commitment {
            return Err(self.refuse("does not match its commitment"));
        }
        Ok(())
    }

    /// Says what is wrong with the opening, and how the operator gets the right one. Its plain file should never travel.
    pub fn refuse(&self, problem: impl Display) -> Error {
        let name = &self.commitment.party.name;
        self.error(ErrorCode::BadOpening, problem).remedy(format!(
            "Ask {name} to run zkv send in the folder of its commitment, and to give you {name}.opening.age."
        ))
    }

    fn error(&self, code: ErrorCode, problem: impl Display) -> Error {
        let name = &self.commitment.party.name;
        Error::new(code, format!("the opening of {name} {problem}")).in_file(self.file).about(name)
    }

    fn plain_text<'s>(&self, mut source: impl Source + 's) -> Result<(Box<dyn Source + 's>, Vec<Purpose>)> {
        let mut start = Vec::new();
        let looked = source.by_ref().take(START_BYTES).read_to_end(&mut start).and_then(|_| source.rewind());
        looked.map_err(|error| self.refuse(Fault::Unreadable(error)))?;
        if !is_encrypted(&start) {
            return Ok((Box::new(source), Vec::new()));
        }
        let keys = self.keys.ok_or_else(|| {
            self.error(ErrorCode::BadKey, "is encrypted").remedy("Give --key the file that zkv keygen wrote.")
        })?;
        keys.decrypting(source).map_err(|problem| {
            let name = &self.commitment.party.name;
            self.error(ErrorCode::BadOpening, problem)
                .remedy(format!("Check --key, or ask {name} to run zkv send again with your public key."))
        })
    }

    fn check_purposes(&self, purposes: &[Purpose]) -> Result<()> {
        let departure = |purpose: &Purpose| match purpose {
            Purpose::Sighting(seen) => Some(seen.admits(self.statement?).err()?.to_string()),
            Purpose::Listing(pin) => (*pin != hub::pin(&self.lineup.first().buyer))
                .then(|| "the buyer has committed to other rows".into()),
        };
        let Some(departure) = purposes.iter().find_map(departure) else { return Ok(()) };
        let name = &self.commitment.party.name;
        Err(self.error(ErrorCode::RosterChanged, format!("was sent for another roster: {departure}")).remedy(format!(
            "Do not prove this statement, to which {name} has not agreed. Ask the buyer for the one that it published."
        )))
    }
}

/// Works out the commitment of an opening, and gives each block to `take` on the way.
pub(crate) fn commitment_of(
    reader: OpeningReader,
    terms: &Terms,
    mut take: impl FnMut(Rows),
) -> Result<Commitment, Fault> {
    let (party, secret) = (reader.party.clone(), reader.secret.clone());
    let matrices = Matrices::new(terms, &party, &secret);
    let mut blocks = reader.blocks(terms)?;
    let mut roots = Vec::new();
    for (number, block) in blocks.by_ref().enumerate() {
        let rows = block?.rows;
        roots.push(matrices.block(number, &rows.features, &rows.labels).0);
        take(rows);
    }
    roots.extend(blocks.basis.map(|basis| matrices.basis(&basis).0));
    Ok(Commitment { party, roots })
}

/// [`Expected::whole`], of a file in memory.
pub fn open(
    file: &Document,
    commitment: &Commitment,
    lineup: &Lineup,
    statement: Option<&Statement>,
    keys: Option<&OperatorKeys>,
    depth: Depth,
) -> Result<(Opening, Vec<Crown>)> {
    Expected { file: &file.name, commitment, lineup, statement, keys }
        .whole(Cursor::new(&file.bytes[..]), depth)
}
