use std::path::PathBuf;

use crate::report::grouped;
use crate::{Format, Market, PartyName, Result, Sealed, console};

/// Buyer: sign the roster of the commitments in DIR/public
///
/// Where the terms name a beacon, a first call fixes the roster for you to publish, and a second adds the
/// beacon's value.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv seal market
  zkv seal market --without clinic-west
  zkv seal market --beacon \"$BEACON_VALUE\"")]
pub struct Args {
    /// The folder that zkv terms made, with the providers' commitments added
    dir: PathBuf,
    /// The value that the beacon gave after the roster was published. Of drand-quicknet, the round's signature
    #[arg(long, value_name = "HEX", value_parser = beacon)]
    beacon: Option<Box<[u8]>>,
    /// The proof's format. 1 has no vouchers, and serves auditors whose zkv-verify is of b10c3cc
    #[arg(long, value_name = "N", default_value = "2", value_parser = format)]
    format: Format,
    /// Leave out this provider. A market that is sealed but not yet proved is sealed again, with nothing else changed
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    without: Vec<PartyName>,
}

fn format(text: &str) -> Result<Format, &'static str> {
    text.parse::<u32>().ok().and_then(|version| version.try_into().ok()).ok_or("the formats are 1 and 2")
}

fn beacon(text: &str) -> Result<Box<[u8]>, hex::FromHexError> {
    hex::decode(text.trim().trim_start_matches("0x")).map(Vec::into_boxed_slice)
}

pub fn run(Args { dir, beacon, format, without }: Args) -> Result<()> {
    let market = Market::at(dir);
    let Sealed { roster, statement, notices } =
        crate::seal_without(&without, format, &market, beacon.as_deref())?;
    console::notices(&notices);
    let mut rows = vec![["party", "first root", "rows"].map(String::from).to_vec()];
    rows.extend(roster.parties().map(|commitment| {
        let root = commitment.roots.first().map(|root| hex::encode(&root.0[..8])).unwrap_or_default();
        vec![commitment.party.name.to_string(), root, grouped(commitment.party.rows)]
    }));
    let folder = console::shell_word(market.root().display());
    let next = match statement {
        Some(statement) => format!(
            "fingerprint  {}\n\nSealed. Send {} to the operator and to every provider.\n\
             Then encrypt your opening: zkv send {folder} --to OPERATOR-KEY",
            statement.fingerprint(),
            market.statement().display()
        ),
        None => format!(
            "\nThe roster is fixed, but not sealed yet. Publish {} before the beacon's value exists.\n\
             Then run: zkv seal {folder} --beacon HEX{}",
            market.roster().display(),
            if format == Format::NEWEST { String::new() } else { format!(" --format {}", format.version()) }
        ),
    };
    let (table, terms) = (console::table(&rows, 2), super::terms::summary(&roster.terms));
    console::print(format!("{table}\n\n{terms}\nroster hash  {}\n{next}", roster.hash()))
}
