#[cfg(unix)]
mod served;

use std::path::{Path, PathBuf};
use std::time::Instant;

use zkv_core::market::PartyName;
use zkv_files::Access;
use zkv_steps::folder::internal::{inputs, prepare};
use zkv_steps::internal::{Input, shell_word};

use super::prove;
use crate::{Error, ErrorCode, Market, ProveOptions, Result, Share, TermsOptions, console};

const TABLE: &str = include_str!("../../data/wdbc.csv");

/// Each table's name, and how many of every ten rows it gets.
const DEAL: [(&str, usize); 4] = [("buyer", 2), ("clinic-north", 4), ("clinic-south", 1), ("clinic-west", 3)];

/// The provider of whose labels every third is wrong.
const CARELESS: &str = "clinic-west";

const STORY: &str = "\
A buyer with a budget of 1000000 wants rows for a model that diagnoses breast cancer. Three clinics
offer theirs, and a third of clinic-west's labels have been made wrong.

Data: Breast Cancer Wisconsin (Diagnostic), by W. H. Wolberg, W. N. Street and O. L. Mangasarian
(UCI Machine Learning Repository), as scikit-learn ships it. The clinics are made up.";

/// Run a whole market on built-in real data
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv demo
  zkv demo --hub
  zkv demo --out trial")]
pub struct Args {
    /// A new folder for the tables and the market [default: zkv-demo, or zkv-demo-2 and so on]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Serve the market from a hub on loopback, and print its links for you to play the parties
    #[arg(long)]
    hub: bool,
}

pub fn run(args: Args) -> Result<()> {
    #[cfg(not(unix))]
    if args.hub {
        return Err(super::unix_only::no_hub());
    }
    let market = Market::at(args.out.unwrap_or_else(unused_folder));
    let data = market.root().join("data");
    let file = |name: &str| data.join(format!("{name}.csv"));
    let tables = deal();
    zkv_files::ensure_absent([market.buyer_key()])?;
    zkv_files::create_folder(&data, Access::Public)?;
    zkv_files::create_all(&Vec::from_iter(
        tables.iter().map(|(name, text)| (file(name), Access::Public, text.as_bytes())),
    ))?;
    console::stream(|out| writeln!(out, "{STORY}\n"))?;

    #[cfg(unix)]
    if args.hub {
        return served::serve(market.root(), &file);
    }

    let provider = |name: &str| Ok((name.parse().map_err(Error::input)?, file(name)));
    let providers: Vec<(PartyName, PathBuf)> =
        DEAL[1..].iter().map(|(name, _)| provider(name)).collect::<Result<_>>()?;
    let (_, case) = prepare(
        &Input::File(file(DEAL[0].0)),
        &inputs(&providers),
        &TermsOptions::default(),
        &ProveOptions::default(),
        &market,
    )?;
    let proved = case.prove(&ProveOptions::default(), prove::locally)?;
    prove::announce(&proved, &market, &ProveOptions::default())?;

    let (proof, started) = (zkv_files::read(&market.proof())?, Instant::now());
    let verified = zkv_core::verify(&proof)
        .map_err(|rejection| Error::new(ErrorCode::InvalidProof, rejection).in_file(&market.proof()))?;
    let rate = |share: &Share| format!("{} {}", share.name, share.payout / share.rows as u64);
    let rates = Vec::from_iter(proved.shares.iter().map(rate)).join(", ");
    let word = |path: &Path| shell_word(path.display());
    let (name, _) = provider(CARELESS)?;
    console::print(format!(
        "verifying    {:.3} s, at {} bits of security\n\n\
         Paid for a row: {rates}.\n\n\
         Next, check the proof and every payout as the buyer, and then {name}'s as that provider:\n  \
         {} {} --voucher {}\n  {} check {} --proof {3} --commitment {}",
        started.elapsed().as_secs_f64(),
        verified.soundness.bits.floor(),
        program("zkv-verify"),
        word(&market.proof()),
        word(&market.private()),
        program("zkv"),
        word(&market.voucher(&name)),
        word(&market.commitment(&name)),
    ))
}

fn unused_folder() -> PathBuf {
    let numbered = (2..).map(|number| format!("zkv-demo-{number}"));
    let mut names = ["zkv-demo".into()].into_iter().chain(numbered).map(PathBuf::from);
    names.find(|path| path.symlink_metadata().is_err()).unwrap_or_default()
}

/// A program beside this one, called as this one was, so that the line works without installing.
fn program(name: &str) -> String {
    let called = std::env::args_os().next().map(PathBuf::from).unwrap_or_default();
    shell_word(called.with_file_name(name).display())
}

/// Deals the rows out in turn, since the table is not in random order.
fn deal() -> Vec<(&'static str, String)> {
    let (header, rows) = TABLE.split_once('\n').expect("the table has a header");
    let mut tables = DEAL.map(|(name, _)| (name, format!("id,{header}\n"), 0));
    let turns = DEAL.iter().enumerate().flat_map(|(table, &(_, count))| std::iter::repeat_n(table, count));
    for ((number, row), turn) in (1..).zip(rows.lines()).zip(turns.cycle()) {
        let (name, text, count) = &mut tables[turn];
        let (features, label) = row.rsplit_once(',').expect("a row has a label");
        *count += 1;
        let benign = (label == "benign") != (*name == CARELESS && *count % 3 == 0);
        *text += &format!("case-{number:03},{features},{}\n", if benign { "benign" } else { "malignant" });
    }
    tables.into_iter().map(|(name, text, _)| (name, text)).collect()
}
