//! The paper's two tasks on a user's own table: how well do low values point at spoiled rows?

mod cheats;
mod comparison;
mod detection;
mod estimate;
mod own_check;
mod payouts;
mod shape;
mod statistics;
mod survey;
mod trial;

pub use cheats::Cheat;
pub use comparison::PayoffTrial;
pub use detection::{ClassDetection, Detection};
pub use estimate::Estimate;
pub use own_check::OwnCheck;
pub use payouts::{Copying, Share, fractions};
pub use shape::{NotAShape, Shape};
pub use statistics::Summary;
pub use survey::{Survey, survey};
pub use trial::{Sample, keeps_shares};
use zkv_core::limits::{self, LimitError};
use zkv_core::market::{Distance, FormatError, Schema};
use zkv_kernels::RowError;

use self::detection::{Aurocs, Judged};
use self::trial::{Population, Task, Trial};
use crate::{AxesError, KnnError, PayoffError, PayoffRule};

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
    /// The payoff of both valuations. Each trial makes its table from its own validation rows.
    pub payoff: PayoffRule,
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
            payoff: PayoffRule::Accuracy,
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
    /// The payoff does not fit the classes.
    #[error(transparent)]
    Payoff(#[from] PayoffError),
}

/// What one shape gives and costs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Tables and depth.
    pub shape: Shape,
    /// How well it finds spoiled rows.
    pub detection: Detection,
    /// The same among rows with one label, averaged over the classes. A rare label alone gives nothing away here.
    pub within_classes: Detection,
    /// The same for each class that the trials use.
    pub by_class: Vec<ClassDetection>,
    /// What proving a trial's market would take, on the current threads.
    pub estimate: Estimate,
    /// Four providers' shares of the budget, as the seed of the planes varies.
    pub shares: Vec<Share>,
}

impl Candidate {
    /// The mean AUROC by which shapes are compared. With unequal classes, the one over all rows flatters.
    fn merit(&self, plan: &Plan) -> f64 {
        if plan.balance { self.detection.mean() } else { self.within_classes.mean() }
    }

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
    /// The same among rows with one label, averaged over the classes.
    pub knn_within_classes: Detection,
    /// The same for each class that the trials use.
    pub knn_by_class: Vec<ClassDetection>,
    /// LSH-Shapley at each shape.
    pub candidates: Vec<Candidate>,
    /// The shape that a trial's market would get by default.
    pub default: Shape,
    /// The index of the candidate that is quickest to prove, of those within [`TOLERANCE`] of the best.
    /// If the classes are not balanced, AUROC within classes decides.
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
    let judged = |method: usize| {
        let [mislabelled, noisy] =
            [&mislabelled, &noisy].map(|trials| Vec::from_iter(trials.iter().map(|aurocs| &aurocs[method])));
        Judged::over(&mislabelled, &noisy, &schema.classes)
    };

    let mut candidates = Vec::new();
    for (index, (&shape, estimate)) in shapes.iter().zip(estimates).enumerate() {
        let shares = payouts::shares(&first, shape)?;
        let Judged { detection, within_classes, by_class } = judged(index + 1);
        candidates.push(Candidate { shape, detection, within_classes, by_class, estimate, shares });
    }
    let recommended = recommend(&candidates, plan);
    let copying = payouts::copying(&first, shapes[recommended])?;
    let knn = judged(0);
    Ok(Evaluation {
        training_rows,
        validation_rows,
        rare_classes: population.rare_classes,
        knn: knn.detection,
        knn_within_classes: knn.within_classes,
        knn_by_class: knn.by_class,
        candidates,
        default,
        recommended,
        copying,
    })
}

/// One trial's AUROCs by KNN-Shapley, and then by each shape.
fn aurocs(trial: Trial, shapes: &[Shape], plan: &Plan, number: usize) -> Result<Vec<Aurocs>, EvaluateError> {
    let mut aurocs = vec![Aurocs::of(&trial.knn(plan.distance)?, &trial)];
    let trial = trial.hashed(plan.axes)?;
    for &shape in shapes {
        aurocs.push(Aurocs::of(&trial.lsh(shape, number)?, &trial));
    }
    Ok(aurocs)
}

fn best_merit(candidates: &[Candidate], plan: &Plan) -> f64 {
    candidates.iter().map(|candidate| candidate.merit(plan)).fold(0.0, f64::max)
}

fn recommend(candidates: &[Candidate], plan: &Plan) -> usize {
    let best = best_merit(candidates, plan);
    let good =
        candidates.iter().enumerate().filter(|(_, candidate)| candidate.merit(plan) >= best - TOLERANCE);
    good.min_by(|a, b| a.1.estimate.seconds.total_cmp(&b.1.estimate.seconds)).map_or(0, |(index, _)| index)
}
