use std::path::PathBuf;

use zkv_steps::folder::internal::{inputs, prepare};
use zkv_steps::internal::{Input, shell_word};

use super::options::{Clauses, Parties, Valuation};
use super::prove;
use crate::{Market, PartyName, ProveOptions, Result, console, progress};

/// Run every step of a market on this machine, from tables to proof
#[derive(clap::Args)]
#[command(after_help = "Example:
  zkv run --validation validation.csv --provider clinic-north=north.csv \\
    --provider clinic-south=south.xlsx --payoff balanced --budget 500000 --out market")]
pub struct Args {
    #[command(flatten)]
    parties: Parties,
    /// A new folder for the market
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Tune the proof for this many training rows [default: the true number]
    #[arg(long, value_name = "N")]
    expected_rows: Option<usize>,
    /// Write vouchers alone: no receipt, scores or report of a provider's rows, which show much of the buyer's
    #[arg(long)]
    totals_only: bool,
    /// Write this provider's receipt, scores and report, and for the others vouchers alone. It may be repeated
    #[arg(long = "receipt", value_name = "NAME")]
    receipts: Vec<PartyName>,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
    /// Keep peak memory under this, such as 8GB, by taking longer [default: the machine's or the container's]
    #[arg(long, value_name = "SIZE", help_heading = "Resources")]
    #[arg(value_parser = zkv_system::size::parse)]
    memory: Option<u64>,
    #[command(flatten)]
    clauses: Clauses,
    #[command(flatten)]
    valuation: Valuation,
}

pub fn run(args: Args) -> Result<()> {
    let mut options = args.clauses.with(args.valuation)?;
    options.expected_rows = args.expected_rows;
    let (validation, providers) = args.parties.tables(&mut options)?;
    let mut proving = ProveOptions::default();
    proving.memory = args.memory;
    proving.totals_only = args.totals_only;
    proving.receipts = args.receipts;
    let market = Market::at(args.out);

    let (offered, case) = progress::during("Reading and committing", || {
        prepare(&Input::File(validation), &inputs(&providers), &options, &proving, &market)
    })?;
    let notices = [offered.notices.clone(), case.warnings()].concat();
    console::notices(&notices);
    if !args.json {
        console::print(super::terms::describe(&offered))?;
        console::print("")?;
    }
    let proved =
        case.prove(&proving, prove::locally).map_err(|error| error.remedy(resume(&market, &proving)))?;
    match args.json {
        true => prove::announce_json(&proved, &market, &proving, &notices),
        false => prove::announce(&proved, &market, &proving),
    }
}

fn resume(market: &Market, proving: &ProveOptions) -> String {
    let totals_only = if proving.totals_only { " --totals-only" } else { "" };
    let receipts: String =
        proving.receipts.iter().map(|name| format!(" --receipt {}", shell_word(name))).collect();
    format!("To try again: zkv prove {}{totals_only}{receipts}", shell_word(market.root().display()))
}
