use std::path::PathBuf;

use zkv_core::beacon::Round;

use super::options::Valuation;
use crate::report::grouped;
use crate::{Market, Offered, Result, Terms, TermsOptions, console, progress};

/// Buyer: draw up a market's terms from your validation table
///
/// Writes the terms, your key, and your commitment and opening. It lists what the terms make public.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv terms validation.csv --budget 500000 --out market
  zkv terms survey.xlsx --label Species --id Sample --ignore Comments --out market
  zkv terms embeddings.npz --reduce 32 --expected-rows 200000 --out market")]
pub struct Args {
    /// Your labelled table: CSV, a spreadsheet, Parquet, Arrow, JSON Lines, ARFF, .npy, .npz, or a folder of parts
    file: PathBuf,
    /// Your folder for this market
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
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
    #[command(flatten)]
    valuation: Valuation,
}

pub fn run(
    Args { file, out, expected_rows, expected_providers, beacon_name, valuation }: Args,
) -> Result<()> {
    let (options, market) = (
        TermsOptions { expected_rows, expected_providers, beacon_name, ..valuation.try_into()? },
        Market::at(out),
    );
    let offered = progress::during("Reading and committing", || crate::terms(&file, &options, &market))?;
    console::notices(&offered.notices);
    console::print(format!(
        "{}\n\n{}\n\nSend {} to the providers.\nKeep {} secret, and give nobody your opening before you seal.\n\
         When the providers' commitments are in {}, run: zkv seal {}",
        describe(&offered),
        summary(&offered.terms),
        market.terms().display(),
        market.buyer_key().display(),
        market.public().display(),
        console::shell_word(market.root().display()),
    ))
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

/// What a party should compare with what was agreed.
pub fn summary(terms: &Terms) -> String {
    let beacon = terms.beacon.as_ref().map_or(String::new(), |name| {
        let time = Round::named(name).map(|round| format!(", at {}", round.time_text()));
        format!("\nbeacon       {name:?}{}", time.unwrap_or_default())
    });
    format!(
        "terms hash   {}\nbudget       {}\nvaluation    {}, {} tables of depth {}{beacon}",
        terms.hash(),
        terms.budget,
        terms.schema.outline(terms.axes),
        terms.tables,
        terms.depth
    )
}
