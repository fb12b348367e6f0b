use anyhow::Result;
use zkv_driver::Tuning;

use crate::Bench;
use crate::market::Size;
use crate::measure::Setting;
use crate::report::{self, number};

/// A variant's name, its seconds and its proof.
type Variant = (&'static str, f64, Vec<u8>);

pub fn run(bench: &Bench) -> Result<()> {
    let market = bench.market(Size::ABLATION)?;
    report::paragraph(format!("## Ablations\n\n{market}."))?;

    let threads = rayon::current_num_threads();
    let mut variants = vec![("As shipped", None, threads), ("One thread", None, 1)];
    variants.extend(zkv_kernels::vector_paths().into_iter().skip(1).map(|path| (path, Some(path), threads)));
    compare(variants.into_iter().map(|(name, path, threads)| {
        let figures = bench.measure_with(Setting { path, threads, memory: None }, &market)?;
        Ok((name, figures.prove_seconds, figures.proof))
    }))?;

    report::paragraph(
        "The program has no switch for the two optimisations, so these run within the benchmark's process. \
         Without batching the prover makes the separate openings and discards them, which shows their time and \
         not their size. The paper's ratios are 1.13 without skipping and 1.24 without batching.",
    )?;
    let tunings = [
        ("As shipped", Tuning::default()),
        ("Without sparsity skipping", Tuning { sparse: false, ..Tuning::default() }),
        ("Without super-oracle batching", Tuning { batched: false, ..Tuning::default() }),
    ];
    compare(tunings.into_iter().map(|(name, tuning)| {
        bench.prove_here(&market, tuning).map(|(seconds, outcome)| (name, seconds, outcome.proof))
    }))
}

/// Prints variants against the first.
fn compare(variants: impl Iterator<Item = Result<Variant>>) -> Result<()> {
    let variants = variants.collect::<Result<Vec<_>>>()?;
    let (_, first_seconds, first_proof) = &variants[0];
    let row = |(name, seconds, proof): &Variant| {
        [
            name.to_string(),
            number(*seconds),
            number(seconds / first_seconds),
            if proof == first_proof { "yes" } else { "no" }.into(),
        ]
    };
    Ok(report::table(["Variant", "Prove (s)", "Ratio", "Same bytes"], variants.iter().map(row))?)
}
