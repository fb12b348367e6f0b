//! Payoffs, leading axes, exact KNN-Shapley, a screen for copied rows, and experiments that measure how good a
//! valuation is.
//!
//! Nothing here is proved, and an auditor need trust none of it.

mod axes;
mod classes;
mod contradictions;
mod evaluate;
mod gaussian;
mod knn;
mod payoff;
mod points;
mod screen;
mod shares;

pub use axes::{AxesError, leading_axes};
pub use evaluate::{
    Candidate, ClassDetection, Copying, Detection, Estimate, EvaluateError, Evaluation, NotAShape, Plan,
    Sample, Shape, Share, Summary, TOLERANCE, evaluate, fractions,
};
pub use gaussian::Gaussian;
pub use knn::{KnnError, NEIGHBOURS, knn_shapley, knn_shapley_euclidean};
pub use payoff::{Costs, PayoffError, PayoffRule};
pub use points::Points;
pub use screen::{Copies, Finding, Repeats, repeated_rows, repeats, screen, without};

/// What the other crates of zkv need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::classes::{class_counts, is_skewed};
    pub use crate::contradictions::{Contradiction, contradicted_rows};
    pub use crate::evaluate::{Cheat, OwnCheck, PayoffTrial, Survey, keeps_shares, survey};
    pub use crate::knn::{knn_shapley_euclidean_under, knn_shapley_under};
    pub use crate::payoff::payoff_warning;
    pub use crate::screen::Digests;
    pub use crate::screen::sketch::Sketch;
    pub use crate::shares::share_deviations;
}
