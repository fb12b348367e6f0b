//! One random split of a table, with some training rows spoiled.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use zkv_core::keys::Seed;
use zkv_core::market::{Distance, Feature, Payoff, Schema};
use zkv_core::valuation::Rows;
use zkv_kernels::{Game, RowError};

use super::{EvaluateError, Plan, Shape, Summary};
use crate::classes::{class_counts, is_skewed};
use crate::knn::{knn_shapley_euclidean_under, knn_shapley_under};
use crate::{KnnError, NEIGHBOURS, Points, leading_axes};

/// With fewer rows, the smallest provider would have none.
pub(super) const FEWEST_ROWS: usize = 20;
/// Balancing leaves out a class with fewer rows than this, and does not cut all others down to it.
const FEWEST_IN_A_CLASS: usize = 10;

/// A table's rows before scaling.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// Its features, their scaling, and its classes.
    pub schema: &'a Schema,
    /// The rows, one after another. A missing value is NaN.
    pub features: &'a [f64],
    /// Each row's class.
    pub labels: &'a [u16],
}

impl Sample<'_> {
    fn row(&self, index: usize) -> &[f64] {
        let width = self.schema.features.len();
        &self.features[index * width..][..width]
    }

    /// One feature over some rows, without its missing values.
    fn column(&self, feature: usize, rows: impl Iterator<Item = usize> + Clone) -> Summary {
        Summary::of(rows.map(|row| self.row(row)[feature]).filter(|x| !x.is_nan()))
    }

    /// Each feature's centre and scale by the rule of standard scaling, but not rounded for publishing.
    fn scaling(&self, rows: impl Iterator<Item = usize> + Clone) -> (Vec<f64>, Vec<f64>) {
        let scaling = |(index, feature): (usize, &Feature)| {
            let column = self.column(index, rows.clone());
            let varies = feature.category.is_none() && column.least < column.most && column.deviation > 0.0;
            (column.mean, if varies { column.deviation } else { 1.0 })
        };
        self.schema.features.iter().enumerate().map(scaling).unzip()
    }
}

/// Whether trials should keep the table's own class shares, since balancing would hide that they are skewed.
///
/// A few stray labels beside classes of like size are no reason to.
pub fn keeps_shares(sample: &Sample) -> bool {
    let counts = class_counts(sample.labels, sample.schema.classes.len());
    let sizeable = Vec::from_iter(counts.iter().copied().filter(|&count| count >= FEWEST_IN_A_CLASS));
    is_skewed(if sizeable.len() < 2 { &counts } else { &sizeable })
}

/// How rows are spoiled.
#[derive(Clone, Copy)]
pub(super) enum Task {
    Unspoiled,
    Mislabelled,
    Noisy,
}

/// Whether a trial's training row is spoiled. The rows are in random order.
pub(super) fn is_spoiled(row: usize) -> bool {
    row % 10 == 9
}

/// What trials are drawn from.
pub(super) struct Population<'a> {
    sample: &'a Sample<'a>,
    plan: &'a Plan,
    /// The classes in use, each with its rows.
    classes: Vec<(u16, Vec<usize>)>,
    /// The most rows that one class gives a trial.
    quota: usize,
    /// A trial's rows.
    rows: usize,
    /// Each feature's standard deviation.
    noise: Vec<f64>,
    pub rare_classes: Vec<String>,
}

impl<'a> Population<'a> {
    pub fn new(sample: &'a Sample, plan: &'a Plan) -> Result<Self, EvaluateError> {
        let Sample { schema, features, labels } = sample;
        if schema.validate().is_err() || features.len() != labels.len() * schema.features.len() {
            return Err(EvaluateError::Mismatch);
        }
        let mut members = vec![Vec::new(); schema.classes.len()];
        for (row, &label) in labels.iter().enumerate() {
            members.get_mut(usize::from(label)).ok_or(EvaluateError::Mismatch)?.push(row);
        }
        let present = (0..).zip(members).filter(|(_, rows)| !rows.is_empty());
        let (classes, rare): (Vec<(u16, _)>, _) =
            present.partition(|(_, rows)| !plan.balance || rows.len() >= FEWEST_IN_A_CLASS);

        let sizes = classes.iter().map(|(_, rows)| rows.len());
        let quota = if plan.balance { sizes.clone().min().unwrap_or(0) } else { labels.len() };
        let rows = sizes.map(|size| size.min(quota)).sum::<usize>().min(plan.max_rows);
        if rows < FEWEST_ROWS || classes.len() < 2 {
            return Err(EvaluateError::TooSmall { rows, classes: classes.len() });
        }
        let noise = (0..schema.features.len())
            .map(|feature| sample.column(feature, 0..labels.len()).deviation)
            .collect();
        let rare_classes =
            rare.iter().map(|(class, _)| schema.classes[usize::from(*class)].clone()).collect();
        Ok(Self { sample, plan, classes, quota, rows, noise, rare_classes })
    }

    /// A trial's numbers of training and validation rows.
    pub fn split(&self) -> (usize, usize) {
        (self.rows - self.rows / 10, self.rows / 10)
    }

    /// All tasks' trials of one number have the same split. No row is in a trial twice.
    pub fn trial(&self, task: Task, number: usize) -> Result<Trial, EvaluateError> {
        let mut rng = ChaCha8Rng::seed_from_u64(self.plan.seed);
        rng.set_stream(number as u64);
        let mut chosen = Vec::new();
        for (place, (_, rows)) in self.classes.iter().enumerate() {
            let mut rows = rows.clone();
            rows.shuffle(&mut rng);
            chosen.extend(rows.into_iter().take(self.quota).map(|row| (row, place)));
        }
        chosen.shuffle(&mut rng);
        let (training, validation) = chosen[..self.rows].split_at(self.split().0);

        let (centre, scale) = if self.plan.standardise {
            self.sample.scaling(validation.iter().map(|&(row, _)| row))
        } else {
            (self.sample.schema.centre(), self.sample.schema.scale())
        };
        let width = self.sample.schema.measured().len();
        let mut gather = |chosen: &[(usize, usize)], task: Task| {
            let (mut all, mut labels) = (Vec::new(), Vec::new());
            for (index, &(row, mut place)) in chosen.iter().enumerate() {
                let mut features = self.sample.row(row)[..width].to_vec();
                match if is_spoiled(index) { task } else { Task::Unspoiled } {
                    Task::Mislabelled => place += rng.random_range(1..self.classes.len()),
                    Task::Noisy => {
                        let pairs = features.iter_mut().zip(&self.noise);
                        pairs.for_each(|(x, noise)| *x += noise * rng.sample::<f64, _>(StandardNormal));
                    }
                    Task::Unspoiled => {}
                }
                all.append(&mut features);
                labels.push(self.classes[place % self.classes.len()].0);
            }
            Points::new(all, labels, &centre[..width], &scale[..width])
        };
        let points = [gather(training, task), gather(validation, Task::Unspoiled)];

        // The constant is kept finite, so that a row which overflows is the one to be named.
        let constant = (self.plan.distance == Distance::Euclidean)
            .then(|| (Distance::CONSTANT_PER_LENGTH * points[1].length()).min(1e150));
        let quantised = |points: &Points, chosen: &[(usize, usize)]| {
            points.quantised(constant).map_err(|index| EvaluateError::Overflow(chosen[index].0 + 1))
        };
        Ok(Trial {
            training: quantised(&points[0], training)?,
            validation: quantised(&points[1], validation)?,
            classes: self.sample.schema.classes.len(),
            payoff: self.plan.payoff.table(&self.sample.schema.classes, &points[1].labels)?,
            seed: self.plan.seed,
            points,
        })
    }
}

/// A market's quantised rows.
pub(super) struct Trial {
    pub training: Rows,
    pub validation: Rows,
    pub classes: usize,
    /// The plan's rule, as its validation rows make it.
    pub payoff: Option<Payoff>,
    seed: u64,
    /// The training and the validation rows before they were quantised.
    points: [Points; 2],
}

impl Trial {
    /// The training rows' exact KNN-Shapley values.
    pub fn knn(&self, distance: Distance) -> Result<Vec<f64>, KnnError> {
        let payoff = self.payoff.as_ref();
        let values = match distance {
            Distance::Euclidean => {
                knn_shapley_euclidean_under(payoff, &[&self.points[0]], &self.points[1], NEIGHBOURS)
            }
            _ => knn_shapley_under(payoff, &[&self.training], &self.validation, NEIGHBOURS),
        };
        Ok(values?.concat())
    }

    /// Some providers' scores against the validation rows, under one numbered draw of the planes.
    pub fn scores(&self, providers: &[&Rows], shape: Shape, draw: usize) -> Result<Vec<Vec<i64>>, RowError> {
        let mut bytes = [0; 32];
        bytes[..16].copy_from_slice([self.seed, draw as u64].map(u64::to_le_bytes).as_flattened());
        let game =
            Game { seed: Seed(bytes), tables: shape.tables, depth: shape.depth, classes: self.classes };
        Ok(game.scores_under(self.payoff.as_ref(), providers, &self.validation)?.rows)
    }

    /// The training rows' LSH-Shapley scores.
    pub fn lsh(&self, shape: Shape, draw: usize) -> Result<Vec<f64>, RowError> {
        Ok(self.scores(&[&self.training], shape, draw)?[0].iter().map(|&score| score as f64).collect())
    }

    /// The rows as LSH-Shapley hashes them.
    pub fn hashed(self, axes: Option<usize>) -> Result<Self, EvaluateError> {
        let Some(axes) = axes else { return Ok(self) };
        let basis = leading_axes(&self.validation, axes)?;
        let reduce = |rows| zkv_kernels::reduce(rows, &basis);
        Ok(Self { training: reduce(&self.training)?, validation: reduce(&self.validation)?, ..self })
    }
}
