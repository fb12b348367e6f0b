//! The benchmark's sections. Each prints a heading, its method and its tables.

mod ablations;
mod baseline;
mod cluster;
mod membership;
mod memory;
mod modules;
mod paper;
mod scale_out;
mod screen;
mod sweeps;

use anyhow::Result;

use crate::Bench;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Section {
    /// One market of 10,000 rows, with the time of each module
    Modules,
    /// The hashing tree and the whole proof against Plonky3's fraction GKR
    Baseline,
    /// Without batching, without sparsity skipping, on one thread, and on each lower vector path
    Ablations,
    /// The paper's twelve data sets, beside its figures
    Paper,
    /// Each trade of time for memory at 2^18 rows, and 2^21 rows. It needs about 2 GB
    Memory,
    /// Rows, features, validation rows, classes and providers, one at a time
    Sweeps,
    /// What a cluster on loopback costs in CPU, traffic and memory
    Cluster,
    /// 1 to 16 workers in containers of equal speed, beside the model. It needs Docker
    ScaleOut,
    /// The model, for 2^24 rows on 32 workers
    Model,
    /// What a receipt and a voucher show of the buyer's rows
    Membership,
    /// Whom the screen suspects, and how many copies it finds, in each table of --data
    Copies,
    /// Screening 2^20 rows beside proving them. It needs about 15 GB
    Screen,
}

impl Section {
    pub fn run(self, bench: &Bench) -> Result<()> {
        match self {
            Self::Modules => modules::run(bench),
            Self::Baseline => baseline::run(bench),
            Self::Ablations => ablations::run(bench),
            Self::Paper => paper::run(bench),
            Self::Memory => memory::run(bench),
            Self::Sweeps => sweeps::run(bench),
            Self::Cluster => cluster::run(bench),
            Self::ScaleOut => scale_out::measure(bench),
            Self::Model => scale_out::predict(bench),
            Self::Membership => membership::run(bench),
            Self::Copies => screen::detect(bench),
            Self::Screen => screen::time(bench),
        }
    }
}
