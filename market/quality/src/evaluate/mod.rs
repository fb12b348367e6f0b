//! The paper's two tasks on a user's own table: how well do low values point at spoiled rows?

mod estimate;
mod payouts;
mod shape;
mod statistics;
mod trial;

pub use estimate::Estimate;
pub use payouts::{Copying, Share, fractions};
pub use shape::{NotAShape, Shape};
pub use statistics::Summary;
pub use trial::Sample;
use zkv_core::keys::Seed;
use zkv_core::limits::{self, LimitError};
use zkv_core::market::{Distance, FormatError, Schema};
use zkv_core::valuation::Rows;
use zkv_kernels::{Game, RowError};

use self::statistics::auroc;
use self::trial::{Population, Task, Trial};
use crate::{AxesError, KnnError};

/// A shape is good enough if its mean AUROC over both tasks is this near the best shape's.
pub const TOLERANCE: f64 = 0.01;

/// How to run an evaluation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The shapes to try, where `None` is the default shape. If empty, a grid around the default.
    pub shapes: Vec<Option<Shape>>,
    /// The axes of the projection, if any. KNN-Shapley always sees whole rows.
    pub axes: Option<usize>,
    /// Trials of each task.
    pub trials: usize,
    /// From this follow all splits, spoiling and planes.
    pub seed: u64,
    /// Whether each trial takes centres and scales from its validation rows, and not from the schema.
    pub standardise: bool,
    /// Whether each class is cut down to the size of the smallest.
    pub balance: bool,
    /// The most rows in a trial. KNN-Shapley takes time quadratic in this.
    pub max_rows: usize,
    /// The distance of both valuations, whatever the schema's is.
    pub distance: Distance,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            shapes: Vec::new(),
            axes: None,
            trials: 5,
            seed: 0,
            standardise: true,
            balance: true,
            max_rows: 20_000,
            distance: Distance::Cosine,
        }
    }
}

/// Why a table cannot be evaluated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EvaluateError {
    /// Too few rows or classes are left for a trial.
    #[error(
        "a trial needs {} rows in two classes or more, and would have {rows} in {classes}",
        trial::FEWEST_ROWS
    )]
    TooSmall {
        /// The rows that a trial would have.
        rows: usize,
        /// Their classes.
        classes: usize,
    },
    /// The sample's features, labels and schema do not agree.
    #[error("the rows do not match their schema")]
    Mismatch,
    /// A row's squared length is not a finite number.
    #[error("row {0} is too far from the centre to be scaled: correct it or take it out")]
    Overflow(usize),
    /// No market could have this shape.
    #[error("the shape {0} cannot be used: {1}")]
    Shape(Shape, FormatError),
    /// A trial's validation rows do not give the axes.
    #[error("in a trial's validation rows, which are a tenth of its rows: {0}")]
    Axes(#[from] AxesError),
    /// A size is outside its limit.
    #[error(transparent)]
    Limit(#[from] LimitError),
    /// KNN-Shapley refused a trial.
    #[error(transparent)]
    Knn(#[from] KnnError),
    /// LSH-Shapley refused a trial.
    #[error(transparent)]
    Row(#[from] RowError),
}

/// A valuation's AUROC over the trials: the chance that a spoiled row is valued below a sound one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// Where spoiled rows have another label.
    pub mislabelled: Summary,
    /// Where spoiled rows have Gaussian noise of one standard deviation in each feature.
    pub noisy: Summary,
}

impl Detection {
    /// The mean over both tasks.
    pub fn mean(&self) -> f64 {
        (self.mislabelled.mean + self.noisy.mean) / 2.0
    }
}

/// What one shape gives and costs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Tables and depth.
    pub shape: Shape,
    /// How well it finds spoiled rows.
    pub detection: Detection,
    /// What proving a trial's market would take, on the current threads.
    pub estimate: Estimate,
    /// Four providers' shares of the budget, as the seed of the planes varies.
    pub shares: Vec<Share>,
}

impl Candidate {
    /// The largest standard deviation of a provider's payout, as a fraction of that payout.
    pub fn payout_spread(&self) -> f64 {
        let paid = self.shares.iter().map(|share| share.of_budget).filter(|share| share.mean > 0.0);
        paid.map(|share| share.deviation / share.mean).fold(0.0, f64::max)
    }
}

/// The result of [`evaluate`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// A trial's training rows.
    pub training_rows: usize,
    /// A trial's validation rows.
    pub validation_rows: usize,
    /// The classes that were too small to balance the others against, and were left out.
    pub rare_classes: Vec<String>,
    /// Exact KNN-Shapley.
    pub knn: Detection,
    /// LSH-Shapley at each shape.
    pub candidates: Vec<Candidate>,
    /// The shape that a trial's market would get by default.
    pub default: Shape,
    /// The index of the candidate that is quickest to prove, of those within [`TOLERANCE`] of the best.
    pub recommended: usize,
    /// At that shape, what the smallest provider gets by sending its rows several times.
    pub copying: Vec<Copying>,
}

/// Holds out a tenth of the rows, spoils a tenth of the rest, and values them.
///
/// The result does not depend on the threads, but for its estimates of time.
pub fn evaluate(sample: &Sample, plan: &Plan) -> Result<Evaluation, EvaluateError> {
    limits::check("the number of trials", plan.trials, 1..=1000)?;
    let population = Population::new(sample, plan)?;
    let (training_rows, validation_rows) = population.split();
    let classes = sample.schema.classes.len();
    let mut schema = Schema { features: sample.schema.measured().to_vec(), ..sample.schema.clone() };
    if plan.distance == Distance::Euclidean && limits::FEATURES.contains(&(schema.features.len() + 1)) {
        // Its size bears on neither the default shape nor the costs. The widest table has no room for it, and
        // is costed without.
        schema.add_constant(1.0);
    }
    let default = Shape::default_for(&schema, validation_rows);
    let shapes = shape::resolve(&plan.shapes, default, classes);
    let estimate = |&shape: &Shape| {
        let statement = estimate::stand_in(&schema, shape, plan.axes, training_rows, validation_rows);
        Ok(Estimate::of(
            &statement.map_err(|error| EvaluateError::Shape(shape, error))?,
            rayon::current_num_threads(),
        ))
    };
    // The axes are checked first, so that their fault is not put down to a shape.
    let first = population.trial(Task::Mislabelled, 0)?.hashed(plan.axes)?;
    let estimates = shapes.iter().map(estimate).collect::<Result<Vec<_>, EvaluateError>>()?;

    let run = |task| {
        let trial = |number| aurocs(population.trial(task, number)?, &shapes, plan, number);
        (0..plan.trials).map(trial).collect::<Result<Vec<_>, _>>()
    };
    let (mislabelled, noisy) = (run(Task::Mislabelled)?, run(Task::Noisy)?);
    let detection = |method: usize| {
        let over = |trials: &[Vec<f64>]| Summary::of(trials.iter().map(|aurocs| aurocs[method]));
        Detection { mislabelled: over(&mislabelled), noisy: over(&noisy) }
    };

    let mut candidates = Vec::new();
    for (index, (&shape, estimate)) in shapes.iter().zip(estimates).enumerate() {
        let shares = payouts::shares(&first, shape, plan.seed)?;
        candidates.push(Candidate { shape, detection: detection(index + 1), estimate, shares });
    }
    let recommended = recommend(&candidates);
    let copying = payouts::copying(&first, shapes[recommended], plan.seed)?;
    let (knn, rare_classes) = (detection(0), population.rare_classes);
    Ok(Evaluation {
        training_rows,
        validation_rows,
        rare_classes,
        knn,
        candidates,
        default,
        recommended,
        copying,
    })
}

/// One trial's AUROC by KNN-Shapley, and then by each shape.
fn aurocs(trial: Trial, shapes: &[Shape], plan: &Plan, number: usize) -> Result<Vec<f64>, EvaluateError> {
    let judge = |values: Vec<f64>| auroc(&values, trial::is_spoiled);
    let mut aurocs = vec![judge(trial.knn(plan.distance)?)];
    let trial = trial.hashed(plan.axes)?;
    for &shape in shapes {
        let scores = scores(&trial, &[&trial.training], shape, plan.seed, number)?;
        aurocs.push(judge(scores[0].iter().map(|&score| score as f64).collect()));
    }
    Ok(aurocs)
}

/// The providers' scores against a trial's validation rows, under one numbered draw of the planes.
fn scores(
    trial: &Trial,
    providers: &[&Rows],
    shape: Shape,
    seed: u64,
    draw: usize,
) -> Result<Vec<Vec<i64>>, RowError> {
    let mut bytes = [0; 32];
    bytes[..16].copy_from_slice([seed, draw as u64].map(u64::to_le_bytes).as_flattened());
    let game = Game { seed: Seed(bytes), tables: shape.tables, depth: shape.depth, classes: trial.classes };
    game.scores(providers, &trial.validation)
}

fn recommend(candidates: &[Candidate]) -> usize {
    let best = candidates.iter().map(|candidate| candidate.detection.mean()).fold(0.0, f64::max);
    let good =
        candidates.iter().enumerate().filter(|(_, candidate)| candidate.detection.mean() >= best - TOLERANCE);
    good.min_by(|a, b| a.1.estimate.seconds.total_cmp(&b.1.estimate.seconds)).map_or(0, |(index, _)| index)
}
