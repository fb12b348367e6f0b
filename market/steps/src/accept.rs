//! The buyer holds a delivered table to its provider's commitment.

use serde::{Deserialize, Serialize};
use zkv_core::keys::{Key, TermsHash};
use zkv_core::market::{FormatError, JsonFile, Opening, PartyName, Statement};
use zkv_tables::ReadOptions;

use crate::commit::recommit;
use crate::input::{Document, Input};
use crate::{Error, ErrorCode, Notice, Result};

/// What a provider hands over with its table: the secret of its commitment, and how the table was read.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeliveryKey {
    terms: TermsHash,
    name: PartyName,
    #[serde(with = "hex")]
    secret: [u8; 32],
    label: Option<String>,
    id: Option<String>,
    ignore: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sheet: Option<String>,
}

impl DeliveryKey {
    /// The key of a table that was read with these hints.
    pub fn new(opening: &Opening, read: &ReadOptions) -> Self {
        let Opening { party, secret, .. } = opening;
        let ReadOptions { label, id, ignore, sheet, .. } = read.clone();
        Self {
            terms: party.terms,
            name: party.name.clone(),
            secret: *secret.expose(),
            label,
            id,
            ignore,
            sheet,
        }
    }

    /// A provider who committed before there were such keys has its opening, which serves as well.
    fn read(document: &Document) -> Result<Self> {
        let key = match Opening::from_bytes(&document.bytes) {
            Err(FormatError::WrongKind { .. }) => Self::from_json(&document.bytes),
            opening => opening.map(|opening| Self::new(&opening, &ReadOptions::default())),
        };
        key.map_err(|error| {
            document.error(ErrorCode::BadFile, error).remedy("Ask the provider for its NAME.delivery.")
        })
    }
}

impl JsonFile for DeliveryKey {
    const FORMAT: &'static str = "zkv delivery key";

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
    let DeliveryKey { terms, name, secret, label, id, ignore, sheet } = DeliveryKey::read(key)?;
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
    let mut read = read.clone();
    let mut notices = Vec::new();
    let mut warn = |text: String| notices.push(Notice::warning(text));
    if let Some(label) = label.filter(|_| read.label.is_none()) {
        warn(format!("the key takes the labels from column {label:?}, so use no other as the label"));
        read.label = Some(label);
    }
    if let Some(id) = id.filter(|_| read.id.is_none()) {
        warn(format!("the key takes column {id:?} as IDs, so nothing vouches for it"));
        read.id = Some(id);
    }
    if let Some(sheet) = sheet.filter(|_| read.sheet.is_none()) {
        warn(format!("the key takes the table from the sheet {sheet:?}, so use no other"));
        read.sheet = Some(sheet);
    }
    if read.ignore.is_empty() && !ignore.is_empty() {
        warn(format!("the key leaves out the columns {ignore:?}, so nothing vouches for them"));
        read.ignore = ignore;
    }
    if let Err(difference) =
        recommit(&source, &read, Key::new(secret), committed, statement.terms(), &mut notices)?
    {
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
