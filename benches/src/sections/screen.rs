//! What the screen for copied rows finds, and what it costs.

use std::path::PathBuf;

use anyhow::Result;
use zkv_core::keys::Seed;
use zkv_core::market::Schema;
use zkv_core::valuation::{self, Rows};
use zkv_kernels::Game;
use zkv_quality::{Finding, Gaussian};
use zkv_tables::Source;

use crate::market::{PAPER_SHAPE, Size};
use crate::measure::median;
use crate::report::{self, Target, megabytes, number};
use crate::{Bench, stopwatch};

/// The providers' parts of the training rows, in per cent.
const SPLITS: [&[usize]; 3] = [&[60, 25, 10, 5], &[30, 30, 20, 15, 5], &[60, 40]];
/// The provider with a tenth of the rows, in the first split.
const COPIER: usize = 2;
const TIMES: usize = 4;
/// In per cent of each feature's standard deviation.
const JITTERS: [u32; 7] = [0, 1, 2, 5, 15, 30, 50];
const SEEDS: u64 = 5;

type Record = (Vec<f64>, u16);

/// A whole table, before scaling.
struct Set {
    name: String,
    schema: Schema,
    records: Vec<Record>,
    deviations: Vec<f64>,
}

/// A random split of a set.
#[derive(Clone)]
struct Trial<'a> {
    set: &'a Set,
    seed: u64,
    providers: Vec<Vec<Record>>,
    buyer: Vec<Record>,
}

pub fn detect(bench: &Bench) -> Result<()> {
    let sets = sets(bench)?;
    report::paragraph(format!(
        "## The screen\n\nOn {}, the buyer has a random tenth of the rows, and providers have these per cents of the \
         rest: {SPLITS:?}. Each honest split is drawn {SEEDS} times. In the first, each provider in turn cheats.",
        Vec::from_iter(sets.iter().map(|set| &*set.name)).join(", ")
    ))?;
    let mut tallies = [[0; 2]; 5];
    let mut tally = |kind: usize, finding: &Finding| tallies[kind][usize::from(finding.is_suspect())] += 1;
    for set in &sets {
        for (seed, split) in (0..SEEDS).flat_map(|seed| SPLITS.map(|split| (seed, split))) {
            set.split(split, seed).screen()?.iter().for_each(|finding| tally(0, finding));
        }
        for cheat in 0..SPLITS[0].len() {
            let honest = set.split(SPLITS[0], cheat as u64);
            let trials = [honest.copying(cheat, 0)?, honest.copying(cheat, 2)?, honest.holding_buyers(cheat)];
            for (kind, trial) in (2..).zip(trials) {
                for (provider, finding) in trial.screen()?.iter().enumerate() {
                    tally(if provider == cheat { kind } else { 1 }, finding);
                }
            }
        }
    }
    let kinds = [
        "Honest, among honest ones",
        "Honest, beside a cheat",
        "Each row four times",
        "The same with 2% jitter",
        "Half of the buyer's rows",
    ];
    let row = |(kind, [clear, suspect]): (&str, [usize; 2])| {
        [kind.into(), (clear + suspect).to_string(), suspect.to_string()]
    };
    report::table(["Provider", "Cases", "Suspect"], kinds.into_iter().zip(tallies).map(row))?;

    report::paragraph(format!(
        "The provider with a tenth of the rows sends each {TIMES} times. Figures are means over the sets, with the \
         worst in brackets. Shares are of the budget at the default shape."
    ))?;
    let rows = JITTERS.into_iter().map(|jitter| at_jitter(&sets, jitter)).collect::<Result<Vec<_>>>()?;
    let header =
        ["Jitter", "Sets where suspect", "Copies found", "Honest share", "As sent", "After the drop"];
    Ok(report::table(header, rows)?)
}

fn at_jitter(sets: &[Set], jitter: u32) -> Result<[String; 6]> {
    let (mut suspect, mut figures) = (0, Vec::new());
    for set in sets {
        let honest = set.split(SPLITS[0], 0);
        let trial = honest.copying(COPIER, jitter)?;
        let (findings, (sent, buyer)) = (trial.screen()?, trial.quantised()?);
        suspect += usize::from(findings[COPIER].is_suspect());
        // A copy is found if its row is left fewer times, whichever of them goes.
        let count = honest.providers[COPIER].len();
        let mut dropped = vec![0; count];
        findings[COPIER].copies.iter().for_each(|row| dropped[row % count] += 1);
        let found = dropped.iter().map(|&times| (TIMES - 1).min(times)).sum::<usize>();
        let kept =
            sent.iter().zip(&findings).map(|(rows, finding)| zkv_quality::without(rows, &finding.copies));
        let [fair, before, after] =
            [&honest.quantised()?.0, &sent, &kept.collect()].map(|providers| trial.share(providers, &buyer));
        figures.push([found as f64 / ((TIMES - 1) * count) as f64, fair?, before?, after?]);
    }
    let cell = |column: usize, worse: fn(f64, f64) -> f64| {
        let all = figures.iter().map(|figures| 100.0 * figures[column]);
        let mean = all.clone().sum::<f64>() / sets.len() as f64;
        format!("{mean:.1}% ({:.1}%)", all.fold(mean, worse))
    };
    let [fair, before, after] = [1, 2, 3].map(|column| cell(column, f64::max));
    Ok([format!("{jitter}%"), format!("{suspect} of {}", sets.len()), cell(0, f64::min), fair, before, after])
}

pub fn time(bench: &Bench) -> Result<()> {
    report::paragraph(
        "## Screening beside proving\n\n2^20 rows of 16 features. One provider repeats a row, so the screen \
         works out the shares twice.",
    )?;
    let mut data = bench.generate(Size::new(1 << 20, 16, 10))?;
    data.repeat_a_row();
    let (mut rows, mut worst) = (Vec::new(), [0f64; 2]);
    for shape in [Some(PAPER_SHAPE), None] {
        let (market, folder) = (data.seal(shape, None)?, tempfile::tempdir()?);
        market.write(folder.path())?;
        let runs =
            bench.repeat(|| stopwatch::time(&bench.zkv()?, |zkv| zkv.arg("screen").arg(folder.path())))?;
        let [seconds, peak] =
            [median(runs.iter().map(|run| run.seconds)), median(runs.iter().map(|run| run.peak_bytes))];
        let (proof, terms) = (bench.measure(&market)?, market.statement.terms());
        worst = [worst[0].max(seconds / proof.prove_seconds), worst[1].max(peak / proof.peak_bytes)];
        let shape = format!("{} x {}", terms.tables, terms.depth);
        rows.push([
            shape,
            number(seconds),
            number(proof.prove_seconds),
            megabytes(peak),
            megabytes(proof.peak_bytes),
        ]);
    }
    report::table(["Shape", "Screen (s)", "Prove (s)", "Screen (MB)", "Prove (MB)"], rows)?;
    Ok(report::targets([
        ("Screening's time over proving's", worst[0], Target::AtMost(1.0)),
        ("Screening's memory over proving's", worst[1], Target::AtMost(1.0)),
    ])?)
}

/// Every table in the data folder, or else one generated set.
fn sets(bench: &Bench) -> Result<Vec<Set>> {
    let Some(folder) = bench.data.as_ref().filter(|_| !bench.quick) else {
        let records = Gaussian::new(16, 10, 0)?.rows(0).take(2 * bench.rows(10_000)).collect();
        return Ok(vec![Set::new("generated rows".into(), Schema::numbered(16, 10), records)]);
    };
    let mut paths = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    let read = |path: &PathBuf| {
        let source = Source::open(path)?;
        let schema = zkv_tables::infer(&source, &Default::default())?.schema;
        let numbers = zkv_tables::read_numbers(&source, &schema, &Default::default())?;
        let records =
            numbers.features.chunks(numbers.width).map(<[f64]>::to_vec).zip(numbers.labels).collect();
        Ok(Set::new(path.file_prefix().unwrap_or_default().display().to_string(), schema, records))
    };
    paths.iter().map(read).collect()
}

impl Set {
    fn new(name: String, schema: Schema, records: Vec<Record>) -> Self {
        let deviation = |feature: usize| {
            let column = Vec::from_iter(records.iter().map(|(row, _)| row[feature]).filter(|x| !x.is_nan()));
            let mean = column.iter().sum::<f64>() / column.len() as f64;
            (column.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / column.len() as f64).sqrt()
        };
        Self { deviations: (0..schema.features.len()).map(deviation).collect(), name, schema, records }
    }

    fn split(&self, parts: &[usize], seed: u64) -> Trial<'_> {
        let lots = Gaussian::new(1, 2, seed).expect("one feature and two classes are within the limits");
        let mut order = Vec::from_iter(lots.rows(0).map(|(lot, _)| lot[0]).zip(&self.records));
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut shuffled = order.into_iter().map(|(_, record)| record.clone());
        let buyer = Vec::from_iter(shuffled.by_ref().take(self.records.len() / 10));
        let rest = shuffled.len();
        let providers =
            parts.iter().map(|part| shuffled.by_ref().take(rest * part / 100).collect()).collect();
        Trial { set: self, seed, providers, buyer }
    }
}

impl Trial<'_> {
    /// The market in which a provider sends its rows again and again, with noise on all but the first.
    fn copying(&self, provider: usize, jitter: u32) -> Result<Self> {
        let (mut trial, deviations) = (self.clone(), &self.set.deviations);
        let copies = (1..TIMES).flat_map(|_| &self.providers[provider]);
        for ((row, label), (noise, _)) in copies.zip(Gaussian::new(deviations.len(), 2, self.seed)?.rows(1)) {
            let moves =
                noise.iter().zip(deviations).map(|(noise, by)| noise * by * f64::from(jitter) / 100.0);
            trial.providers[provider]
                .push((row.iter().zip(moves).map(|(x, step)| x + step).collect(), *label));
        }
        Ok(trial)
    }

    fn holding_buyers(&self, provider: usize) -> Self {
        let mut trial = self.clone();
        trial.providers[provider].extend_from_slice(&self.buyer[..self.buyer.len() / 2]);
        trial
    }

    fn quantised(&self) -> Result<(Vec<Rows>, Rows)> {
        let (centre, scale) = (self.set.schema.centre(), self.set.schema.scale());
        let quantise = |records: &Vec<Record>| {
            let mut rows = Rows::new(centre.len());
            for (row, label) in records {
                valuation::quantise(row, &centre, &scale, &mut rows.features)?;
                rows.labels.push(*label);
            }
            Ok(rows)
        };
        Ok((self.providers.iter().map(quantise).collect::<Result<_>>()?, quantise(&self.buyer)?))
    }

    fn screen(&self) -> Result<Vec<Finding>> {
        let (providers, buyer) = self.quantised()?;
        Ok(zkv_quality::screen(&Vec::from_iter(&providers), &buyer, Seed([self.seed as u8; 32]))?)
    }

    /// The copier's fraction of the budget.
    fn share(&self, providers: &[Rows], buyer: &Rows) -> Result<f64> {
        let classes = self.set.schema.classes.len();
        let (tables, depth) = valuation::default_shape(buyer.len(), classes);
        let game = Game { seed: Seed([self.seed as u8; 32]), tables, depth, classes };
        let scores = game.scores(&Vec::from_iter(providers), buyer)?;
        let totals = Vec::from_iter(scores.iter().map(|scores| scores.iter().sum::<i64>()));
        Ok(zkv_quality::fractions(&totals)[COPIER])
    }
}
