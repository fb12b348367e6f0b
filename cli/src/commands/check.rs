use std::path::{Path, PathBuf};

use serde_json::json;
use zkv_hub_client::internal::is_provider;
use zkv_steps::folder::internal::ensure_paper_suits;
use zkv_steps::internal::{CHECKS, UNPINNED, VOUCHER_CHECKS, grouped};

use super::options::Columns;
use super::summary;
use crate::{
    CheckOptions, Checked, Currency, Error, ErrorKind, Fingerprint, Market, Result, Statement, Vouched,
    console, hub, progress,
};

/// Provider: check the proof and your voucher or receipt, and see your payout
///
/// Given the folder that zkv join made, it fetches those from the hub, and keeps them.
#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 0 all checks pass, 1 one fails or the hub has no proof yet, 2 a wrong call or an unusable table.

Examples:
  zkv check market
  zkv check clinic-north.voucher --proof proof.zkv --commitment market/public/clinic-north.commitment
  zkv check clinic-north.receipt --proof proof.zkv --commitment market/public/clinic-north.commitment \\
    --data patients.xlsx --report report.html --scores scores.csv"
)]
pub struct Args {
    /// The folder that zkv join made, or your voucher or receipt from the operator
    #[arg(value_name = "DIR|FILE")]
    file: PathBuf,
    /// The market's proof.zkv, which a voucher or a receipt needs
    #[arg(long)]
    proof: Option<PathBuf>,
    /// The commitment that your own zkv commit wrote. It shows that this is the market that you joined, and the
    /// record that zkv send left beside it shows that this is the roster that you sent your opening for
    #[arg(long, requires = "proof", value_name = "FILE")]
    commitment: Option<PathBuf>,
    /// The table that you committed, which a receipt's file needs. Give one for each of its files, in their order
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    /// Accept only the market with this fingerprint, as its buyer published it
    #[arg(long, value_name = "HEX")]
    fingerprint: Option<Fingerprint>,
    /// Write a receipt's report here, as one HTML page
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write a receipt's checked scores here, as CSV
    #[arg(long, value_name = "FILE")]
    scores: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    columns: Columns,
}

/// What passed.
struct Passed {
    vouched: Vouched,
    is_pinned: bool,
    has_receipt: bool,
    seen_before_round: Option<bool>,
    is_on_hub: bool,
}

pub fn run(args: Args) -> Result<()> {
    let passed = match &args.proof {
        Some(proof) => check_files(&args, proof),
        None => check_folder(&args),
    };
    let passed = passed.inspect_err(|error| {
        let is_rejected = error.kind() == ErrorKind::Rejected;
        if args.json && (is_rejected || args.proof.is_none()) {
            let mut object = error.to_json();
            if is_rejected {
                object["valid"] = false.into();
            }
            console::json_error(object, error);
        }
    })?;
    console::notices(&passed.vouched.notices);
    if !passed.is_pinned {
        console::warn(UNPINNED);
    }
    if args.json { console::json(&to_json(&passed)) } else { console::print(text(&args, &passed)) }
}

/// Checks a receipt if there is a table, and else a voucher.
fn check_files(args: &Args, proof: &Path) -> Result<Passed> {
    let Args { file, data, .. } = args;
    if data.is_empty() && args.wants_scores() {
        return Err(Error::input("--report and --scores need a receipt, and your table as --data"));
    }
    let options = args.options();
    ensure_paper_suits(file, !data.is_empty())?;
    let vouched = match data.first() {
        None => progress::during("Checking", || crate::check_voucher(file, proof, &options))?,
        Some(data) => {
            let checked = progress::during("Checking", || crate::check(file, proof, data, &options))?;
            args.save_scores(&checked)?;
            checked.into()
        }
    };
    Ok(Passed {
        is_pinned: args.commitment.is_some(),
        has_receipt: !data.is_empty(),
        seen_before_round: vouched.roster.as_ref().and_then(|roster| roster.seen_before_round),
        is_on_hub: false,
        vouched,
    })
}

fn check_folder(args: &Args) -> Result<Passed> {
    let market = Market::at(&args.file);
    if !is_provider(&market) {
        return Err(Error::input("this is no folder that zkv join made")
            .in_file(&args.file)
            .remedy("To check a voucher or a receipt, give --proof. A buyer on a hub runs zkv settle."));
    }
    let mut options = hub::CheckOptions::default();
    options.fingerprint = args.fingerprint;
    let hub::Outcome { vouched, seen_before_round, mut receipt, .. } =
        progress::during("Checking", || hub::check(&market, &options))?;
    let file = market.receipt(&vouched.share.name);
    if let Some(data) = args.data.first().filter(|_| file.exists()) {
        receipt = Some(crate::check(&file, &market.proof(), data, &args.options())?);
    }
    match (&receipt, args.data.first()) {
        (Some(checked), _) => args.save_scores(checked)?,
        (None, _) if file.exists() && args.wants_scores() => {
            return Err(Error::input(
                "the page saved this folder without your rows, which a receipt is checked by",
            )
            .remedy("Give your table as --data."));
        }
        (None, data) if data.is_some() || args.wants_scores() => {
            return Err(Error::input(
                "--data, --report and --scores need a receipt, and the hub has none for you",
            )
            .remedy("Leave them out. Only the buyer can allow one, as it seals."));
        }
        (None, _) => {}
    }
    Ok(Passed {
        vouched,
        is_pinned: true,
        has_receipt: receipt.is_some(),
        seen_before_round,
        is_on_hub: true,
    })
}

impl Args {
    fn options(&self) -> CheckOptions {
        let mut options = CheckOptions::default();
        options.fingerprint = self.fingerprint;
        options.commitment = self.commitment.clone();
        options.read = self.columns.reading(&self.data);
        options
    }

    fn wants_scores(&self) -> bool {
        self.report.is_some() || self.scores.is_some()
    }

    fn save_scores(&self, checked: &Checked) -> Result<()> {
        if let Some(path) = &self.report {
            zkv_files::save(path, &checked.report_html())?;
        }
        if let Some(path) = &self.scores {
            zkv_files::save(path, &checked.scores_csv())?;
        }
        Ok(())
    }
}

fn to_json(passed: &Passed) -> serde_json::Value {
    let Vouched { statement, pool, share, roster, .. } = &passed.vouched;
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
        "pinned": passed.is_pinned,
        "receipt_checked": passed.has_receipt,
        "roster_checked": roster.is_some(),
        "removed": roster.as_ref().map(|roster| &roster.removed),
        "seen_before_round": passed.seen_before_round,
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

fn text(args: &Args, passed: &Passed) -> String {
    let Vouched { statement, pool, share, roster, .. } = &passed.vouched;
    let occasion = if passed.is_on_hub { "you fetched the roster" } else { "you sent your opening" };
    let market = ("Your market", "the roster has the commitment that you made, under those terms");
    let sent = match passed.is_on_hub {
        true => ("Your roster", "it is the one that you fetched earlier, with nobody added or changed"),
        false => {
            ("Your roster", "it is the one that you sent your opening for, with nobody added or changed")
        }
    };
    let own = [passed.is_pinned.then_some(&market), roster.as_ref().map(|_| &sent)];
    let checks =
        own.into_iter().flatten().chain(if passed.has_receipt { &CHECKS[..] } else { &VOUCHER_CHECKS });
    let checks: String = checks.map(|(name, claim)| format!("passed  {name}: {claim}\n")).collect();

    let contract = statement.contract();
    let clauses = contract.clauses.as_ref();
    let amount = |amount| summary::amount(contract.currency(), amount);
    let removed = roster.as_ref().and_then(|roster| summary::names(&roster.removed));
    let seen = passed.seen_before_round.map(|before| match before {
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
        ("removed", removed.map(|names| format!("{names}, since {occasion}"))),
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
        (None, None) if passed.is_on_hub => {
            "\n\nThe roster has only invited names. You did not fetch it before the proof, so nothing shows that the\n\
             buyer sealed only once."
        }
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
