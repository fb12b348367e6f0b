use std::path::PathBuf;

use serde_json::json;
use zkv_core::keys::Fingerprint;
use zkv_core::market::Statement;

use super::options::Columns;
use crate::files;
use crate::report::grouped;
use crate::steps::{CHECKS, UNPINNED, VOUCHER_CHECKS, ensure_paper_suits};
use crate::{CheckOptions, Checked, ErrorKind, Result, Vouched, console, progress};

/// Provider: check the proof and your voucher or receipt, and see your payout
#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 all checks pass, 1 one fails, 2 a wrong call or an unusable table.

Examples:
  zkv check clinic-north.voucher --proof proof.zkv --commitment market/public/clinic-north.commitment
  zkv check clinic-north.receipt --proof proof.zkv --commitment market/public/clinic-north.commitment \\
    --data patients.xlsx --report report.html --scores scores.csv")]
pub struct Args {
    /// Your voucher or your receipt, from the operator
    file: PathBuf,
    /// The market's proof.zkv
    #[arg(long)]
    proof: PathBuf,
    /// The commitment that your own zkv commit wrote. It shows that this is the market that you joined
    #[arg(long, value_name = "FILE")]
    commitment: Option<PathBuf>,
    /// The table that you committed, which a receipt needs. Give one for each of its files, in their order
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    /// Accept only the market with this fingerprint, as its buyer published it
    #[arg(long, value_name = "HEX")]
    fingerprint: Option<Fingerprint>,
    /// Write a receipt's report here, as one HTML page
    #[arg(long, requires = "data", value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write a receipt's checked scores here, as CSV
    #[arg(long, requires = "data", value_name = "FILE")]
    scores: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    columns: Columns,
}

pub fn run(args: Args) -> Result<()> {
    let (pinned, named) = (args.commitment.is_some(), args.fingerprint.is_some());
    let (json, has_table) = (args.json, !args.data.is_empty());
    let Vouched { statement, pool, share, notices } = match check(args) {
        Err(error) if json && error.kind() == ErrorKind::Rejected => {
            print_json(&json!({ "valid": false, "error": error.to_string() }))?;
            return Err(error);
        }
        checked => checked?,
    };
    console::notices(&notices);
    if !pinned {
        console::warn(UNPINNED);
    }
    let (fingerprint, roster, terms) = (statement.fingerprint(), statement.roster(), statement.terms());
    let (budget, checked) = (terms.budget, statement.checked_round().is_some());
    if json {
        let broken = statement.broken_round().is_some();
        let beacon = |name| json!({ "name": name, "value": hex::encode(statement.entropy()), "checked": checked, "broken": broken });
        return print_json(&json!({
            "valid": true,
            "pinned": pinned,
            "fingerprint": fingerprint,
            "terms_hash": terms.hash(),
            "roster_hash": roster.hash(),
            "beacon": terms.beacon.as_ref().map(beacon),
            "provider": share.name,
            "rows": share.rows,
            "total": share.total.to_string(),
            "value": share.value,
            "pool": pool.to_string(),
            "budget": budget.to_string(),
            "payout": share.payout.to_string(),
        }));
    }
    let compare = if named {
        ""
    } else {
        "\n\nCompare the fingerprint with the buyer's, or with the one that zkv send printed."
    };
    let market =
        pinned.then_some(&("Your market", "the roster has the commitment that you made, under those terms"));
    let checks = market.into_iter().chain(if has_table { &CHECKS[..] } else { &VOUCHER_CHECKS });
    let checks: String = checks.map(|(name, claim)| format!("passed  {name}: {claim}\n")).collect();
    console::print(format!(
        "{checks}\nprovider     {}, {} rows\nfingerprint  {fingerprint}\nterms hash   {}\nroster hash  {}\n\
         beacon       {}\nvalue        {:.6}\ntotal        {}\npool         {pool}\n\
         payout       {} of a budget of {budget} ({:.2}%){compare}",
        share.name,
        grouped(share.rows),
        terms.hash(),
        roster.hash(),
        beacon(&statement),
        share.value,
        share.total,
        share.payout,
        share.percent(pool),
    ))
}

/// Checks a receipt if there is a table, and else a voucher.
fn check(
    Args { file, proof, commitment, data, fingerprint, report, scores, columns, .. }: Args,
) -> Result<Vouched> {
    let options = CheckOptions { fingerprint, commitment, read: columns.reading(&data) };
    ensure_paper_suits(&file, !data.is_empty())?;
    let Some(data) = data.first() else {
        return progress::during("Checking", || crate::check_voucher(&file, &proof, &options));
    };
    let checked = progress::during("Checking", || crate::check(&file, &proof, data, &options))?;
    report.map_or(Ok(()), |path| files::save(&path, &checked.report_html()))?;
    scores.map_or(Ok(()), |path| files::save(&path, &checked.scores_csv()))?;
    let Checked { statement, pool, share, notices, .. } = checked;
    Ok(Vouched { statement, pool, share, notices })
}

fn beacon(statement: &Statement) -> String {
    match (&statement.terms().beacon, statement.checked_round()) {
        (_, Some(round)) => format!("{round}, of {}, checked", round.time_text()),
        (Some(name), None) => format!("{} from {name:?}, unchecked", hex::encode(statement.entropy())),
        (None, None) => "none".into(),
    }
}

fn print_json(object: &serde_json::Value) -> Result<()> {
    console::stream(|out| writeln!(out, "{object:#}"))
}
