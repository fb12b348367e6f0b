use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::{Value, json};
use zkv_core::internal::text::{csv_field, harmless, harmless_json};
use zkv_core::keys::Seed;

use super::options::{Parties, Valuation};
use super::summary;
use crate::{Error, Method, PartyName, Result, TermsOptions, Values, console, progress};

/// Print each row's value as CSV, with no proof
///
/// The columns are provider, row and value, and with --id the row's ID too. Each provider's share goes to
/// standard error, with its spread over seeds, and with --budget its payout.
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
    /// The seed of lsh's planes. A market's seed and options give its values [default: 0]
    #[arg(long, value_name = "N|HEX", value_parser = super::options::seed)]
    seed: Option<Seed>,
    /// The k of knn [default: 5]
    #[arg(long, value_name = "N")]
    neighbours: Option<usize>,
    /// Write the values to this file, and not to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Give JSON, with each provider's share, payout, values and IDs
    #[arg(long)]
    json: bool,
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

pub fn run(Args { parties, method, seed, neighbours, out, json, valuation }: Args) -> Result<()> {
    let method = match (method, neighbours) {
        (MethodName::Lsh, None) => Method::Lsh(seed.unwrap_or(Seed([0; 32]))),
        (MethodName::Lsh, Some(_)) => return Err(Error::input("--neighbours needs --method knn")),
        (MethodName::Knn, _) => Method::Knn(neighbours.unwrap_or(zkv_quality::NEIGHBOURS)),
    };
    let (show_payouts, mut options) = (valuation.budget.is_some(), TermsOptions::try_from(valuation)?);
    let (validation, providers) = parties.tables(&mut options)?;
    let values =
        progress::during("Reading and valuing", || crate::value(&validation, &providers, &options, method))?;
    console::notices(&values.notices);
    let names = Vec::from_iter(providers.iter().map(|(name, _)| name));
    let write = |out: &mut dyn Write, show_id: fn(&str) -> String| match json {
        true => writeln!(out, "{}", harmless_json(&to_json(&names, &values, options.budget).to_string())),
        false => write_csv(out, &names, &values, options.table.id.is_some().then_some(show_id)),
    };
    if let Some(path) = out {
        let mut text = Vec::new();
        write(&mut text, str::to_owned).map_err(Error::failed)?;
        zkv_files::save(&path, &String::from_utf8_lossy(&text))?;
    } else {
        console::stream(|out| write(out, for_terminal))?;
    }
    for (index, name) in names.iter().enumerate() {
        let spread = values.spreads[index]
            .map(|spread| format!(", with a spread of {} over seeds", summary::spread(Some(spread))));
        console::note(format!(
            "{name} has {:.2}% of the value{}",
            100.0 * values.shares[index],
            spread.unwrap_or_default()
        ));
        if show_payouts {
            let payout = summary::amount(options.currency.as_ref(), values.payouts[index]);
            console::note(format!("{name} would be paid {payout}"));
        }
    }
    Ok(())
}

/// Standard output may reach a terminal through any pipe, so an ID's controls are spelt out there. Tabs do no harm.
fn for_terminal(id: &str) -> String {
    Vec::from_iter(id.split('\t').map(harmless)).join("\t")
}

fn write_csv(
    out: &mut dyn Write,
    names: &[&PartyName],
    values: &Values,
    show_id: Option<fn(&str) -> String>,
) -> io::Result<()> {
    writeln!(out, "provider,row,value{}", if show_id.is_some() { ",id" } else { "" })?;
    for ((name, values), ids) in names.iter().zip(&values.providers).zip(&values.ids) {
        let name = csv_field(name.as_str());
        for (row, value) in values.iter().enumerate() {
            write!(out, "{name},{},{value}", row + 1)?;
            if let Some(show_id) = show_id {
                write!(out, ",{}", csv_field(&show_id(ids.get(row).map_or("", String::as_str))))?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}

fn to_json(names: &[&PartyName], values: &Values, budget: u64) -> Value {
    let provider = |(index, name): (usize, &&PartyName)| {
        let (rows, ids) = (&values.providers[index], &values.ids[index]);
        json!({
            "name": name,
            "rows": rows.len(),
            "value": rows.iter().sum::<f64>(),
            "share": values.shares[index],
            "spread": values.spreads[index],
            "payout": values.payouts[index].to_string(),
            "values": rows,
            "ids": (!ids.is_empty()).then_some(ids),
        })
    };
    json!({ "providers": Value::from_iter(names.iter().enumerate().map(provider)), "budget": budget.to_string() })
}
