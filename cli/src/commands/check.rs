use std::path::PathBuf;

use serde_json::json;
use zkv_steps::folder::internal::ensure_paper_suits;
use zkv_steps::internal::{CHECKS, UNPINNED, VOUCHER_CHECKS, grouped};

use super::options::Columns;
use super::summary;
use crate::{CheckOptions, Currency, ErrorKind, Fingerprint, Result, Statement, Vouched, console, progress};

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
    /// The commitment that your own zkv commit wrote. It shows that this is the market that you joined, and the
    /// record that zkv send left beside it shows that this is the roster that you sent your opening for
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
    let vouched = match check(&args) {
        Err(error) if args.json && error.kind() == ErrorKind::Rejected => {
            let mut rejection = error.to_json();
            rejection["valid"] = false.into();
            console::json(&rejection)?;
            return Err(error);
        }
        checked => checked?,
    };
    console::notices(&vouched.notices);
    if args.commitment.is_none() {
        console::warn(UNPINNED);
    }
    if args.json { console::json(&to_json(&args, &vouched)) } else { console::print(text(&args, &vouched)) }
}

/// Checks a receipt if there is a table, and else a voucher.
fn check(args: &Args) -> Result<Vouched> {
    let Args { file, proof, data, .. } = args;
    let mut options = CheckOptions::default();
    options.fingerprint = args.fingerprint;
    options.commitment = args.commitment.clone();
    options.read = args.columns.reading(data);
    ensure_paper_suits(file, !data.is_empty())?;
    let Some(data) = data.first() else {
        return progress::during("Checking", || crate::check_voucher(file, proof, &options));
    };
    let checked = progress::during("Checking", || crate::check(file, proof, data, &options))?;
    if let Some(path) = &args.report {
        zkv_files::save(path, &checked.report_html())?;
    }
    if let Some(path) = &args.scores {
        zkv_files::save(path, &checked.scores_csv())?;
    }
    Ok(checked.into())
}

fn to_json(args: &Args, Vouched { statement, pool, share, roster, .. }: &Vouched) -> serde_json::Value {
    let contract = statement.contract();
    let beacon = |name| {
        json!({
            "name": name,
            "value": hex::encode(statement.entropy()),
            "checked": statement.checked_round().is_some(),
            "broken": statement.broken_round().is_some(),
        })
    };
    json!({
        "valid": true,
        "pinned": args.commitment.is_some(),
        "roster_checked": roster.is_some(),
        "removed": roster.as_ref().map(|roster| &roster.removed),
        "seen_before_round": roster.as_ref().map(|roster| roster.seen_before_round),
        "dropped": statement.dropped(),
        "fingerprint": statement.fingerprint(),
        "terms_hash": contract.hash(),
        "roster_hash": statement.lineup().first_hash(),
        "beacon": contract.terms.beacon.as_ref().map(beacon),
        "provider": share.name,
        "rows": share.rows,
        "total": share.total.to_string(),
        "value": share.value,
        "pool": pool.to_string(),
        "budget": contract.terms.budget.to_string(),
        "currency": contract.currency().map(Currency::code),
        "payout": share.payout.to_string(),
    })
}

fn text(args: &Args, Vouched { statement, pool, share, roster, .. }: &Vouched) -> String {
    let market = ("Your market", "the roster has the commitment that you made, under those terms");
    let sent = ("Your roster", "it is the one that you sent your opening for, with nobody added or changed");
    let own = [args.commitment.as_ref().map(|_| &market), roster.as_ref().map(|_| &sent)];
    let checks =
        own.into_iter().flatten().chain(if args.data.is_empty() { &VOUCHER_CHECKS[..] } else { &CHECKS });
    let checks: String = checks.map(|(name, claim)| format!("passed  {name}: {claim}\n")).collect();

    let contract = statement.contract();
    let clauses = contract.clauses.as_ref();
    let amount = |amount| summary::amount(contract.currency(), amount);
    let removed = roster.as_ref().and_then(|roster| summary::names(&roster.removed));
    let seen = roster.as_ref().and_then(|roster| roster.seen_before_round).map(|before| match before {
        true => "you saw the roster before the round, so nobody chose the planes",
        false => {
            "you did not see this roster before the round, so the buyer may have chosen it by the planes"
        }
    });
    let budget = amount(contract.terms.budget);
    let facts = summary::facts([
        ("provider", Some(format!("{}, {} rows", share.name, grouped(share.rows)))),
        ("title", clauses.and_then(|clauses| clauses.title.clone())),
        ("buyer", clauses.and_then(|clauses| clauses.buyer.clone())),
        ("fingerprint", Some(statement.fingerprint().to_string())),
        ("terms hash", Some(contract.hash().to_string())),
        ("roster hash", Some(statement.lineup().first_hash().to_string())),
        ("dropped", summary::names(statement.dropped())),
        ("removed", removed.map(|names| format!("{names}, since you sent your opening"))),
        ("beacon", Some(beacon(statement))),
        ("", seen.map(String::from)),
        ("value", Some(format!("{:.6}", share.value))),
        ("total", Some(share.total.to_string())),
        ("pool", Some(pool.to_string())),
        (
            "payout",
            Some(format!("{} of a budget of {budget} ({:.2}%)", amount(share.payout), share.percent(*pool))),
        ),
    ]);
    let compare = match (roster, args.fingerprint) {
        (None, None) => {
            "\n\nNo record from zkv send was found, so the roster is unchecked. Compare the fingerprint with the \
             one that\nthe buyer published before you sent your opening."
        }
        _ => "",
    };
    format!("{checks}\n{facts}{compare}")
}

fn beacon(statement: &Statement) -> String {
    match (&statement.terms().beacon, statement.checked_round()) {
        (_, Some(round)) => format!("{round}, of {}, checked", round.time_text()),
        (Some(name), None) => format!("{} from {name:?}, unchecked", hex::encode(statement.entropy())),
        (None, None) => "none".into(),
    }
}
