use std::path::PathBuf;

use serde_json::{Value, json};
use zkv_steps::internal::{grouped, shell_word};

use super::summary;
use crate::hub::{self, Settled, State, Status};
use crate::{Market, Result, Share, console, progress};

/// Buyer: wait for a hub's proof, verify it, and list what to pay
///
/// It accepts only a proof of the statement that you last sealed, with vouchers that account for the whole pool.
/// It keeps those in DIR, where zkv-verify can check them with no hub. Your token comes from ZKV_HUB_TOKEN.
#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 0 settled, 1 held, failed or rejected, 2 a wrong call or unusable input.

Example:
  zkv settle market --csv payments.csv"
)]
pub struct Args {
    /// The folder that zkv terms --hub made
    dir: PathBuf,
    /// Write the payment list to this file
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let market = Market::at(args.dir);
    let mut has_told = false;
    let tell_of_round = |status: &Status| {
        if let Some(round) =
            status.contract.terms.round().filter(|_| status.state == State::Waiting && !has_told)
        {
            console::note(format!(
                "the hub waits for {round}, of {}. If it does not fetch the value, give that to zkv seal --beacon",
                round.time_text()
            ));
            has_told = true;
        }
    };
    let settled = progress::during("Waiting for the proof", || hub::settle(&market, None, tell_of_round))?;
    console::notices(&settled.notices);
    if let Some(path) = &args.csv {
        zkv_files::save(path, &settled.csv)?;
    }
    if args.json {
        return console::json_with(to_json(&settled, &market), &settled.notices);
    }
    console::print(text(&settled, &market))
}

fn paid(shares: &[Share]) -> u64 {
    shares.iter().map(|share| share.payout).sum()
}

fn to_json(Settled { statement, pool, shares, .. }: &Settled, market: &Market) -> Value {
    let provider = |share: &Share| {
        json!({
            "name": share.name,
            "rows": share.rows,
            "total": share.total.to_string(),
            "value": share.value,
            "payout": share.payout.to_string(),
        })
    };
    let more = json!({
        "valid": true,
        "fingerprint": statement.fingerprint(),
        "proof": summary::path(&market.proof()),
        "pool": pool.to_string(),
        "paid": paid(shares).to_string(),
        "providers": Value::from_iter(shares.iter().map(provider)),
    });
    summary::roster_json(statement.lineup(), more)
}

fn text(Settled { statement, pool, shares, .. }: &Settled, market: &Market) -> String {
    let contract = statement.contract();
    let amount = |amount| summary::amount(contract.currency(), amount);
    let mut rows = vec![["provider", "rows", "share", "payout"].map(String::from).to_vec()];
    rows.extend(shares.iter().map(|share| {
        let percent = format!("{:.2}%", share.percent(*pool));
        vec![share.name.to_string(), grouped(share.rows), percent, amount(share.payout)]
    }));
    let facts = summary::facts([
        (
            "to pay",
            Some(format!("{} of a budget of {}", amount(paid(shares)), amount(contract.terms.budget))),
        ),
        ("dropped", summary::names(statement.dropped())),
        ("fingerprint", Some(statement.fingerprint().to_string())),
    ]);
    format!(
        "The proof is valid and is of your statement. The vouchers account for the whole pool.\n\n{}\n\n{facts}\n\n\
         An auditor needs no hub: zkv-verify {} --voucher {} --complete",
        console::table(&rows, 1),
        shell_word(market.proof().display()),
        shell_word(market.private().display()),
    )
}
