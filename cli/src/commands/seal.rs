use std::path::PathBuf;

use serde_json::json;
use zkv_steps::folder::internal::beacon_value;
use zkv_steps::internal::{grouped, round_url, shell_word};

use super::summary;
use crate::{Format, Market, Result, SealOptions, Sealed, Statement, console};

/// Buyer: sign the roster of the commitments in DIR/public
///
/// Where the terms name a beacon, a first call fixes the roster for you to publish, and a second adds the
/// beacon's value. With a drand round, anyone who has DIR/public/pledge.json can make the second call.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv seal market --dry-run
  zkv seal market
  zkv seal market --without clinic-west
  zkv seal market --beacon round.json")]
pub struct Args {
    /// The folder that zkv terms made, with the providers' commitments added
    dir: PathBuf,
    /// The value that the beacon gave after the roster was published: its hexadecimal digits, a drand round's
    /// JSON, or a file with either
    #[arg(long, value_name = "VALUE")]
    beacon: Option<String>,
    /// The proof's format. 2 serves auditors whose zkv-verify is of d095a2d, and 1, which has no vouchers, those
    /// of b10c3cc [default: 3]
    #[arg(long, value_name = "N", value_parser = format)]
    format: Option<Format>,
    /// Leave out this provider. A market that is sealed but not yet proved is sealed again, with nothing else changed
    #[arg(long, value_name = "NAME")]
    without: Vec<String>,
    /// Check the commitments and show the roster, but sign and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
}

fn format(text: &str) -> Result<Format, &'static str> {
    text.parse::<u32>().ok().and_then(|version| version.try_into().ok()).ok_or("the formats are 1, 2 and 3")
}

pub fn run(args: Args) -> Result<()> {
    let market = Market::at(args.dir);
    let mut options = SealOptions::default();
    options.beacon = args.beacon.as_deref().map(beacon_value).transpose()?;
    options.format = args.format;
    options.without = args.without;
    options.dry_run = args.dry_run;
    let sealed = crate::seal_with(&market, &options)?;
    console::notices(&sealed.notices);

    let Sealed { roster, lineup, statement, .. } = &sealed;
    let fingerprint = statement.as_ref().map(Statement::fingerprint);
    if args.json {
        let more = json!({
            "sealed": statement.is_some(),
            "dry_run": args.dry_run,
            "format": sealed.format.version(),
            "fingerprint": fingerprint,
            "statement": statement.as_ref().map(|_| summary::path(&market.statement())),
            "pledge": sealed.pledge.as_ref().map(|_| summary::path(&market.pledge())),
            "beacon_url": round_url(&roster.terms),
        });
        return console::json_with(summary::roster_json(lineup, more), &sealed.notices);
    }
    let mut rows = vec![["party", "first root", "rows"].map(String::from).to_vec()];
    rows.extend(roster.parties().map(|commitment| {
        let root = commitment.roots.first().map(|root| hex::encode(&root.0[..8])).unwrap_or_default();
        vec![commitment.party.name.to_string(), root, grouped(commitment.party.rows)]
    }));
    let facts = summary::facts([
        ("dropped", summary::names(lineup.dropped())),
        ("roster hash", Some(lineup.first_hash().to_string())),
        ("fingerprint", fingerprint.map(|fingerprint| fingerprint.to_string())),
    ]);
    let next = if args.dry_run {
        "This was a dry run: nothing is signed or written.".into()
    } else {
        next(&sealed, &market)
    };
    console::print(format!(
        "{}\n\n{}\n{facts}\n\n{next}",
        console::table(&rows, 2),
        summary::terms(lineup.contract())
    ))
}

/// What the buyer does now.
fn next(sealed: &Sealed, market: &Market) -> String {
    let folder = shell_word(market.root().display());
    if sealed.statement.is_some() {
        let send =
            format!("Sealed. Send {} to the operator and to every provider.", market.statement().display());
        let names_operator =
            sealed.lineup.contract().clauses.as_ref().is_some_and(|clauses| clauses.operator.is_some());
        let to = if names_operator { "" } else { " --to OPERATOR-KEY" };
        return match market.buyer_key().exists() {
            true => format!("{send}\nThen encrypt your opening: zkv send {folder}{to}"),
            false => send,
        };
    }
    let mut files = market.roster().display().to_string();
    if sealed.pledge.is_some() {
        files += &format!(" and {}", market.pledge().display());
    }
    let (fetch, value) = match round_url(&sealed.roster.terms) {
        Some(url) => (format!("After the round's time, save {url} as round.json.\n"), "round.json"),
        None => (String::new(), "HEX"),
    };
    let format = if sealed.format == Format::NEWEST {
        String::new()
    } else {
        format!(" --format {}", sealed.format.version())
    };
    format!(
        "The roster is fixed, but not sealed yet. Publish {files} before the beacon's value exists.\n\
         {fetch}Then run: zkv seal {folder} --beacon {value}{format}"
    )
}
