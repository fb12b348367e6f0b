use anyhow::Result;
use zkv_driver::Tuning;

use crate::Bench;
use crate::market::Size;
use crate::report::{self, Target, number};

pub fn run(bench: &Bench) -> Result<()> {
    let market = bench.market(Size::ABLATION)?;
    report::paragraph(format!("## Time by module\n\n{market}. The paper has 11.9 s, 0.73 s and 579 MB."))?;
    let figures = bench.measure(&market)?;
    report::targets([
        ("Prove (s)", figures.prove_seconds, Target::AtMost(1.0)),
        ("Verify (s)", figures.verify_seconds, Target::AtMost(0.1)),
        ("Proof (MB)", figures.proof_bytes() / 1e6, Target::AtMost(2.5)),
        ("Peak memory over its bound", figures.peak_bytes / market.memory_bound(), Target::AtMost(1.0)),
    ])?;

    report::paragraph("Modules are timed within the benchmark's process, with warm memory and no files.")?;
    let (whole, outcome) = bench.prove_here(&market, Tuning::default())?;
    let mut parts: Vec<_> =
        outcome.times.iter().map(|(module, time)| (module.name(), time.as_secs_f64())).collect();
    let rest = whole - parts.iter().map(|(_, seconds)| seconds).sum::<f64>();
    parts.extend([("the rest", rest), ("all", whole)]);
    let row = |(name, seconds): (&str, f64)| {
        [name.into(), number(seconds * 1e3), format!("{:.1}%", 100.0 * seconds / whole)]
    };
    Ok(report::table(["Module", "Time (ms)", "Share"], parts.into_iter().map(row))?)
}
