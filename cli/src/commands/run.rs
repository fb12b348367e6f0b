use std::path::PathBuf;

use zkv_cluster::Size;

use super::options::{Parties, Valuation};
use super::prove;
use crate::input::Input;
use crate::{Market, ProveOptions, Result, TermsOptions, console, progress, steps};

/// Run every step of a market on this machine, from tables to proof
#[derive(clap::Args)]
#[command(after_help = "Example:
  zkv run --validation validation.csv --provider clinic-north=north.csv \\
    --provider clinic-south=south.xlsx --budget 500000 --out market")]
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
    /// Keep peak memory under this, such as 8GB, by taking longer [default: the machine's or the container's]
    #[arg(long, value_name = "SIZE", help_heading = "Resources")]
    memory: Option<Size>,
    #[command(flatten)]
    valuation: Valuation,
}

pub fn run(Args { parties, out, expected_rows, totals_only, memory, valuation }: Args) -> Result<()> {
    let (mut options, market) = (TermsOptions { expected_rows, ..valuation.try_into()? }, Market::at(out));
    let (validation, providers) = parties.tables(&mut options)?;
    let limit = memory.map(|size| size.0);
    let prepare = || {
        steps::prepare(&Input::File(validation), &Input::of_providers(&providers), &options, limit, &market)
    };
    let (offered, case) = progress::during("Reading and committing", prepare)?;
    console::notices(&offered.notices);
    console::notices(&case.warnings());
    console::stream(|out| writeln!(out, "{}\n", console::harmless(&super::terms::describe(&offered))))?;
    let (options, flag) = (
        ProveOptions { totals_only, ..ProveOptions::default() },
        if totals_only { " --totals-only" } else { "" },
    );
    let resume = format!("To try again: zkv prove {}{flag}", console::shell_word(market.root().display()));
    let proved = case.prove(&options, prove::locally).map_err(|error| error.remedy(resume))?;
    prove::announce(&proved, &market, &options)
}
