//! Repeated runs of the prover and the verifier.

use std::time::{Duration, Instant};

use anyhow::Result;
use zkv_driver::{Outcome, Tuning};

use crate::market::Market;
use crate::{Bench, stopwatch};

/// No further run of one measurement starts after this long.
pub const PATIENCE: Duration = Duration::from_secs(12);

/// A market, proved by the program and verified.
pub struct Figures {
    pub prove_seconds: f64,
    pub verify_seconds: f64,
    pub peak_bytes: f64,
    pub proof: Vec<u8>,
}

impl Figures {
    pub fn proof_bytes(&self) -> f64 {
        self.proof.len() as f64
    }
}

/// How the program is run. The default leaves everything but the threads to it.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    /// The vector path.
    pub path: Option<&'a str>,
    pub threads: usize,
    pub memory: Option<u64>,
}

impl Default for Setting<'_> {
    fn default() -> Self {
        Self { path: None, threads: rayon::current_num_threads(), memory: None }
    }
}

impl Bench {
    pub fn runs(&self) -> usize {
        if self.quick { 1 } else { self.repeats.get() }
    }

    /// The results of one run or more.
    pub fn repeat<T>(&self, mut run: impl FnMut() -> Result<T>) -> Result<Vec<T>> {
        let start = Instant::now();
        (0..self.runs()).take_while(|&done| done == 0 || start.elapsed() < PATIENCE).map(|_| run()).collect()
    }

    /// Measures the program under test, on all the threads.
    pub fn measure(&self, market: &Market) -> Result<Figures> {
        self.measure_with(Setting::default(), market)
    }

    pub fn measure_with(
        &self,
        Setting { path, threads, memory }: Setting,
        market: &Market,
    ) -> Result<Figures> {
        eprintln!("proving {market} on {threads} threads");
        let folder = tempfile::tempdir()?;
        market.write(folder.path())?;
        let mut proof = Vec::new();
        let runs = self.repeat(|| {
            // Every run is a first one: it finds no earlier output, and no record of its openings.
            let out = tempfile::tempdir()?;
            let usage = stopwatch::time(&self.zkv()?, |command| {
                command.arg("prove").arg(folder.path()).arg("--out").arg(out.path());
                command.args(memory.map(|bytes| format!("--memory={bytes}")));
                command.envs(path.map(|path| ("ZKV_ARITHMETIC", path)));
                command
                    .args(["--threads", &threads.to_string()])
                    .env("ZKV_STATE_DIR", out.path().join("state"))
            })?;
            proof = std::fs::read(out.path().join("public/proof.zkv"))?;
            Ok(usage)
        })?;
        let verifications = self.repeat(|| Ok(timed(|| zkv_core::verify(&proof))?.0))?;
        Ok(Figures {
            prove_seconds: median(runs.iter().map(|run| run.seconds)),
            peak_bytes: median(runs.iter().map(|run| run.peak_bytes)),
            verify_seconds: median(verifications),
            proof,
        })
    }

    /// Proves within this process, and returns the median run with its seconds.
    pub fn prove_here(&self, market: &Market, tuning: Tuning) -> Result<(f64, Outcome)> {
        let witness = market.witness()?;
        let mut runs = self.repeat(|| Ok(timed(|| zkv_driver::prove_tuned(&witness, tuning, &mut ()))?))?;
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(runs.swap_remove(runs.len() / 2))
    }
}

/// The seconds that some work takes, and its result.
pub fn timed<T, E>(work: impl FnOnce() -> Result<T, E>) -> Result<(f64, T), E> {
    let start = Instant::now();
    work().map(|result| (start.elapsed().as_secs_f64(), result))
}

/// The middle value, or the larger of the middle two.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
