//! The buyer holds a delivered table to its provider's commitment.

use serde::{Deserialize, Serialize};
use zkv_core::keys::{Key, TermsHash};
use zkv_core::market::{Committer, FormatError, JsonFile, Opening, PartyName, Receipt, Statement};
use zkv_tables::ReadOptions;
use zkv_tables::internal::Rules;

use crate::commit::recommit;
use crate::input::{Document, Input};
use crate::openings::Written;
use crate::reading::Reading;
use crate::{Error, ErrorCode, Notice, Result};

/// What a provider hands over with its table: the secret of its commitment, and how the table was read.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeliveryKey {
    terms: TermsHash,
    name: PartyName,
    #[serde(with = "hex")]
    secret: [u8; 32],
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rules: Option<Rules>,
    label: Option<String>,
    id: Option<String>,
    ignore: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sheet: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    missing: Vec<String>,
}

impl DeliveryKey {
    /// The key of a table that was read with these hints.
    pub fn new(opening: &Opening, read: &ReadOptions) -> Self {
        Self::with(&opening.party, &opening.secret, Reading::of(read))
    }

    /// The same, of an opening that is in a file.
    pub fn of<F>(opening: &Written<F>, read: &ReadOptions) -> Self {
        Self::with(&opening.commitment.party, &opening.secret, Reading::of(read))
    }

    fn with(party: &Committer, secret: &Key, reading: Reading) -> Self {
        let Reading { rules, label, id, ignore, sheet, missing } = reading;
        let (terms, name, secret) = (party.terms, party.name.clone(), *secret.expose());
        Self { terms, name, secret, rules, label, id, ignore, sheet, missing }
    }

    /// How the table was read.
    pub fn reading(&self) -> Reading {
        Reading {
            rules: self.rules,
            label: self.label.clone(),
            id: self.id.clone(),
            ignore: self.ignore.clone(),
            sheet: self.sheet.clone(),
            missing: self.missing.clone(),
        }
    }

    /// Whether this is the key of the commitment whose rows the receipt scores.
    pub fn is_for(&self, receipt: &Receipt) -> bool {
        self.secret == *receipt.secret.expose()
    }

    /// A provider who committed before there were such keys has its opening, which serves as well.
    fn read(document: &Document) -> Result<Self> {
        let key = match Opening::from_bytes(&document.bytes) {
            Err(FormatError::WrongKind { .. }) => Self::from_json(&document.bytes),
            opening => opening.map(|opening| Self::with(&opening.party, &opening.secret, Reading::default())),
        };
        key.map_err(|error| {
            document.error(ErrorCode::BadFile, error).remedy("Ask the provider for its NAME.delivery.")
        })
    }
}

impl JsonFile for DeliveryKey {
    const FORMAT: &'static str = "zkv delivery key";
    const NEWEST_VERSION: u32 = 2;

    /// Version 1 has no record of the rules.
    fn version(&self) -> u32 {
        if self.rules.is_some() { 2 } else { 1 }
    }

    fn validate(&self) -> Result<(), FormatError> {
        Ok(())
    }
}

/// A table that is the one which its provider committed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Accepted {
    /// The market.
    pub statement: Statement,
    /// The provider.
    pub name: PartyName,
    /// The table's number of rows.
    pub rows: usize,
    /// How the table was read.
    pub notices: Vec<Notice>,
}

/// Checks that `data` is the table that the statement commits to for the provider whose delivery `key` this is.
pub fn accept(data: &Input, key: &Document, statement: Statement, read: &ReadOptions) -> Result<Accepted> {
    let delivered = DeliveryKey::read(key)?;
    let reading = delivered.reading();
    let DeliveryKey { terms, name, secret, .. } = delivered;
    let source = data.open()?;
    let index = statement.roster().provider_index(&name).filter(|_| terms == statement.contract().hash());
    let Some(committed) = index.map(|index| &statement.roster().providers[index]) else {
        return Err(Error::new(
            ErrorCode::OtherMarket,
            format!("this key is of another market, or {name} is not on the roster"),
        )
        .in_file(&key.name)
        .about(&name)
        .remedy("Ask the provider for the key that was made with its commitment."));
    };

    // The provider wrote the key, and could use it to set aside columns that it has spoiled.
    let (read, taken) = reading.complete(read);
    let mut notices = Vec::from_iter(taken.iter().map(|effect| Notice::warning(format!("the key {effect}"))));
    let compare = |read: &ReadOptions, notices: &mut Vec<Notice>| {
        recommit(&source, read, Key::new(secret), committed, statement.terms(), notices)
    };
    if let Err(difference) = reading.repeat(&source, &read, &mut notices, compare)? {
        return Err(Error::new(
            ErrorCode::OtherTable,
            format!("this is not the table that {name} committed: {difference}"),
        )
        .in_file(data.name())
        .about(&name)
        .remedy("Ask the provider for that table, in its order, and for the key that was made with it."));
    }
    Ok(Accepted { rows: committed.party.rows, name, notices, statement })
}
