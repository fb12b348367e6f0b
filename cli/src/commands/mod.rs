//! The command line. Each command is a module with its `Args` and a `run`.

mod completions;
mod synth;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::{Error, Result, console};

/// Values each row of a data market, and proves the payouts in zero knowledge.
#[derive(Parser)]
#[command(name = "zkv", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Threads to work on [default: one for each core]
    #[arg(long, global = true, value_name = "N", display_order = 900)]
    threads: Option<NonZeroUsize>,
}

/// A command's help is the doc comment of its `Args`.
#[derive(Subcommand)]
enum Command {
    Synth(synth::Args),
    Completions(completions::Args),
}

impl Command {
    fn run(self) -> Result<()> {
        match self {
            Self::Synth(args) => synth::run(args),
            Self::Completions(args) => completions::run(args),
        }
    }
}

/// Runs the `zkv` program on this process's arguments.
pub fn main() -> ExitCode {
    let Cli { command, threads } = Cli::parse();
    match threads.map_or(Ok(()), use_threads).and_then(|()| command.run()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::error(&error);
            error.exit_status().into()
        }
    }
}

/// Sizes rayon's global pool, on which every command works.
fn use_threads(threads: NonZeroUsize) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get()).build_global();
    pool.map_err(|error| Error::input(format!("cannot start {threads} threads: {error}. Lower --threads.")))
}
