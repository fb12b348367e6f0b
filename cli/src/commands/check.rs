use std::path::{Path, PathBuf};

use serde_json::json;
use zkv_core::keys::Fingerprint;

use super::options::Columns;
use crate::files::{self, Access};
use crate::report::grouped;
use crate::steps::CHECKS;
use crate::{CheckOptions, Checked, Error, ErrorKind, Result, console, progress};

/// Provider: check your rows, your scores and the proof, and see your payout
#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 all checks pass, 1 one fails, 2 a wrong call or an unusable table.

Examples:
  zkv check clinic-north.receipt --proof proof.zkv --data patients.xlsx
  zkv check clinic-north.receipt --proof proof.zkv --data patients.xlsx \\
    --fingerprint \"$FINGERPRINT\" --report report.html --scores scores.csv")]
pub struct Args {
    /// Your receipt, from the operator
    receipt: PathBuf,
    /// The market's proof.zkv
    #[arg(long)]
    proof: PathBuf,
    /// The table that you committed
    #[arg(long, value_name = "FILE")]
    data: PathBuf,
    /// Accept only the market with this fingerprint, as its buyer published it
    #[arg(long, value_name = "HEX")]
    fingerprint: Option<Fingerprint>,
    /// Write your report here, as one HTML page
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write your checked scores here, as CSV
    #[arg(long, value_name = "FILE")]
    scores: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    columns: Columns,
}

pub fn run(args: Args) -> Result<()> {
    let options = CheckOptions { fingerprint: args.fingerprint, read: args.columns.into() };
    let checked =
        progress::during("Checking", || crate::check(&args.receipt, &args.proof, &args.data, &options));
    let checked = match checked {
        Err(error) if args.json && error.kind() == ErrorKind::Rejected => {
            print_json(&json!({ "valid": false, "error": error.to_string() }))?;
            return Err(error);
        }
        checked => checked?,
    };
    console::notices(&checked.notices);
    args.report.map_or(Ok(()), |path| save(&path, &checked.report_html()))?;
    args.scores.map_or(Ok(()), |path| save(&path, &checked.scores_csv()))?;

    let Checked { statement, pool, share, .. } = &checked;
    let (fingerprint, budget) = (statement.fingerprint(), statement.terms().budget);
    if args.json {
        return print_json(&json!({
            "valid": true,
            "fingerprint": fingerprint,
            "provider": share.name,
            "rows": share.rows,
            "total": share.total.to_string(),
            "value": share.value,
            "pool": pool.to_string(),
            "budget": budget.to_string(),
            "payout": share.payout.to_string(),
        }));
    }
    let checks: String = CHECKS.iter().map(|(name, claim)| format!("passed  {name}: {claim}\n")).collect();
    let compare =
        if args.fingerprint.is_some() { "" } else { "\n\nCompare the fingerprint with the buyer's." };
    console::print(format!(
        "{checks}\nprovider     {}, {} rows\nfingerprint  {fingerprint}\nvalue        {:.6}\ntotal        {}\n\
         pool         {pool}\npayout       {} of a budget of {budget} ({:.2}%){compare}",
        share.name,
        grouped(share.rows),
        share.value,
        share.total,
        share.payout,
        share.percent(*pool),
    ))
}

fn print_json(object: &serde_json::Value) -> Result<()> {
    console::stream(|out| writeln!(out, "{object:#}"))
}

/// Replaces only an earlier file of the same sort, so that a slip cannot cost a table or a secret.
fn save(path: &Path, text: &str) -> Result<()> {
    let start = &text.as_bytes()[..text.len().min(SAME_SORT_BYTES)];
    if path.exists() && !(path.is_file() && files::read_at_most(path, start.len() as u64)? == start) {
        return Err(Error::input("it exists, and is not an earlier result")
            .in_file(path)
            .remedy("Choose another name."));
    }
    files::replace(path, Access::Private, text.as_bytes())
}

/// Enough for `row,value,score` and `<!doctype html>`.
const SAME_SORT_BYTES: usize = 15;
