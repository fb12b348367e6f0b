use std::path::PathBuf;

use serde_json::{Value, json};
use zkv_hub_client::internal::is_buyer;
use zkv_steps::folder::internal::beacon_value;
use zkv_steps::internal::{grouped, round_url, shell_word};

use super::{status, summary};
use crate::hub::{self, Submitted};
use crate::{Error, Format, Market, PartyName, Result, SealOptions, Sealed, Statement, console, progress};

/// Buyer: sign the roster of those who have joined on the hub, or of the commitments in DIR/public
///
/// A hub gets the seal and your opening, and then screens and proves. Your token comes from ZKV_HUB_TOKEN.
///
/// Where the terms name a beacon, a first call fixes the roster for you to publish, and a second adds the
/// beacon's value. With a drand round, anyone who has DIR/public/pledge.json can make the second call.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv seal market --dry-run
  zkv seal market
  zkv seal market --without clinic-west
  zkv seal market --go-on --receipt clinic-north
  zkv seal market --beacon round.json")]
pub struct Args {
    /// The folder that zkv terms made. With no hub, add the providers' commitments to it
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
    /// On a hub: have the market proved even if the screen finds suspects
    #[arg(long)]
    go_on: bool,
    /// On a hub: pay this provider after all, since the hub has refused your drop of it. It may be repeated
    #[arg(long, value_name = "NAME")]
    take_back: Vec<PartyName>,
    /// On a hub: let this provider have a receipt, which shows much of your rows. It may be repeated
    #[arg(long = "receipt", value_name = "NAME")]
    receipts: Vec<PartyName>,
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

const DRY_RUN: &str = "This was a dry run: nothing is signed or written.";

pub fn run(args: Args) -> Result<()> {
    let market = Market::at(&args.dir);
    if is_buyer(&market) {
        return on_hub(args, &market);
    }
    if args.go_on || !args.take_back.is_empty() || !args.receipts.is_empty() {
        return Err(Error::input("--go-on, --take-back and --receipt are for a market on a hub")
            .remedy("Leave them out, and tell the operator what you want."));
    }
    let mut options = SealOptions::default();
    options.beacon = args.beacon.as_deref().map(beacon_value).transpose()?;
    options.format = args.format;
    options.without = args.without;
    options.dry_run = args.dry_run;
    let sealed = crate::seal_with(&market, &options)?;
    console::notices(&sealed.notices);
    if args.json {
        return console::json_with(to_json(&sealed, &market, args.dry_run), &sealed.notices);
    }
    let next = if args.dry_run { DRY_RUN.into() } else { next(&sealed, &market) };
    console::print(format!("{}\n\n{next}", describe(&sealed)))
}

fn on_hub(args: Args, market: &Market) -> Result<()> {
    if args.format.is_some_and(|format| format != Format::Three) {
        return Err(Error::input("a market on a hub needs format 3").remedy("Leave out --format."));
    }
    let mut options = hub::SealOptions::default();
    options.beacon = args.beacon.as_deref().map(beacon_value).transpose()?;
    options.without = args.without;
    options.go_on = args.go_on;
    options.take_back = args.take_back;
    options.receipts = args.receipts;
    options.dry_run = args.dry_run;
    let Submitted { sealed, receipts, status, .. } =
        progress::during("Sealing", || hub::seal(market, None, &options))?;
    console::notices(&sealed.notices);
    if args.json {
        let mut object = to_json(&sealed, market, args.dry_run);
        object["state"] = json!(status.state);
        object["next"] = json!(status.next);
        object["receipts"] = json!(receipts);
        return console::json_with(object, &sealed.notices);
    }
    let next = if args.dry_run { DRY_RUN.into() } else { format!("Sent. {}", status::next(&status, market)) };
    let receipts = summary::facts([("receipts", Some(summary::names(&receipts).unwrap_or("none".into())))]);
    console::print(format!("{}\n{receipts}\n\n{next}", describe(&sealed)))
}

fn to_json(sealed: &Sealed, market: &Market, dry_run: bool) -> Value {
    let Sealed { roster, lineup, statement, .. } = sealed;
    let more = json!({
        "sealed": statement.is_some(),
        "dry_run": dry_run,
        "format": sealed.format.version(),
        "fingerprint": statement.as_ref().map(Statement::fingerprint),
        "statement": statement.as_ref().map(|_| summary::path(&market.statement())),
        "pledge": sealed.pledge.as_ref().map(|_| summary::path(&market.pledge())),
        "beacon_url": round_url(&roster.terms),
    });
    summary::roster_json(lineup, more)
}

fn describe(Sealed { roster, lineup, statement, .. }: &Sealed) -> String {
    let mut rows = vec![["party", "first root", "rows"].map(String::from).to_vec()];
    rows.extend(roster.parties().map(|commitment| {
        let root = commitment.roots.first().map(|root| hex::encode(&root.0[..8])).unwrap_or_default();
        vec![commitment.party.name.to_string(), root, grouped(commitment.party.rows)]
    }));
    let facts = summary::facts([
        ("dropped", summary::names(lineup.dropped())),
        ("roster hash", Some(lineup.first_hash().to_string())),
        ("fingerprint", statement.as_ref().map(|statement| statement.fingerprint().to_string())),
    ]);
    format!("{}\n\n{}\n{facts}", console::table(&rows, 2), summary::terms(lineup.contract()))
}

/// What the buyer does now.
fn next(sealed: &Sealed, market: &Market) -> String {
    let folder = shell_word(market.root().display());
    if sealed.statement.is_some() {
        let send =
            format!("Sealed. Send {} to the operator and to every provider.", market.statement().display());
        let to = summary::operator_option(sealed.lineup.contract());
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
