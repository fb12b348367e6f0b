use std::path::PathBuf;

use serde_json::{Value, json};
use zkv_steps::folder::internal::operator_key;

use super::summary;
use crate::{Market, Result, SendOptions, Sent, Statement, console, progress};

/// Buyer or provider: encrypt your opening for the operator, once you are on the roster
///
/// An operator who has rows before the roster is fixed can put them on it under another name.
/// This keeps a record of the roster beside your commitment, to which zkv check holds the proof.
#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 0 done, 1 the roster lacks your commitment or is not the one that you sent for before,
2 a wrong call or unusable input.

Examples:
  zkv send market --to operator.pub
  zkv send market --roster statement.json --to \"$OPERATOR_PUBLIC_KEY\""
)]
pub struct Args {
    /// The folder that zkv terms or zkv commit made
    dir: PathBuf,
    /// The statement, the pledge or the roster, from the buyer [default: the one in DIR/public]
    #[arg(long, visible_alias = "statement", value_name = "FILE")]
    roster: Option<PathBuf>,
    /// The operator's public key, age1..., or a file that holds it [default: the one in the terms]
    #[arg(long, value_name = "KEY")]
    to: Option<String>,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let market = Market::at(args.dir);
    let mut options = SendOptions::default();
    options.roster = args.roster;
    options.operator = args.to.as_deref().map(operator_key).transpose()?;
    let Sent { lineup, statement, operator, files, notices, .. } =
        progress::during("Checking and encrypting", || crate::send_with(&market, &options))?;
    console::notices(&notices);

    let fingerprint = statement.as_ref().map(Statement::fingerprint);
    if args.json {
        let files = Value::from_iter(files.iter().map(|file| summary::path(file)));
        let more = json!({ "fingerprint": fingerprint, "operator": operator.to_string(), "files": files });
        return console::json_with(summary::roster_json(&lineup, more), &notices);
    }
    let facts = summary::facts([
        ("dropped", summary::names(lineup.dropped())),
        ("roster hash", Some(lineup.first_hash().to_string())),
        ("fingerprint", fingerprint.map(|fingerprint| fingerprint.to_string())),
        ("operator", Some(operator.to_string())),
    ]);
    let sends: String =
        files.iter().map(|file| format!("\nSend {} to the operator.", file.display())).collect();
    console::print(format!(
        "Your commitment is on the roster, which has {} providers.\n{facts}\n{sends}\n\
         Keep {} as it is: zkv check holds the proof to this roster by it.",
        lineup.roster().providers.len(),
        market.public().display(),
    ))
}
