use std::path::PathBuf;

use zkv_core::market::PartyName;

use super::options::Columns;
use crate::report::grouped;
use crate::{Market, Result, console, progress};

/// Provider: commit to your table under a buyer's terms
///
/// The commitment shows only your name and number of rows. The opening holds the rows, and goes to the
/// operator only after the seal, through zkv send.
#[derive(clap::Args)]
#[command(after_help = "Example:
  zkv commit patients.xlsx --terms terms.json --name clinic-north --out market")]
pub struct Args {
    /// Your labelled table: CSV, a spreadsheet, Parquet, Arrow, JSON Lines, ARFF, .npy, .npz, or a folder of parts. Several files make one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The buyer's terms.json
    #[arg(long, value_name = "TERMS")]
    terms: PathBuf,
    /// Your public name in this market
    #[arg(long)]
    name: PartyName,
    /// Your folder for this market
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Leave out each row that repeats an earlier one
    #[arg(long)]
    drop_copies: bool,
    #[command(flatten)]
    columns: Columns,
}

pub fn run(Args { files, terms, name, out, drop_copies, columns }: Args) -> Result<()> {
    let market = Market::at(out);
    let step = if drop_copies { crate::commit_distinct } else { crate::commit };
    let commit = || step(&files[0], &terms, &name, &columns.reading(&files), &market);
    let committed = progress::during("Reading and committing", commit)?;
    console::notices(&committed.notices);
    console::print(format!(
        "Committed {} rows as {name}.\n{}\n\nSend {} to the buyer, and keep your copy for zkv check.\n\
         Keep {} as it is, to deliver it.\n\
         When the buyer has sealed, run: zkv send {} --roster STATEMENT --to OPERATOR-KEY",
        grouped(committed.commitment.party.rows),
        super::terms::summary(&committed.terms),
        market.commitment(&name).display(),
        Vec::from_iter(files.iter().map(|file| file.display().to_string())).join(", "),
        console::shell_word(market.root().display()),
    ))
}
