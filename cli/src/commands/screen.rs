use std::path::PathBuf;

use serde_json::{Value, json};
use zkv_steps::internal::grouped;

use super::options::{Parties, Valuation};
use super::summary;
use crate::{Copies, Market, Result, Screening, Seed, console, progress};

/// The options that a market's terms have settled.
const OF_TABLES: [&str; 19] = [
    "validation",
    "providers",
    "labels",
    "sheet",
    "seed",
    "payoff",
    "budget",
    "currency",
    "tables",
    "depth",
    "reduce",
    "label",
    "id",
    "ignore",
    "classes",
    "bins",
    "distance",
    "scaling",
    "scaling_from",
];

/// Look for copied rows, in a market before it is proved or in tables
///
/// A copy is paid as any other row. This counts each provider's exact and near copies, and calls it suspect if
/// they are far more than the other parties' rows would suggest. It is advice, and is not proved. Copies start
/// to get past it with noise of 15% of each feature's deviation, and at 50% it is blind.
#[derive(clap::Args)]
#[command(override_usage = "zkv screen [OPTIONS] <DIR>
       zkv screen [OPTIONS] --validation <FILE> --provider <NAME=FILE>...")]
#[command(after_help = "Examples:
  zkv screen market --key operator.key
  zkv screen --validation validation.csv --provider clinic-north=north.csv --provider clinic-south=south.csv")]
pub struct Args {
    /// The market's folder, with every party's opening
    #[arg(conflicts_with_all = OF_TABLES, required_unless_present = "Parties")]
    dir: Option<PathBuf>,
    /// Your secret key from zkv keygen, for openings that are encrypted
    #[arg(long, value_name = "FILE", conflicts_with = "Parties")]
    key: Option<PathBuf>,
    #[command(flatten)]
    parties: Option<Parties>,
    /// For tables, the seed of the planes. A market's seed and options give its shares [default: 0]
    #[arg(long, value_name = "N|HEX", value_parser = super::options::seed)]
    seed: Option<Seed>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    valuation: Valuation,
}

pub fn run(Args { dir, key, parties, seed, json, valuation }: Args) -> Result<()> {
    let screened = progress::during("Reading and screening", || match parties {
        Some(parties) => {
            let mut options = valuation.try_into()?;
            let (validation, providers) = parties.tables(&mut options)?;
            crate::screen_tables(&validation, &providers, &options, seed.unwrap_or(Seed([0; 32])))
        }
        None => crate::screen(&Market::at(dir.unwrap_or_default()), key.as_deref()),
    })?;
    console::notices(&screened.notices);
    if json {
        console::json(&json!({ "providers": Value::from_iter(screened.providers.iter().map(to_json)) }))
    } else {
        console::print(text(&screened.providers))
    }
}

fn text(providers: &[Screening]) -> String {
    let header =
        ["provider", "verdict", "rows", "own", "buyer's", "others'", "share", "without copies", "spread"];
    let mut rows = vec![header.map(String::from).to_vec()];
    let mut reasons = String::new();
    for Screening { name, rows: count, finding, share, spread, share_without_copies, .. } in providers {
        let (exact, near) = (finding.exact, finding.near);
        let verdict = if finding.is_suspect() { "SUSPECT" } else { "ordinary" };
        let mut row = vec![name.to_string(), verdict.into(), grouped(count)];
        let pairs = [(exact.own, near.own), (exact.buyer, near.buyer), (exact.others, near.others)];
        row.extend(pairs.map(|(exact, near)| format!("{} + {}", grouped(exact), grouped(near))));
        row.extend([share, share_without_copies].map(|share| format!("{:.2}%", 100.0 * share)));
        row.push(summary::spread(*spread));
        rows.push(row);
        for (_, what) in
            [(finding.repeats_itself, "repeats its own"), (finding.has_buyers_rows, "has the buyer's")]
                .iter()
                .filter(|(found, _)| *found)
        {
            reasons += &format!("{name} {what} rows far more often than chance explains.\n");
        }
    }
    if !reasons.is_empty() {
        reasons += "Until there is a proof, the buyer can drop a provider: zkv seal DIR --without NAME\n\n";
    }
    format!(
        "{}\n\n{reasons}\
         Counts are exact + near copies of a provider's own rows, the buyer's and other providers'. Without copies\n\
         drops the first two kinds from every provider. The spread is the share's standard deviation over seeds, in\n\
         points. This is advice: it is not proved, and heavy noise hides a copy.",
        console::table(&rows, 2)
    )
}

fn to_json(Screening { name, rows, finding, share, spread, share_without_copies, .. }: &Screening) -> Value {
    let copies =
        |copies: Copies| json!({ "own": copies.own, "buyer": copies.buyer, "others": copies.others });
    json!({
        "name": name,
        "rows": rows,
        "copies": finding.copies.len(),
        "suspect": finding.is_suspect(),
        "repeats_itself": finding.repeats_itself,
        "has_buyers_rows": finding.has_buyers_rows,
        "exact": copies(finding.exact),
        "near": copies(finding.near),
        "share": share,
        "spread": spread,
        "share_without_copies": share_without_copies,
    })
}
