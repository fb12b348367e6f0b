use anyhow::{Result, ensure};
use zkv_kernels::{Plan, peak_memory_in};

use crate::Bench;
use crate::market::{Market, Size};
use crate::measure::{Figures, Setting};
use crate::report::{self, Target, megabytes, number};

/// What is left of a limit for the rows' IDs and for rounding.
const SPARE: u64 = 1_000_000;

pub fn run(bench: &Bench) -> Result<()> {
    report::paragraph(
        "## Memory\n\n16 features and 10 classes at the default shape. Each run has the `--memory` that its step of \
         thrift is estimated to need.",
    )?;
    let market = |rows| bench.generate(Size::new(rows, 16, 10))?.seal(None, None);
    let (small, large) = (market(1 << 18)?, market(1 << 21)?);
    let (threads, mut rows, mut of_estimate) = (rayon::current_num_threads(), Vec::new(), Vec::new());
    let estimate = |market: &Market, thrift| {
        peak_memory_in(market.statement.format(), market.statement.roster(), thrift, threads)
    };
    let mut measure = |market: &Market, thrift: u8| -> Result<Figures> {
        let limit = estimate(market, thrift);
        let figures =
            bench.measure_with(Setting { memory: Some(limit + SPARE), ..Setting::default() }, market)?;
        let (count, terms) = (market.statement.roster().training_rows(), market.statement.terms());
        of_estimate.push(figures.peak_bytes / limit as f64);
        rows.push([
            count.to_string(),
            format!("{} x {}", terms.tables, terms.depth),
            thrift.to_string(),
            number(figures.prove_seconds),
            number(figures.prove_seconds * 1e6 / count as f64),
            megabytes(figures.peak_bytes),
            megabytes(limit as f64),
        ]);
        Ok(figures)
    };
    let steps = (0..=Plan::MOST_THRIFT).map(|thrift| measure(&small, thrift)).collect::<Result<Vec<_>>>()?;
    ensure!(steps.iter().all(|step| step.proof == steps[0].proof), "thrift changed the proof");
    let within = |market, bytes| (0..Plan::MOST_THRIFT).find(|&thrift| estimate(market, thrift) <= bytes);
    let thrift = within(&large, zkv_system::memory() / 5 * 4).unwrap_or(Plan::MOST_THRIFT);
    let growth = measure(&large, thrift)?.prove_seconds / 8.0 / steps[usize::from(thrift)].prove_seconds;

    report::table(["Rows", "Shape", "Thrift", "Prove (s)", "µs a row", "Peak (MB)", "Estimate (MB)"], rows)?;
    let lean = &steps[usize::from(within(&small, 2_000_000_000).unwrap_or(Plan::MOST_THRIFT))];
    Ok(report::targets([
        ("Peak GB of the smaller market", steps[0].peak_bytes / 1e9, Target::AtMost(4.0)),
        (
            "Its time within 2 GB, over its fastest",
            lean.prove_seconds / steps[0].prove_seconds,
            Target::AtMost(2.5),
        ),
        ("Time a row, large over small", growth, Target::AtMost(1.25)),
        (
            "Peak over its estimate, at worst",
            of_estimate.into_iter().fold(0.0, f64::max),
            Target::AtMost(1.0),
        ),
    ])?)
}
