//! The buyer's side of the projection: the leading right singular vectors of its quantised rows.

use nalgebra::{DMatrix, DVector};
use ndarray::ArrayView2;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use zkv_core::limits::{self, LimitError};
use zkv_core::market::Basis;
use zkv_core::valuation::{NORM, Rows, dot};

/// Up to this many rows or features, whichever is fewer, the decomposition is exact. Its cost is cubic.
const EXACT_SIDE: usize = 1024;
/// Passes of subspace iteration over larger tables.
const PASSES: usize = 12;
/// Rows that are turned into floating point at a time.
const SLAB_ROWS: usize = 512;

/// Why a table gives no basis.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AxesError {
    /// The number of axes is outside the protocol's limit.
    #[error(transparent)]
    Limit(#[from] LimitError),
    /// The rows span fewer directions than were asked for.
    #[error(
        "{asked} axes are more than {rows} rows of {features} features can give: they span at most \
         {available} directions, so ask for no more than that or leave out the reduction"
    )]
    TooMany {
        /// The axes asked for.
        asked: usize,
        /// The most that the rows give.
        available: usize,
        /// The number of rows.
        rows: usize,
        /// The features in a row.
        features: usize,
    },
    /// The decomposition did not converge, or no rounding of it is near enough to orthonormal.
    #[error("no nearly orthonormal integer axes were found: ask for fewer axes or leave out the reduction")]
    Unstable,
}

/// The `axes` directions along which `rows` are longest, as integer rows of length about [`NORM`].
///
/// Rows are not centred again. Each axis has its largest entry positive, and the result passes
/// [`Basis::validate`]. A table of more than 1,024 rows *and* features gets approximate axes.
pub fn leading_axes(rows: &Rows, axes: usize) -> Result<Basis, AxesError> {
    limits::check("the number of axes", axes, limits::AXES)?;
    let too_many =
        |available| AxesError::TooMany { asked: axes, available, rows: rows.len(), features: rows.width };
    let side = rows.len().min(rows.width);
    if side == 0 {
        return Err(too_many(0));
    }

    let frame = frame(rows, if side <= EXACT_SIDE { side } else { 2 * axes + 64 });
    let mut moments = product(&frame.transpose(), &scatter(rows, &frame));
    // The solver judges convergence relative to each eigenvalue, so shift them all away from zero.
    let (size, shift) = (moments.nrows(), moments.trace().max(1.0));
    moments += DMatrix::from_diagonal_element(size, size, shift);
    let eigen = moments.try_symmetric_eigen(f64::EPSILON, 100 * size).ok_or(AxesError::Unstable)?;

    let zero = shift * (1.0 + 16.0 * size as f64 * f64::EPSILON);
    let mut order: Vec<usize> = (0..size).filter(|&i| eigen.eigenvalues[i] > zero).collect();
    if order.len() < axes {
        return Err(too_many(order.len()));
    }
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));

    let mut basis = Basis { width: rows.width, entries: Vec::new() };
    for &index in &order[..axes] {
        let unit = &frame * eigen.eigenvectors.column(index);
        let axis = round(&(&unit * f64::from(NORM).copysign(unit[unit.iamax()])), &basis);
        basis.entries.extend(axis);
    }
    basis.validate().map_err(|_| AxesError::Unstable)?;
    Ok(basis)
}

/// `size` orthonormal columns whose span holds the leading axes: exactly so, if `size` is a full side.
fn frame(rows: &Rows, size: usize) -> DMatrix<f64> {
    if size == rows.width {
        return DMatrix::identity(size, size);
    }
    if size == rows.len() {
        return columns(&rows.features, rows.width).qr().q();
    }
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let start = DMatrix::from_fn(rows.width, size, |_, _| rng.random_range(-1.0..1.0));
    (0..PASSES).fold(start, |frame, _| scatter(rows, &frame).qr().q())
}

/// `X^T X frame`, summed in an order that does not depend on the number of threads.
fn scatter(rows: &Rows, frame: &DMatrix<f64>) -> DMatrix<f64> {
    let term = |slab: &[i16]| {
        zkv_system::stop::checkpoint();
        let slab = columns(slab, rows.width);
        product(&slab, &product(&slab.transpose(), frame))
    };
    let slab = SLAB_ROWS * rows.width;
    let batches = rows.features.chunks(slab * rayon::current_num_threads());
    let terms = batches.flat_map(|batch| batch.par_chunks(slab).map(term).collect::<Vec<_>>());
    terms.fold(DMatrix::zeros(rows.width, frame.ncols()), |sum, term| sum + term)
}

/// `a b`, by a blocked kernel. A matrix that is stored by columns is its transpose stored by rows.
fn product(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    let [left, right] = [b, a].map(|matrix| {
        ArrayView2::from_shape((matrix.ncols(), matrix.nrows()), matrix.as_slice()).expect("it is whole")
    });
    DMatrix::from_iterator(a.nrows(), b.ncols(), left.dot(&right))
}

/// Rows as the columns of a matrix.
fn columns(features: &[i16], width: usize) -> DMatrix<f64> {
    DMatrix::from_iterator(width, features.len() / width, features.iter().map(|&x| f64::from(x)))
}

/// Rounds an axis to integers, keeping it nearly orthonormal to the `earlier` ones.
///
/// The nearest integers nearly always do. But where many entries are alike their errors add up, and
/// then some are rounded the other way, each only if that lowers the sum of the squared skews.
fn round(exact: &DVector<f64>, earlier: &Basis) -> Vec<i16> {
    let mut axis: Vec<i16> = exact.iter().map(|x| x.round_ties_even() as i16).collect();
    let own_skew = dot(&axis, &axis) - i64::from(NORM * NORM);
    let mut skews: Vec<i64> = earlier.axes().map(|other| dot(other, &axis)).chain([own_skew]).collect();
    let within = |skews: &[i64], bits: usize| skews.iter().all(|skew| skew.abs() < 1 << bits);
    if within(&skews, Basis::SKEW_BITS - 1) {
        return axis;
    }
    let badness = |skews: &[i64]| skews.iter().map(|skew| skew * skew).sum::<i64>();
    for (j, entry) in axis.iter_mut().enumerate() {
        let step = if exact[j] > f64::from(*entry) { 1 } else { -1 };
        let slopes = earlier.axes().map(|other| other[j]).chain([2 * *entry + step]);
        let moved: Vec<i64> =
            skews.iter().zip(slopes).map(|(skew, slope)| skew + i64::from(step * slope)).collect();
        if badness(&moved) < badness(&skews) {
            *entry += step;
            skews = moved;
        }
        if within(&skews, Basis::SKEW_BITS - 3) {
            break;
        }
    }
    axis
}
