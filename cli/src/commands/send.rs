use std::path::{Path, PathBuf};

use crate::{Market, OperatorPublicKey, Result, Sent, console, progress};

/// Buyer or provider: encrypt your opening for the operator, once you are on the roster
///
/// An operator who has rows before the roster is fixed can put them on it under another name.
#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 0 done, 1 the roster lacks your commitment, 2 a wrong call or unusable input.

Examples:
  zkv send market --to operator.pub
  zkv send market --roster statement.json --to \"$OPERATOR_PUBLIC_KEY\""
)]
pub struct Args {
    /// The folder that zkv terms or zkv commit made
    dir: PathBuf,
    /// The statement or the roster, from the buyer [default: the one in DIR/public]
    #[arg(long, visible_alias = "statement", value_name = "FILE")]
    roster: Option<PathBuf>,
    /// The operator's public key, age1..., or a file that holds it
    #[arg(long, value_name = "KEY")]
    to: String,
}

pub fn run(Args { dir, roster, to }: Args) -> Result<()> {
    let market = Market::at(dir);
    let operator = if Path::new(&to).exists() { OperatorPublicKey::load(to.as_ref()) } else { to.parse() }?;
    let roster = roster.unwrap_or_else(|| crate::steps::roster_to_send(&market));
    let Sent { roster, statement, files, notices } =
        progress::during("Checking and encrypting", || crate::send(&market, &roster, &operator))?;
    console::notices(&notices);
    let fingerprint = statement.map(|statement| format!("fingerprint  {}\n", statement.fingerprint()));
    let sends: String =
        files.iter().map(|file| format!("\nSend {} to the operator.", file.display())).collect();
    console::print(format!(
        "Your commitment is on the roster, which has {} providers.\nroster hash  {}\n{}operator     {operator}\n{sends}",
        roster.providers.len(),
        roster.hash(),
        fingerprint.unwrap_or_default(),
    ))
}
