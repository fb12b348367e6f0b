use std::path::PathBuf;

use serde_json::{Value, json};
use zkv_driver::{Outcome, Witness};
use zkv_steps::folder::internal::Case;
use zkv_steps::internal::grouped;

use super::cluster::ClusterOptions;
use super::options::Results;
use super::summary;
use crate::progress::{self, Progress};
use crate::{Market, Notice, ProveOptions, Proved, Result, Share, console};

/// Operator: prove a sealed market, and write the vouchers and receipts
///
/// Needs DIR/public/statement.json, and every party's opening in DIR/private. An opening is proved under one
/// statement only, since two proofs give its rows to anybody. The record of that is kept beside it, and in
/// $ZKV_STATE_DIR or ~/.local/state/zkv.
/// With --cluster or $ZKV_CLUSTER, that coordinator's workers make the same proof, byte for byte.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv prove market --key operator.key --totals-only
  zkv prove market --key operator.key --receipt clinic-north
  zkv prove market --out results --threads 8 --memory 16GB
  zkv prove market --cluster prover.internal:7400 --credentials credentials/client")]
pub struct Args {
    /// The market's folder
    dir: PathBuf,
    #[command(flatten)]
    results: Results,
    /// Keep peak memory under this, such as 8GB, by taking longer [default: the machine's or the container's]
    #[arg(long, value_name = "SIZE", help_heading = "Resources", conflicts_with_all = ["cluster", "credentials"])]
    #[arg(value_parser = zkv_system::size::parse)]
    memory: Option<u64>,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cluster: ClusterOptions,
}

pub fn run(args: Args) -> Result<()> {
    let market = Market::at(args.dir);
    let mut options = ProveOptions::from(args.results);
    options.memory = args.memory;
    let detach = args.cluster.detach;
    let (proved, warnings) = match args.cluster.remote(args.memory.is_some())? {
        Some(remote) if detach => {
            let (job, warnings) = remote.detach(&market, &options)?;
            return match args.json {
                true => console::json_with(
                    json!({ "fingerprint": job.fingerprint, "state": job.state.to_string() }),
                    &warnings,
                ),
                false => console::print(format!("{} {}", job.fingerprint, job.state)),
            };
        }
        Some(remote) => remote.prove(&market, &options)?,
        None => {
            let case = progress::during("Reading the openings", || Case::load_within(&market, &options))?;
            let warnings = case.warnings();
            console::notices(&warnings);
            (case.prove(&options, locally)?, warnings)
        }
    };
    if args.json {
        announce_json(&proved, &market, &options, &warnings)
    } else {
        announce(&proved, &market, &options)
    }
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
    console::notices(&proved.notices);
    let statement = &proved.statement;
    let amount = |amount| summary::amount(statement.contract().currency(), amount);
    let mut rows = vec![["provider", "rows", "value", "share", "payout"].map(String::from).to_vec()];
    rows.extend(proved.shares.iter().map(|share| {
        let value = format!("{:.6}", share.value);
        let percent = format!("{:.2}%", share.percent(proved.pool));
        vec![share.name.to_string(), grouped(share.rows), value, percent, amount(share.payout)]
    }));

    let out = options.out.as_ref().unwrap_or(market);
    let file = |name| out.private().join(name).display().to_string();
    let receipts = match &options.receipts[..] {
        [] if options.totals_only => None,
        [] => Some("each for its provider alone, if the buyer agrees".into()),
        names => summary::names(names).map(|names| format!("only for {names}")),
    };
    let vouchers = format!("{}, each for its provider and the buyer", file("NAME.voucher"));
    let proof = format!(
        "{}, {:.2} MB, made and verified in {:.2} s",
        out.proof().display(),
        proved.proof_bytes as f64 / 1e6,
        proved.elapsed.as_secs_f64()
    );
    let budget =
        format!("{}, of which {} is unspent", amount(statement.terms().budget), amount(proved.unspent()));
    let facts = summary::facts([
        ("budget", Some(budget)),
        ("dropped", summary::names(statement.dropped())),
        ("fingerprint", Some(statement.fingerprint().to_string())),
        ("proof", Some(proof)),
        ("vouchers", statement.format().has_vouchers().then_some(vouchers)),
        ("receipts", receipts.map(|whose| format!("{}, {whose}", file("NAME.receipt")))),
        ("report", Some(out.report().display().to_string())),
    ]);
    console::print(format!("{}\n\n{facts}", console::table(&rows, 1)))
}

/// The same as JSON. The `earlier` notices have been shown already.
pub fn announce_json(
    proved: &Proved,
    market: &Market,
    options: &ProveOptions,
    earlier: &[Notice],
) -> Result<()> {
    console::notices(&proved.notices);
    let statement = &proved.statement;
    let out = options.out.as_ref().unwrap_or(market);
    let provider = |(share, spread): (&Share, &Option<f64>)| {
        json!({
            "name": share.name,
            "rows": share.rows,
            "total": share.total.to_string(),
            "value": share.value,
            "share": share.percent(proved.pool) / 100.0,
            "spread": spread,
            "payout": share.payout.to_string(),
            "voucher": statement.format().has_vouchers().then(|| summary::path(&out.voucher(&share.name))),
            "receipt": options.gives_scores_to(&share.name).then(|| summary::path(&out.receipt(&share.name))),
        })
    };
    let more = json!({
        "fingerprint": statement.fingerprint(),
        "format": statement.format().version(),
        "providers": Value::from_iter(proved.shares.iter().zip(&proved.spreads).map(provider)),
        "pool": proved.pool.to_string(),
        "unspent": proved.unspent().to_string(),
        "proof": summary::path(&out.proof()),
        "proof_bytes": proved.proof_bytes,
        "seconds": proved.elapsed.as_secs_f64(),
        "report": summary::path(&out.report()),
    });
    console::json_with(summary::roster_json(statement.lineup(), more), &[earlier, &proved.notices].concat())
}
