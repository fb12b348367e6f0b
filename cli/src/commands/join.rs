use std::path::PathBuf;

use serde_json::json;
use zkv_steps::internal::{grouped, shell_word};

use super::commit::{self, Choices};
use super::summary;
use crate::hub::{self, Joined};
use crate::{Market, Result, console, progress};

/// Provider: enter a market on a hub, with the buyer's link and your table
///
/// It checks the hub's terms against the link, commits to your table, and uploads it so that the operator can read
/// it only once the buyer has sealed. Until then, another table from the same folder replaces it.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv join \"$LINK\" patients.xlsx --out market
  zkv join --withdraw --out market")]
pub struct Args {
    /// Your link, from the buyer. It is a secret, and needs quotes
    #[arg(required_unless_present = "withdraw")]
    link: Option<String>,
    /// Your labelled table: CSV, a spreadsheet, Parquet, Arrow, JSON Lines, ARFF, .npy, .npz, or a folder of parts. Several files make one table
    #[arg(required_unless_present = "withdraw", value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Your folder for this market
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Take back the entry that was made from that folder, before the seal
    #[arg(long, conflicts_with_all = ["link", "files"])]
    withdraw: bool,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    choices: Choices,
}

pub fn run(Args { link, files, out, json, choices, .. }: Args) -> Result<()> {
    let market = Market::at(out);
    let Some(link) = link else { return withdraw(&market, json) };
    let options = choices.options(&files);
    let Joined { committed, hub, replaced, .. } =
        progress::during("Committing and uploading", || hub::join(&link, &files[0], &options, &market))?;
    console::notices(&committed.notices);
    if json {
        let mut object = commit::to_json(&committed, &options, &market);
        object["hub"] = hub.into();
        object["joined"] = true.into();
        object["replaced"] = replaced.into();
        return console::json_with(object, &committed.notices);
    }

    let party = &committed.commitment.party;
    let folder = shell_word(market.root().display());
    let before_round = committed.terms.round().map(|round| {
        format!("After the seal and before {}, fetch the roster: zkv status {folder}\n", round.time_text())
    });
    console::print(format!(
        "Joined as {} with {} rows{}.\n{}\n\n{}Keep {} and your table as they are.\n\
         {}When the market is proved, run: zkv check {folder}",
        party.name,
        grouped(party.rows),
        if replaced { ", in place of your earlier table" } else { "" },
        summary::terms(&committed.contract),
        commit::account(&committed, &options, "join again from this folder"),
        market.root().display(),
        before_round.unwrap_or_default(),
    ))
}

fn withdraw(market: &Market, json: bool) -> Result<()> {
    let name = hub::withdraw(market)?;
    if json {
        return console::json_with(json!({ "name": name, "joined": false }), &[]);
    }
    console::print(format!(
        "The hub has no entry of {name}. Until the seal, you can join again from this folder."
    ))
}
