use anyhow::Result;
use zkv_driver::Tuning;
use zkv_kernels::{Module, PRODUCTS_PER_DOT};

use crate::market::Size;
use crate::measure::{Setting, median};
use crate::report::{self, Target, number};
use crate::{Bench, plonky3};

/// How often each figure is taken. The median is shown.
const TURNS: usize = 3;

pub fn run(bench: &Bench) -> Result<()> {
    if !plonky3::has_best_path() && !bench.quick {
        return Ok(report::paragraph(
            "## Against Plonky3\n\nLeft out: in this build Plonky3 lacks the CPU's vector instructions, so the \
             comparison would flatter zkv. `--help` says how to build the benchmark for it.",
        )?);
    }
    let market = bench.market(Size { rows: 1 << 16, ..Size::ANCHOR })?;
    let (dots, threads) = (market.dot_products(), rayon::current_num_threads());
    let leaf_bits = dots.log2().round() as usize;
    let product = plonky3::product(bench.rows(40_000));
    report::paragraph(format!(
        "## Against Plonky3\n\n{market}: {dots} dot products, each a leaf of the hashing tree. The baseline is \
         `prove_fractional_gkr` of Plonky3 0.9.0-rc.2 on 2^{leaf_bits} packed leaves with extension numerators, on \
         the same threads: its best run, with warm memory. The hashing module is timed with warm memory too. The \
         floor is {PRODUCTS_PER_DOT} extension products a dot product, at the measured {} ns each, over the threads.",
        number(product * 1e9),
    ))?;

    // The four take turns, so that a slow spell of the machine falls on all alike.
    let round = |_| {
        let baseline = plonky3::fraction_gkr(leaf_bits, bench.runs().min(TURNS))?;
        let (_, outcome) = bench.prove_here(&market, Tuning::default())?;
        let hashing = outcome.times.iter().filter(|(module, _)| *module == Module::Hashing);
        let hashing = hashing.map(|(_, time)| time.as_secs_f64()).sum::<f64>() / dots;
        let whole = bench.measure(&market)?.prove_seconds / dots;
        let alone =
            bench.measure_with(Setting { threads: 1, ..Setting::default() }, &market)?.prove_seconds / dots;
        Ok([baseline, hashing, whole, alone])
    };
    let rounds = (0..bench.runs().min(TURNS)).map(round).collect::<Result<Vec<_>>>()?;
    let [baseline, hashing, whole, alone] =
        std::array::from_fn(|i| median(rounds.iter().map(|round| round[i])));
    let costs = [
        ("Plonky3's fraction GKR", baseline),
        ("The floor", PRODUCTS_PER_DOT * product / threads as f64),
        ("The hashing module", hashing),
        ("The whole proof", whole),
        ("The whole proof on one thread", alone),
    ];
    report::table(["Work", "ns a leaf"], costs.map(|(name, seconds)| [name.into(), number(seconds * 1e9)]))?;
    Ok(report::targets([
        ("The hashing module over the baseline", hashing / baseline, Target::AtMost(0.7)),
        ("The whole proof over the baseline", whole / baseline, Target::AtMost(0.6)),
        (
            &format!("Speed-up of {threads} threads over one"),
            alone / whole,
            Target::AtLeast((9 * threads) as f64 / 10.0),
        ),
    ])?)
}
