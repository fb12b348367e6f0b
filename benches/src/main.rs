//! The benchmark. It prepares markets, has the `zkv` program prove them, and prints Markdown.

mod cluster;
mod market;
mod measure;
mod plonky3;
mod plot;
mod report;
mod sections;
mod stopwatch;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};

use crate::sections::Section;

/// The allocator of `zkv`, so that what runs in this process has memory as warm.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Measures zkv, and prints Markdown tables.
#[derive(Parser)]
#[command(after_help = "Example:
  cargo build --release -p zkv
  cargo run --release -p zkv-bench -- modules ablations

Plonky3 picks its vector instructions at compile time, so the section `baseline` needs a build for this CPU:
  RUSTFLAGS='-C target-cpu=native' cargo run --release -p zkv-bench --target-dir target/native -- \\
      --zkv target/release/zkv baseline")]
struct Bench {
    /// The sections to run [default: all]
    sections: Vec<Section>,
    /// A folder of the paper's data sets, as NAME.csv or NAME.csv.gz. Those it lacks are generated
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Where to write the plots
    #[arg(long, value_name = "DIR")]
    plots: Option<PathBuf>,
    /// The program to measure [default: the zkv beside this one]
    #[arg(long, value_name = "FILE")]
    zkv: Option<PathBuf>,
    /// Threads to prove on [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The most runs behind one figure
    #[arg(long, value_name = "N", default_value = "5")]
    repeats: NonZeroUsize,
    /// Try every section on tiny markets, once. The figures mean nothing
    #[arg(long, conflicts_with = "repeats")]
    quick: bool,
}

impl Bench {
    fn zkv(&self) -> Result<PathBuf> {
        let beside = std::env::current_exe()?.with_file_name(format!("zkv{}", std::env::consts::EXE_SUFFIX));
        Ok(self.zkv.clone().unwrap_or(beside))
    }

    /// Checks the options before any time is spent, and says what is measured and how.
    fn preface(&self) -> Result<()> {
        if let Some(data) = &self.data {
            ensure!(data.is_dir(), "--data {} is not a folder", data.display());
        }
        if let Some(plots) = &self.plots {
            std::fs::create_dir_all(plots).with_context(|| format!("cannot make {}", plots.display()))?;
        }
        let cpus = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let cpu = cpus.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        report::paragraph(format!(
            "{} on {} threads of {}. Proving time and peak memory are those of the whole `zkv prove` \
             process. Verifying runs on one thread, from bytes in memory. A figure is the median of the first {} \
             runs, or of those that start within {} s. A market has four equal providers and 16 tables of depth 10 \
             unless stated, and its terms expect its true number of rows. A megabyte is 10^6 bytes.",
            version(&self.zkv()?)?,
            rayon::current_num_threads(),
            cpu.map_or(std::env::consts::ARCH, |(_, name)| name.trim()),
            self.runs(),
            measure::PATIENCE.as_secs(),
        ))?;
        if self.quick || cfg!(debug_assertions) {
            report::paragraph("**This is a quick run or a debug build: its figures mean nothing.**")?;
        }
        Ok(())
    }
}

fn version(program: &PathBuf) -> Result<String> {
    let advice = || format!("cannot run {}: build it with `cargo build --release -p zkv`", program.display());
    let output = Command::new(program).arg("--version").output().with_context(advice)?;
    Ok(String::from_utf8_lossy(&output.stdout).split_whitespace().collect::<Vec<_>>().join(" "))
}

fn main() -> Result<()> {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    if let [flag, program, arguments @ ..] = &arguments[..]
        && flag == stopwatch::FLAG
    {
        return stopwatch::serve(Command::new(program).args(arguments));
    }

    let bench = Bench::parse();
    rayon::ThreadPoolBuilder::new().num_threads(bench.threads.map_or(0, usize::from)).build_global()?;
    bench.preface()?;
    let sections = if bench.sections.is_empty() { Section::value_variants() } else { &bench.sections };
    sections.iter().try_for_each(|section| section.run(&bench))
}
