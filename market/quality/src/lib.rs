//! Leading axes, exact KNN-Shapley, a screen for copied rows, and experiments that measure how good a valuation is.
//!
//! Nothing here is proved, and an auditor need trust none of it.

mod axes;
mod evaluate;
mod gaussian;
mod knn;
mod points;
mod screen;

pub use axes::{AxesError, leading_axes};
pub use evaluate::{
    Candidate, Copying, Detection, Estimate, EvaluateError, Evaluation, NotAShape, Plan, Sample, Shape,
    Share, Summary, TOLERANCE, evaluate, fractions,
};
pub use gaussian::Gaussian;
pub use knn::{KnnError, NEIGHBOURS, knn_shapley, knn_shapley_euclidean};
pub use points::Points;
pub use screen::{Copies, Finding, Repeats, repeated_rows, repeats, screen, without};
