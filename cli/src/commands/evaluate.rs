mod json;
mod text;

use std::path::{Path, PathBuf};

use zkv_core::market::Schema;
use zkv_quality::internal::{keeps_shares, payoff_warning, survey};
use zkv_quality::{EvaluateError, NotAShape, Plan, Sample, Shape};
use zkv_tables::{Numbers, Options, Scaling, Source};

use super::options::{Table, payoff_rule};
use crate::{Error, Notice, Result, console, progress};

/// With fewer training rows than this, a trial has under twenty spoiled ones.
const FEW_ROWS: usize = 200;

/// Measure how well the values find bad rows in your table, and choose a payoff, a shape and a distance
///
/// Each trial holds out a tenth of the rows and spoils a tenth of the rest, with a wrong label or with
/// noise. AUROC is the chance that a spoiled row is valued below a sound one: 1 is perfect, and 0.5 is a
/// coin's. It also shows what a provider would earn by cheating under each payoff. Nothing is proved or published.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv evaluate sample.csv
  zkv evaluate loans.csv --payoff balanced
  zkv evaluate embeddings.npz --shapes 16x10,default --reduce 32 --trials 10")]
pub struct Args {
    /// A labelled table like those that the market will trade
    file: PathBuf,
    /// What a right label is worth: accuracy, balanced, ordinal, or a CSV file of your own payoffs
    #[arg(long, value_name = "RULE|FILE", default_value = "accuracy")]
    payoff: String,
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
    /// Keep the classes' sizes even if they are alike. Skewed classes always keep theirs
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
    let options: Options = args.table.try_into()?;
    let mut plan = Plan::default();
    plan.payoff = payoff_rule(&args.payoff)?;
    plan.shapes = args.shapes;
    plan.axes = args.reduce;
    plan.trials = args.trials;
    plan.seed = args.seed;
    plan.max_rows = args.max_rows;
    plan.standardise = options.scaling == Scaling::Standard;
    plan.distance = options.distance;

    let (schema, numbers, notices) = progress::during("Reading", || read(&args.file, &options))?;
    console::notices(&notices);
    let sample = Sample { schema: &schema, features: &numbers.features, labels: &numbers.labels };
    plan.balance = !args.unbalanced && !keeps_shares(&sample);
    let survey =
        progress::during("Running the trials", || survey(&sample, &plan)).map_err(|error| match error {
            EvaluateError::Payoff(error) => Error::input(format!("--payoff {}: {error}", args.payoff)),
            error => explain(error, &plan).in_file(&args.file),
        })?;

    let evaluation = survey.by(plan.distance);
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
    if let Some(warning) = payoff_warning(&plan.payoff, &schema.classes, &numbers.labels) {
        console::warn(warning);
    }
    if args.json {
        console::json(&json::report(&survey, &plan, &schema.classes))
    } else {
        console::print(text::report(&survey, &plan, &schema.classes, &args.payoff))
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
