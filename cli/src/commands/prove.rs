use std::path::PathBuf;

use zkv_cluster::Size;
use zkv_driver::{Outcome, Witness};

use super::cluster::Delegation;
use super::options::Results;
use crate::progress::{self, Progress};
use crate::report::grouped;
use crate::steps::Case;
use crate::{Market, ProveOptions, Proved, Result, console};

/// Operator: prove a sealed market, and write the vouchers and receipts
///
/// Needs DIR/public/statement.json, and every party's opening in DIR/private. An opening is proved under one
/// statement only: the record of that is kept beside it, and in $ZKV_STATE_DIR or ~/.local/state/zkv.
/// With --cluster or $ZKV_CLUSTER, that coordinator's workers make the same proof, byte for byte.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv prove market --key operator.key --totals-only
  zkv prove market --out results --threads 8 --memory 16GB
  zkv prove market --cluster prover.internal:7400 --credentials credentials/client")]
pub struct Args {
    /// The market's folder
    dir: PathBuf,
    #[command(flatten)]
    results: Results,
    /// Keep peak memory under this, such as 8GB, by taking longer [default: the machine's or the container's]
    #[arg(long, value_name = "SIZE", help_heading = "Resources", conflicts_with_all = ["cluster", "credentials"])]
    memory: Option<Size>,
    #[command(flatten)]
    delegation: Delegation,
}

pub fn run(args: Args) -> Result<()> {
    let market = Market::at(args.dir);
    let options = ProveOptions { memory: args.memory.map(|size| size.0), ..args.results.into() };
    let (detach, remote) = (args.delegation.detach, args.delegation.remote(args.memory.is_some())?);
    let case = progress::during("Reading the openings", || match remote {
        Some(_) => Case::load(&market, &options),
        None => Case::load_within(&market, &options),
    })?;
    console::notices(&case.warnings());
    let proved = match (detach, remote) {
        (true, Some(remote)) => return remote.detach(&case.witness(&options)?),
        (false, Some(remote)) => case.prove(&options, |witness| remote.prove(witness))?,
        (_, None) => case.prove(&options, locally)?,
    };
    announce(&proved, &market, &options)
}

/// Proves in this process.
pub fn locally(witness: &Witness) -> Result<Outcome> {
    if let Some(better) = zkv_kernels::better_vector_path() {
        console::note(format!(
            "ZKV_ARITHMETIC asks for {} arithmetic, but the CPU has {better}: unset it to prove faster",
            zkv_kernels::vector_path()
        ));
    }
    Ok(zkv_driver::prove(witness, &mut Progress::proving())?)
}

/// Prints the payouts, and where the results are.
pub fn announce(proved: &Proved, market: &Market, options: &ProveOptions) -> Result<()> {
    let (out, mut private) = (options.out.as_ref().unwrap_or(market), String::new());
    let file = |name| out.private().join(name).display().to_string();
    if proved.statement.format().has_vouchers() {
        private += &format!("vouchers     {}, each for its provider and the buyer\n", file("NAME.voucher"));
    }
    if !options.totals_only {
        private += &format!(
            "receipts     {}, each for its provider alone, if the buyer agrees\n",
            file("NAME.receipt")
        );
    }
    console::notices(&proved.notices);
    let mut rows = vec![["provider", "rows", "value", "share", "payout"].map(String::from).to_vec()];
    rows.extend(proved.shares.iter().map(|share| {
        let (value, percent) = (format!("{:.6}", share.value), format!("{:.2}%", share.percent(proved.pool)));
        vec![share.name.to_string(), grouped(share.rows), value, percent, share.payout.to_string()]
    }));
    console::print(format!(
        "{}\n\nbudget       {}, of which {} is unspent\nfingerprint  {}\n\
         proof        {}, {:.2} MB, made and verified in {:.2} s\n{private}report       {}",
        console::table(&rows, 1),
        proved.statement.terms().budget,
        proved.unspent(),
        proved.statement.fingerprint(),
        out.proof().display(),
        proved.proof_bytes as f64 / 1e6,
        proved.elapsed.as_secs_f64(),
        out.report().display(),
    ))
}
