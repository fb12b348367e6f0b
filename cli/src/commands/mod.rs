//! The command line. Each command is a module with its `Args` and a `run`.

mod abandon;
mod accept;
mod check;
#[cfg(unix)]
mod cluster;
mod commit;
mod completions;
mod demo;
mod evaluate;
#[cfg(unix)]
mod hub;
mod inspect;
mod join;
mod keygen;
mod options;
mod prove;
mod run;
mod screen;
mod seal;
mod send;
mod settle;
mod status;
mod summary;
mod synth;
mod terms;
#[cfg(not(unix))]
mod unix_only;
mod value;

use std::process::ExitCode;
use std::sync::LazyLock;

use clap::{CommandFactory, Parser, Subcommand};

#[cfg(not(unix))]
use self::unix_only as cluster;
use crate::{Error, Result, console};

/// The commands whose `--json` covers every error.
const JSON_ERRORS: [&str; 12] = [
    "terms", "join", "settle", "abandon", "commit", "seal", "send", "prove", "run", "accept", "hub",
    "inspect",
];

static VERSION: LazyLock<String> =
    LazyLock::new(|| format!("{} ({} arithmetic)", env!("CARGO_PKG_VERSION"), zkv_kernels::vector_path()));

/// Values each row of a data market, and proves the payouts in zero knowledge.
#[derive(Parser)]
#[command(name = "zkv", version = VERSION.as_str())]
#[command(after_help = "Start with: zkv demo
On a hub, a market goes terms, join, seal, settle, check. By hand it goes terms, commit, seal, send, screen, prove, check.
Anyone can check its proof with zkv-verify.
Each command's --help has examples.

Exit status: 0 done or valid, 1 rejected or failed, 2 a wrong call or unusable input.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Threads to work on [default: one for each core]
    #[arg(long, global = true, value_name = "N", help_heading = "Resources")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

/// A command's help is the doc comment of its `Args`.
#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Run(run::Args),
    Inspect(inspect::Args),
    Terms(terms::Args),
    Join(join::Args),
    /// Show how far a market on a hub has come, or with no folder a cluster's workers and jobs
    ///
    /// For a provider it also checks and keeps the roster, once the buyer has fixed one.
    #[command(after_help = "Examples:
  zkv status market
  zkv status --cluster prover.internal:7400 --credentials credentials/client")]
    Status(status::Args),
    Seal(seal::Args),
    Settle(settle::Args),
    Abandon(abandon::Args),
    Commit(commit::Args),
    Send(send::Args),
    Keygen(keygen::Args),
    Screen(screen::Args),
    Prove(prove::Args),
    Check(check::Args),
    Accept(accept::Args),
    Value(value::Args),
    Evaluate(evaluate::Args),
    Synth(synth::Args),
    /// Operator: run a hub, which carries whole markets, and make its buyers' tokens
    #[cfg(unix)]
    #[command(subcommand)]
    Hub(hub::Command),
    #[command(flatten)]
    Cluster(cluster::Command),
    Completions(completions::Args),
}

impl Command {
    fn run(self) -> Result<()> {
        match self {
            Self::Demo(args) => demo::run(args),
            Self::Run(args) => run::run(args),
            Self::Inspect(args) => inspect::run(args),
            Self::Terms(args) => terms::run(args),
            Self::Join(args) => join::run(args),
            Self::Status(args) => status::run(args),
            Self::Settle(args) => settle::run(args),
            Self::Abandon(args) => abandon::run(args),
            Self::Commit(args) => commit::run(args),
            Self::Seal(args) => seal::run(args),
            Self::Send(args) => send::run(args),
            Self::Keygen(args) => keygen::run(args),
            Self::Screen(args) => screen::run(args),
            Self::Prove(args) => prove::run(args),
            Self::Check(args) => check::run(args),
            Self::Accept(args) => accept::run(args),
            Self::Value(args) => value::run(args),
            Self::Evaluate(args) => evaluate::run(args),
            Self::Synth(args) => synth::run(args),
            #[cfg(unix)]
            Self::Hub(command) => hub::run(command),
            Self::Cluster(command) => cluster::run(command),
            Self::Completions(args) => completions::run(args),
        }
    }
}

/// Runs the `zkv` program on this process's arguments.
pub fn main() -> ExitCode {
    // Before the arguments, so that `--version` never names a path that was not asked for.
    let arithmetic = zkv_kernels::check_vector_path().map_err(Error::input);
    let run = |Cli { command, threads }| threads.map_or(Ok(()), use_threads).and_then(|()| command.run());
    match arithmetic.and_then(|()| run(parse())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            print_if_json(&error);
            if !cluster::log_last_error(&error) {
                console::error(&error);
            }
            error.exit_status().into()
        }
    }
}

fn parse() -> Cli {
    Cli::try_parse().unwrap_or_else(|usage| {
        if usage.use_stderr() {
            let error = Error::input(usage.to_string().trim_start_matches("error: ").trim_end());
            print_if_json(&error);
            if cluster::log_last_error(&error) {
                std::process::exit(usage.exit_code());
            }
        }
        usage.exit()
    })
}

/// Prints an error as JSON if that was asked for. It goes by the bare arguments, since they may be what is wrong.
fn print_if_json(error: &Error) {
    let words = Vec::from_iter(std::env::args_os().skip(1));
    let cli = Cli::command();
    let command = words.iter().find_map(|word| cli.find_subcommand(word));
    let has_json_errors = command.is_some_and(|command| JSON_ERRORS.contains(&command.get_name()));
    if has_json_errors && words.iter().any(|word| word == "--json") {
        console::json_error(error.to_json(), error);
    }
}

/// Sizes rayon's global pool, on which every command works.
fn use_threads(threads: u16) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
    pool.map_err(|error| Error::input(format!("cannot start {threads} threads: {error}. Lower --threads.")))
}
