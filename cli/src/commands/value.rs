use clap::ValueEnum;
use zkv_core::keys::Seed;

use super::options::{Parties, Valuation};
use crate::report::csv_text;
use crate::{Error, Method, Result, console, progress};

/// Print each row's value as CSV, with no proof
///
/// With --budget, it also says on standard error what each provider would be paid.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv value --validation validation.csv --provider clinic-north=north.csv > values.csv
  zkv value --validation validation.npz --provider lab=lab.npz --method knn")]
pub struct Args {
    #[command(flatten)]
    parties: Parties,
    /// How rows are valued
    #[arg(long, value_enum, default_value_t = MethodName::Lsh)]
    method: MethodName,
    /// The seed of lsh's planes. A market's seed and options give its values [default: 64 zeros]
    #[arg(long, value_name = "HEX")]
    seed: Option<Seed>,
    /// The k of knn [default: 5]
    #[arg(long, value_name = "N")]
    neighbours: Option<usize>,
    #[command(flatten)]
    valuation: Valuation,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// LSH-Shapley, which is what a proof proves
    Lsh,
    /// Exact KNN-Shapley. Rows that tie get their mean value over all ways to order them
    Knn,
}

pub fn run(Args { parties, method, seed, neighbours, valuation }: Args) -> Result<()> {
    let method = match (method, neighbours) {
        (MethodName::Lsh, None) => Method::Lsh(seed.unwrap_or(Seed([0; 32]))),
        (MethodName::Lsh, Some(_)) => return Err(Error::input("--neighbours needs --method knn")),
        (MethodName::Knn, _) => Method::Knn(neighbours.unwrap_or(zkv_quality::NEIGHBOURS)),
    };
    let (show_payouts, options) = (valuation.budget.is_some(), valuation.try_into()?);
    let value = || crate::value(&parties.validation, &parties.providers, &options, method);
    let values = progress::during("Reading and valuing", value)?;
    console::notices(&values.notices);
    let names = || parties.providers.iter().map(|(name, _)| name);
    console::stream(|out| {
        writeln!(out, "provider,row,value")?;
        names().zip(&values.providers).try_for_each(|(name, values)| {
            let name = csv_text(name.as_str());
            values.iter().zip(1..).try_for_each(|(value, row)| writeln!(out, "{name},{row},{value}"))
        })
    })?;
    if show_payouts {
        names()
            .zip(&values.payouts)
            .for_each(|(name, payout)| console::note(format!("{name} would be paid {payout}")));
    }
    Ok(())
}
