//! The benchmark's sections. Each prints a heading, its method and its tables.

mod ablations;
mod baseline;
mod cluster;
mod modules;
mod paper;
mod scale;
mod scale_out;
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
    /// Time and memory from 2^17 rows to 2^20
    Scale,
    /// Rows, features, validation rows, classes and providers, one at a time
    Sweeps,
    /// What a cluster on loopback costs in CPU, traffic and memory
    Cluster,
    /// 1 to 16 workers in containers of equal speed, beside the model. It needs Docker
    ScaleOut,
    /// The model, for 2^24 rows on 32 workers
    Model,
}

impl Section {
    pub fn run(self, bench: &Bench) -> Result<()> {
        match self {
            Self::Modules => modules::run(bench),
            Self::Baseline => baseline::run(bench),
            Self::Ablations => ablations::run(bench),
            Self::Paper => paper::run(bench),
            Self::Scale => scale::run(bench),
            Self::Sweeps => sweeps::run(bench),
            Self::Cluster => cluster::run(bench),
            Self::ScaleOut => scale_out::measure(bench),
            Self::Model => scale_out::predict(bench),
        }
    }
}
