//! Anybody sees how a table would be read, before committing to it.

use std::path::PathBuf;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use zkv_core::market::Schema;
use zkv_tables::internal::{inspect as inspect_under, inspect_alone};
use zkv_tables::{Findings, Options as TableOptions};

use crate::input::Input;
use crate::{Error, Notice, Result};

/// How a table is inspected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct InspectOptions {
    /// A buyer's choices. Under terms, only those that a provider has count: the label, the ID, the columns to
    /// leave out, the sheet and the codes for no value.
    pub table: TableOptions,
    /// Further files, whose rows follow.
    pub further: Vec<PathBuf>,
}

/// What would be committed. It serialises as `zkv inspect --json` prints it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inspected {
    /// The rows, the classes and the columns.
    #[serde(flatten)]
    pub findings: Findings,
    /// What committing would say of the reading.
    #[serde(flatten, serialize_with = "by_kind")]
    pub notices: Vec<Notice>,
}

fn by_kind<S: Serializer>(notices: &[Notice], serializer: S) -> Result<S::Ok, S::Error> {
    let mut map = serializer.serialize_map(Some(2))?;
    for (key, is_warning) in [("warnings", true), ("notes", false)] {
        let chosen = notices.iter().filter(|notice| notice.is_warning() == is_warning);
        map.serialize_entry(key, &Vec::from_iter(chosen.map(Notice::to_string)))?;
    }
    map.end()
}

/// Reads a table under the terms' `schema`, or with none as a buyer's, and keeps none of its rows.
pub fn inspect(data: &Input, schema: Option<&Schema>, options: &InspectOptions) -> Result<Inspected> {
    let table = &options.table;
    let of_table = |error| Error::of_table(error, data.name());
    let source = data.open()?.followed_by(&options.further).map_err(of_table)?;
    let inspected = match schema {
        None => inspect_alone(&source, table),
        Some(schema) => {
            let mut hints = table.reading();
            hints.label = table.label.clone();
            hints.id = table.id.clone();
            hints.ignore = table.ignore.clone();
            inspect_under(&source, schema, &hints)
        }
    };
    let (findings, notices) = inspected.map_err(of_table)?;
    Ok(Inspected { findings, notices: notices.into_iter().map(Notice::of_table).collect() })
}
