use std::path::PathBuf;

use serde_json::{Value, json};
use zkv_steps::internal::{grouped, shell_word};

use super::options::{Clauses, Valuation};
use super::summary;
use crate::hub::{self, Listed};
use crate::{Market, Offered, Result, console, progress};

/// Buyer: draw up a market's terms from your validation table
///
/// Writes the terms, your key, and your commitment and opening. It lists what the terms make public.
/// With --hub it opens the market there, and writes a link for each provider.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv terms validation.csv --hub https://hub.example.org --invite providers.csv --currency EUR --budget 5000 --out market
  zkv terms validation.csv --payoff balanced --budget 5000.00 --currency EUR --out market
  zkv terms validation.csv --buyer \"Acme Health\" --invite providers.csv --operator operator.pub --out market
  zkv terms survey.xlsx --label Species --id Sample --ignore Comments --out market
  zkv terms embeddings.npz --reduce 32 --expected-rows 200000 --out market")]
pub struct Args {
    /// Your labelled table: CSV, a spreadsheet, Parquet, Arrow, JSON Lines, ARFF, .npy, .npz, or a folder of parts
    file: PathBuf,
    /// Your folder for this market
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Open the market on this hub, with the token in ZKV_HUB_TOKEN. It needs --invite
    #[arg(long, value_name = "URL")]
    hub: Option<String>,
    /// A guess at the providers' rows together. It tunes the proof, never the values [default: ten times yours]
    #[arg(long, value_name = "N")]
    expected_rows: Option<usize>,
    /// A guess at the number of providers. With dozens or more, it makes the proof smaller [default: a few]
    #[arg(long, value_name = "N")]
    expected_providers: Option<usize>,
    /// Promise to seal with this future public random value, so that you cannot try many seeds. The value of
    /// drand-quicknet:ROUND is checked, and drand-quicknet:+3days picks the round for you
    #[arg(long, value_name = "TEXT")]
    beacon_name: Option<String>,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    clauses: Clauses,
    #[command(flatten)]
    valuation: Valuation,
}

pub fn run(args: Args) -> Result<()> {
    let mut options = args.clauses.with(args.valuation)?;
    options.expected_rows = args.expected_rows;
    options.expected_providers = args.expected_providers;
    options.beacon_name = args.beacon_name;
    let market = Market::at(args.out);
    if let Some(url) = &args.hub {
        let list = || hub::terms(&args.file, &options, url, None, &market);
        return announce(&progress::during("Reading and committing", list)?, &market, args.json);
    }
    let offered = progress::during("Reading and committing", || crate::terms(&args.file, &options, &market))?;
    console::notices(&offered.notices);
    if args.json {
        return console::json_with(to_json(&offered, &market), &offered.notices);
    }
    console::print(format!(
        "{}\n\n{}\n\nSend {} to the providers.\nKeep {} secret, and give nobody your opening before you seal.\n\
         When the providers' commitments are in {}, run: zkv seal {}",
        describe(&offered),
        summary::terms(&offered.contract),
        market.terms().display(),
        market.buyer_key().display(),
        market.public().display(),
        shell_word(market.root().display()),
    ))
}

/// Tells of a market that a hub has opened. The links are secrets, so they are only in their file.
fn announce(Listed { offered, hub, invitations, .. }: &Listed, market: &Market, json: bool) -> Result<()> {
    console::notices(&offered.notices);
    if json {
        let mut object = to_json(offered, market);
        object["hub"] = hub.as_str().into();
        object["invitations"] = summary::path(invitations);
        return console::json_with(object, &offered.notices);
    }
    let folder = shell_word(market.root().display());
    console::print(format!(
        "{}\n\n{}\n\nThe market is open at {hub}.\nSend each provider its own link from {}, and keep that folder secret.\n\
         See who has joined with: zkv status {folder}\nThen run: zkv seal {folder}",
        describe(offered),
        summary::terms(&offered.contract),
        invitations.display(),
    ))
}

fn to_json(offered: &Offered, market: &Market) -> Value {
    let more = json!({
        "rows": offered.rows,
        "columns": offered.columns,
        "disclosure": offered.disclosure,
        "terms": summary::path(&market.terms()),
    });
    summary::terms_json(&offered.contract, more)
}

/// What became of the buyer's columns, and what the terms disclose.
pub fn describe(offered: &Offered) -> String {
    let list = |items: &[String]| items.iter().map(|item| format!("\n  - {item}")).collect::<String>();
    format!(
        "The buyer's {} rows have these columns:{}\n\nThe terms make public:{}",
        grouped(offered.rows),
        list(&offered.columns),
        list(&offered.disclosure)
    )
}
