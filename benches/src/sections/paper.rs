use anyhow::Result;
use zkv_quality::Estimate;

use crate::Bench;
use crate::market::{Market, PAPER_SHAPE, Size};
use crate::measure::Figures;
use crate::report::{self, Target, megabytes, number};

/// A row of the table of end-to-end costs in Wang et al., "ZK-Value".
struct Published {
    name: &'static str,
    /// The stem of the set's file in the data folder.
    file: &'static str,
    size: Size,
    prove_seconds: f64,
    verify_seconds: f64,
    proof_megabytes: f64,
}

const fn set(name: &'static str, file: &'static str, size: Size, figures: [f64; 3]) -> Published {
    Published {
        name,
        file,
        size,
        prove_seconds: figures[0],
        verify_seconds: figures[1],
        proof_megabytes: figures[2],
    }
}

const PUBLISHED: [Published; 12] = [
    set("phoneme", "phoneme", Size::new(5_404, 5, 2), [6.16, 0.75, 356.0]),
    set("2dplanes", "2dplanes", Size::new(10_000, 10, 2), [21.7, 0.79, 469.0]),
    set("click", "click", Size::new(10_000, 11, 2), [11.3, 0.68, 423.0]),
    set("wind", "wind", Size::new(6_574, 14, 2), [11.8, 0.66, 413.0]),
    set("cpu", "cpu_act", Size::new(8_192, 21, 2), [13.1, 0.84, 440.0]),
    set("creditcard", "creditcard_default", Size::new(10_000, 23, 2), [23.2, 0.92, 487.0]),
    set("fraud", "fraud", Size::new(10_000, 30, 2), [13.9, 0.76, 452.0]),
    set("pol", "pol", Size::new(10_000, 48, 2), [25.7, 0.89, 544.0]),
    set("vehicle", "vehicle", Size::new(10_000, 100, 2), [135.0, 1.43, 680.0]),
    set("apsfail", "apsfail", Size::new(10_000, 170, 2), [10.8, 0.75, 499.0]),
    set("mnist", "mnist", Size::new(60_000, EMBEDDING, 10), [1445.0, 3.71, 1164.0]),
    set("cifar10", "cifar10", Size::new(50_000, EMBEDDING, 10), [2274.0, 4.55, 1332.0]),
];

/// The width of the two sets of embeddings.
const EMBEDDING: usize = 768;
/// The axes to which they are also reduced.
const AXES: usize = 32;

/// A set at the paper's shape.
struct Comparison {
    paper: &'static Published,
    label: [String; 2],
    ours: Figures,
    of_bound: f64,
}

impl Comparison {
    /// How many times faster, faster and smaller: proving, verifying and the proof.
    fn gains(&self) -> [f64; 3] {
        let Self { paper, ours, .. } = self;
        [
            paper.prove_seconds / ours.prove_seconds,
            paper.verify_seconds / ours.verify_seconds,
            paper.proof_megabytes * 1e6 / ours.proof_bytes(),
        ]
    }

    fn cells(&self) -> [String; 12] {
        let (Self { paper, ours, .. }, [name, size]) = (self, self.label.clone());
        let [faster, lighter, smaller] = self.gains().map(|gain| format!("{gain:.0}x"));
        [
            name,
            size,
            number(ours.prove_seconds),
            number(paper.prove_seconds),
            faster,
            number(ours.verify_seconds),
            number(paper.verify_seconds),
            lighter,
            megabytes(ours.proof_bytes()),
            number(paper.proof_megabytes),
            smaller,
            megabytes(ours.peak_bytes),
        ]
    }
}

pub fn run(bench: &Bench) -> Result<()> {
    report::paragraph(
        "## The paper's twelve sets\n\nThe paper's figures are from its own 64-core server. Here the providers \
         share all of a set's rows, and the buyer has a tenth as many again. A set marked * is generated at the \
         paper's size.",
    )?;
    let (mut comparisons, mut others) = (Vec::new(), Vec::new());
    for paper in &PUBLISHED {
        let files = ["csv", "csv.gz"].map(|extension| format!("{}.{extension}", paper.file));
        let path = bench
            .data
            .iter()
            .flat_map(|data| files.iter().map(|file| data.join(file)))
            .find(|path| path.exists());
        let data = path.as_ref().map_or_else(|| bench.generate(paper.size), |path| bench.read(path))?;
        let name = format!("{}{}", paper.name, if path.is_some() { "" } else { " *" });

        let market = data.seal(Some(PAPER_SHAPE), None)?;
        let size = format!(
            "{} x {}",
            market.statement.roster().training_rows(),
            market.statement.terms().features()
        );
        let ours = bench.measure(&market)?;
        let of_bound = ours.peak_bytes / market.memory_bound();
        comparisons.push(Comparison { paper, label: [name.clone(), size], ours, of_bound });

        others.push(other_shape(bench, &name, paper, &data.seal(None, None)?)?);
        if paper.size.features == EMBEDDING {
            others.push(other_shape(bench, &name, paper, &data.seal(Some(PAPER_SHAPE), Some(AXES))?)?);
        }
    }

    let header = [
        "Set",
        "Size",
        "Prove (s)",
        "Paper",
        "Gain",
        "Verify (s)",
        "Paper",
        "Gain",
        "Proof (MB)",
        "Paper",
        "Gain",
        "Peak (MB)",
    ];
    report::table(header, comparisons.iter().map(Comparison::cells))?;
    let least = |figure: usize, from_width: usize| {
        let sets = comparisons.iter().filter(|set| set.paper.size.features >= from_width);
        sets.map(|set| set.gains()[figure]).fold(f64::INFINITY, f64::min)
    };
    let of_bound = comparisons.iter().map(|set| set.of_bound).fold(0.0, f64::max);
    report::targets([
        ("Least gain in proving", least(0, 0), Target::AtLeast(50.0)),
        ("Least gain in proving embeddings", least(0, EMBEDDING), Target::AtLeast(300.0)),
        ("Least gain in verifying", least(1, 0), Target::AtLeast(20.0)),
        ("Least gain in size", least(2, 0), Target::AtLeast(250.0)),
        ("Peak memory over its bound, at worst", of_bound, Target::AtMost(1.0)),
    ])?;

    report::paragraph(
        "At the default shape, and the embeddings with reduction. In brackets is what `zkv evaluate` estimates.",
    )?;
    Ok(report::table(["Set", "Shape", "Prove (s)", "Gain", "Verify (s)", "Proof (MB)", "Peak (MB)"], others)?)
}

fn other_shape(bench: &Bench, name: &str, paper: &Published, market: &Market) -> Result<[String; 7]> {
    let (ours, terms) = (bench.measure(market)?, market.statement.terms());
    let estimate = Estimate::of(&market.statement, rayon::current_num_threads());
    let axes = terms.axes.map_or(String::new(), |axes| format!(", {axes} axes"));
    Ok([
        name.into(),
        format!("{} x {}{axes}", terms.tables, terms.depth),
        format!("{} ({})", number(ours.prove_seconds), number(estimate.seconds)),
        format!("{:.0}x", paper.prove_seconds / ours.prove_seconds),
        number(ours.verify_seconds),
        format!("{} ({})", megabytes(ours.proof_bytes()), megabytes(estimate.proof_bytes as f64)),
        format!("{} ({})", megabytes(ours.peak_bytes), megabytes(estimate.memory_bytes as f64)),
    ])
}
