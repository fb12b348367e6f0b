use std::path::PathBuf;

use serde_json::json;
use zkv_steps::internal::grouped;

use super::options::Columns;
use crate::{Accepted, Distance, Result, console, progress};

/// Buyer: check that a delivered table is the one that was committed and valued
#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 it is, 1 it is not, 2 a wrong call or an unusable file.

Example:
  zkv accept patients.xlsx --key clinic-north.delivery --statement market/public/statement.json")]
pub struct Args {
    /// The table that the provider delivered. Give its files in the provider's order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The provider's NAME.delivery
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    /// The statement that you sealed
    #[arg(long, value_name = "FILE")]
    statement: PathBuf,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    columns: Columns,
}

pub fn run(Args { files, key, statement, json, columns }: Args) -> Result<()> {
    let accept = || crate::accept(&files[0], &key, &statement, &columns.reading(&files));
    let Accepted { statement, name, rows, notices, .. } = progress::during("Checking", accept)?;
    console::notices(&notices);
    if json {
        let accepted =
            json!({ "valid": true, "provider": name, "rows": rows, "fingerprint": statement.fingerprint() });
        return console::json_with(accepted, &notices);
    }
    console::print(format!(
        "These are the {} rows that {name} committed.\nfingerprint  {}\n\n\
         That covers each row's label and its direction from the terms' centre, as they were valued.\n\
         It does not cover {}its ID, or a column that the terms ignore.",
        grouped(rows),
        statement.fingerprint(),
        match statement.terms().schema.distance() {
            Distance::Cosine => "a row's distance from that centre, ",
            _ => "a tiny change to a row, ",
        },
    ))
}
