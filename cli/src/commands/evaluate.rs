use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use zkv_core::market::{Distance, Schema};
use zkv_quality::{
    Candidate, Detection, EvaluateError, Evaluation, NotAShape, Plan, Sample, Shape, Share, Summary,
    TOLERANCE,
};
use zkv_tables::{Numbers, Options, Scaling, Source};

use super::options::Table;
use crate::{Error, Notice, Result, console, progress};
use zkv_steps::internal::grouped;

/// With fewer training rows than this, a trial has under twenty spoiled ones.
const FEW_ROWS: usize = 200;

/// Measure how well the values find bad rows in your table, and choose a shape and a distance
///
/// Each trial holds out a tenth of the rows and spoils a tenth of the rest, with a wrong label or with
/// noise. AUROC is the chance that a spoiled row is valued below a sound one: 1 is perfect, and 0.5 is a
/// coin's. Nothing is proved or published.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv evaluate sample.csv
  zkv evaluate embeddings.npz --shapes 16x10,default --reduce 32 --trials 10")]
pub struct Args {
    /// A labelled table like those that the market will trade
    file: PathBuf,
    /// Shapes to try, as TABLESxDEPTH or `default` [default: a grid around the default shape]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = shape)]
    shapes: Vec<Choice>,
    /// Project rows onto this many leading axes before hashing them
    #[arg(long, value_name = "AXES")]
    reduce: Option<usize>,
    /// Random splits for each task
    #[arg(long, value_name = "N", default_value_t = Plan::default().trials)]
    trials: usize,
    /// The same seed gives the same trials
    #[arg(long, value_name = "N", default_value_t = Plan::default().seed)]
    seed: u64,
    /// The most rows in a trial. The time of KNN-Shapley grows with their square
    #[arg(long, value_name = "N", default_value_t = Plan::default().max_rows)]
    max_rows: usize,
    /// Keep the classes' sizes, and do not cut each down to the smallest
    #[arg(long)]
    unbalanced: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    table: Table,
}

/// A shape, or `None` for the default one.
type Choice = Option<Shape>;

fn shape(text: &str) -> Result<Choice, NotAShape> {
    if text.trim() == "default" { Ok(None) } else { text.parse().map(Some) }
}

pub fn run(args: Args) -> Result<()> {
    let mut plan = Plan::default();
    (plan.shapes, plan.axes, plan.balance) = (args.shapes, args.reduce, !args.unbalanced);
    (plan.trials, plan.seed, plan.max_rows) = (args.trials, args.seed, args.max_rows);
    let options: Options = args.table.try_into()?;
    plan.standardise = options.scaling == Scaling::Standard;

    let (schema, numbers, notices) = progress::during("Reading", || read(&args.file, &options))?;
    console::notices(&notices);
    let sample = Sample { schema: &schema, features: &numbers.features, labels: &numbers.labels };
    let [cosine, euclidean] = [Distance::Cosine, Distance::Euclidean].map(|distance| {
        plan.distance = distance;
        progress::during("Running the trials", || zkv_quality::evaluate(&sample, &plan))
            .map_err(|error| explain(error, &plan).in_file(&args.file))
    });
    let both = Both { cosine: cosine?, euclidean: euclidean? };
    let evaluation = both.by(options.distance);

    if !evaluation.rare_classes.is_empty() {
        let classes = evaluation.rare_classes.join(", ");
        console::note(format!("these classes have too few rows to balance, and are left out: {classes}"));
    }
    if evaluation.training_rows < FEW_ROWS {
        let rows = evaluation.training_rows;
        console::warn(format!(
            "a trial has only {rows} training rows, so the figures are rough. {}",
            more_rows(&plan)
        ));
    }
    if args.json {
        let mut object = json(evaluation, &plan);
        (object["cosine"], object["euclidean"]) = (json(&both.cosine, &plan), json(&both.euclidean, &plan));
        object["distance"] = options.distance.to_string().into();
        object["recommended_distance"] = both.recommended(options.distance).to_string().into();
        console::print(format!("{object:#}"))
    } else {
        console::print(text(&both, both.recommended(options.distance), &plan))
    }
}

/// The same trials under each distance.
struct Both {
    cosine: Evaluation,
    euclidean: Evaluation,
}

impl Both {
    fn by(&self, distance: Distance) -> &Evaluation {
        if distance == Distance::Euclidean { &self.euclidean } else { &self.cosine }
    }

    /// The distance that was asked for, unless the other's best shape is clearly better.
    fn recommended(&self, asked: Distance) -> Distance {
        let [cosine, euclidean] = [&self.cosine, &self.euclidean].map(|evaluation| {
            evaluation.candidates.iter().map(|shape| shape.detection.mean()).fold(0.0, f64::max)
        });
        match euclidean - cosine {
            lead if lead > TOLERANCE => Distance::Euclidean,
            lead if lead < -TOLERANCE => Distance::Cosine,
            _ => asked,
        }
    }
}

/// Reads the table under the schema that `zkv terms` would draw from it.
fn read(path: &Path, options: &Options) -> Result<(Schema, Numbers, Vec<Notice>)> {
    let source = Source::open(path)?;
    let inference = zkv_tables::infer(&source, options)?;
    let numbers = zkv_tables::read_numbers(&source, &inference.schema, &options.reading())?;
    let notices = inference.notices.iter().chain(&numbers.notices).cloned().map(Notice::of_table).collect();
    Ok((inference.schema, numbers, notices))
}

fn explain(error: EvaluateError, plan: &Plan) -> Error {
    match error {
        EvaluateError::TooSmall { .. } => Error::input(error).remedy(more_rows(plan)),
        EvaluateError::Shape(..) => Error::input(error).remedy("Name others with --shapes."),
        _ => Error::input(error),
    }
}

fn more_rows(plan: &Plan) -> &'static str {
    if plan.max_rows < FEW_ROWS + FEW_ROWS / 9 {
        "Raise --max-rows."
    } else if plan.balance {
        "Use a larger table, or keep all rows with --unbalanced."
    } else {
        "Use a larger table."
    }
}

fn text(both: &Both, distance: Distance, plan: &Plan) -> String {
    let evaluation @ Evaluation { training_rows, validation_rows, candidates, recommended, .. } =
        both.by(distance);
    let flag = if distance == Distance::Cosine { String::new() } else { format!(" --distance {distance}") };
    let best = &candidates[*recommended];
    let reduce = plan.axes.map_or(String::new(), |axes| format!(" --reduce {axes}"));
    let copies = evaluation.copying.iter().map(|c| format!("{} times, {}", c.copies, percent(c.of_budget)));
    format!(
        "Each trial has {} training rows and {} validation rows{}.\n\n\
         By cosine distance:\n\n{}\n\nBy Euclidean distance:\n\n{}\n\n\
         AUROC is the mean of {} trials. Payout ± is the largest standard deviation of a provider's payout\n\
         from seed to seed, relative to that payout. Costs are estimates for one trial's market with --threads {}.\n\n\
         Recommended: --tables {} --depth {}{reduce}{flag}\n\
         It is the quickest shape within {TOLERANCE} of the best mean AUROC by {distance} distance. In a larger market,\n\
         add 1 to the depth for each doubling of the rows.\n\n\
         Shares of the budget at that shape over {} seeds, for providers with like rows:\n\n{}\n\n\
         If the smallest sends each row {}.",
        grouped(training_rows),
        grouped(validation_rows),
        if plan.balance { ", with classes balanced" } else { "" },
        shapes_table(&both.cosine),
        shapes_table(&both.euclidean),
        plan.trials,
        rayon::current_num_threads(),
        best.shape.tables,
        best.shape.depth,
        Share::SEEDS,
        shares_table(&best.shares),
        copies.collect::<Vec<_>>().join("; "),
    )
}

fn shapes_table(evaluation: &Evaluation) -> String {
    let aurocs = |name: String, detection: &Detection| {
        vec![name, format!("{:.3}", detection.mislabelled.mean), format!("{:.3}", detection.noisy.mean)]
    };
    let header = ["method", "mislabelled", "noisy", "payout ±", "prove", "memory", "proof"];
    let mut rows = vec![header.map(String::from).to_vec(), aurocs("KNN-Shapley".into(), &evaluation.knn)];
    for candidate @ Candidate { shape, estimate, .. } in &evaluation.candidates {
        let mark = if *shape == evaluation.default { " (default)" } else { "" };
        let mut row = aurocs(format!("LSH {shape}{mark}"), &candidate.detection);
        row.extend([
            percent(candidate.payout_spread()),
            format!("{:.2} s", estimate.seconds),
            format!("{} MB", zkv_core::internal::text::grouped(estimate.memory_bytes.div_ceil(1_000_000))),
            format!("{:.1} MB", estimate.proof_bytes as f64 / 1e6),
        ]);
        rows.push(row);
    }
    console::table(&rows, 1)
}

fn shares_table(shares: &[Share]) -> String {
    let mut rows = vec![["rows", "mean", "deviation", "least", "most"].map(String::from).to_vec()];
    for share in shares {
        let Summary { mean, deviation, least, most, .. } = share.of_budget;
        rows.push(
            [grouped(share.rows)].into_iter().chain([mean, deviation, least, most].map(percent)).collect(),
        );
    }
    console::table(&rows, 0)
}

fn percent(fraction: f64) -> String {
    format!("{:.2}%", 100.0 * fraction)
}

fn json(evaluation: &Evaluation, plan: &Plan) -> Value {
    let summary =
        |s: Summary| json!({ "mean": s.mean, "deviation": s.deviation, "least": s.least, "most": s.most });
    let detection =
        |d: &Detection| json!({ "mislabelled": summary(d.mislabelled), "noisy": summary(d.noisy) });
    let shape = |shape: Shape| json!({ "tables": shape.tables, "depth": shape.depth });
    let share = |share: &Share| json!({ "rows": share.rows, "share": summary(share.of_budget) });
    let candidate = |candidate: &Candidate| {
        json!({
            "shape": shape(candidate.shape),
            "auroc": detection(&candidate.detection),
            "providers": Value::from_iter(candidate.shares.iter().map(share)),
            "payout_spread": candidate.payout_spread(),
            "estimate": {
                "seconds": candidate.estimate.seconds,
                "memory_bytes": candidate.estimate.memory_bytes,
                "proof_bytes": candidate.estimate.proof_bytes,
            },
        })
    };
    let copying = evaluation.copying.iter().map(|c| json!({ "copies": c.copies, "share": c.of_budget }));
    json!({
        "training_rows": evaluation.training_rows,
        "validation_rows": evaluation.validation_rows,
        "trials": plan.trials,
        "axes": plan.axes,
        "knn": { "auroc": detection(&evaluation.knn) },
        "lsh": Value::from_iter(evaluation.candidates.iter().map(candidate)),
        "default": shape(evaluation.default),
        "recommended": shape(evaluation.candidates[evaluation.recommended].shape),
        "copying": Value::from_iter(copying),
    })
}
