use std::path::PathBuf;

use serde_json::json;

use crate::{Market, Result, console, hub};

/// Buyer: give up a market on a hub that will not be proved
///
/// The hub deletes its openings, its links stop working, and it no longer counts among your markets. This cannot be
/// undone. A market that is pledged to a drand round, or is on its way to a proof, is refused. Your token comes from
/// ZKV_HUB_TOKEN.
#[derive(clap::Args)]
#[command(after_help = "Example:
  zkv abandon market")]
pub struct Args {
    /// The folder that zkv terms --hub made
    dir: PathBuf,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    hub::abandon(&Market::at(args.dir), None)?;
    if args.json {
        return console::json_with(json!({ "abandoned": true }), &[]);
    }
    console::print("The market is abandoned, and its links no longer work. Tell its providers.")
}
