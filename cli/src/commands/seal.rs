use std::path::PathBuf;

use crate::report::grouped;
use crate::{Market, Result, Sealed, console};

/// Buyer: sign the roster of the commitments in DIR/public
///
/// Where the terms name a beacon, a first call fixes the roster for you to publish, and a second adds the
/// beacon's value.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv seal market
  zkv seal market --beacon \"$BEACON_VALUE\"")]
pub struct Args {
    /// The folder that zkv terms made, with the providers' commitments added
    dir: PathBuf,
    /// The value that the beacon gave after the roster was published
    #[arg(long, value_name = "HEX", value_parser = beacon)]
    beacon: Option<Box<[u8]>>,
}

fn beacon(text: &str) -> Result<Box<[u8]>, hex::FromHexError> {
    hex::decode(text.trim().trim_start_matches("0x")).map(Vec::into_boxed_slice)
}

pub fn run(Args { dir, beacon }: Args) -> Result<()> {
    let market = Market::at(dir);
    let Sealed { roster, statement, notices } = crate::seal(&market, beacon.as_deref())?;
    console::notices(&notices);
    let mut rows = vec![["party", "first root", "rows"].map(String::from).to_vec()];
    rows.extend(roster.parties().map(|commitment| {
        let root = commitment.roots.first().map(|root| hex::encode(&root.0[..8])).unwrap_or_default();
        vec![commitment.party.name.to_string(), root, grouped(commitment.party.rows)]
    }));
    let next = match statement {
        Some(statement) => format!(
            "fingerprint  {}\n\nSealed. Send {} to the operator, and the fingerprint to every provider.",
            statement.fingerprint(),
            market.statement().display()
        ),
        None => format!(
            "\nThe roster is fixed, but not sealed yet. Publish {} before the beacon's value exists.\n\
             Then run: zkv seal {} --beacon HEX",
            market.roster().display(),
            console::shell_word(market.root().display())
        ),
    };
    let (table, terms) = (console::table(&rows, 2), super::terms::summary(&roster.terms));
    console::print(format!("{table}\n\n{terms}\nroster hash  {}\n{next}", roster.hash()))
}
