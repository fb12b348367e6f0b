//! How well low values point at spoiled rows: over all rows, and among those with one label.
//!
//! Where a class is rare, most spoiled labels become the rare one. A valuation that only dislikes that label
//! then scores well over all rows, and a coin's 0.5 within each class.

use super::Summary;
use super::statistics::auroc;
use super::trial::{Trial, is_spoiled};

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

/// A valuation's AUROC among the rows that carry one label, rightly or not.
///
/// It is over the trials that gave the class both spoiled and sound rows, and `None` if none did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClassDetection {
    /// The label.
    pub class: String,
    /// Where spoiled rows came from another class.
    pub mislabelled: Option<Summary>,
    /// Where spoiled rows have noise.
    pub noisy: Option<Summary>,
}

/// One valuation's AUROCs in one trial.
pub(super) struct Aurocs {
    pub all: f64,
    by_class: Vec<Option<f64>>,
}

impl Aurocs {
    /// Judges the values of a trial's training rows.
    pub fn of(values: &[f64], trial: &Trial) -> Self {
        let mut members = vec![Vec::new(); trial.classes];
        for (row, &label) in trial.training.labels.iter().enumerate() {
            members[usize::from(label)].push(row);
        }
        let within = |rows: &Vec<usize>| {
            let spoiled = rows.iter().filter(|&&row| is_spoiled(row)).count();
            let values = Vec::from_iter(rows.iter().map(|&row| values[row]));
            (0 < spoiled && spoiled < rows.len()).then(|| auroc(&values, |place| is_spoiled(rows[place])))
        };
        Self { all: auroc(values, is_spoiled), by_class: members.iter().map(within).collect() }
    }

    /// The mean over the classes that have a figure. If none has, nothing is known, which is a coin's 0.5.
    pub fn within_classes(&self) -> f64 {
        summary(self.by_class.iter().flatten().copied()).map_or(0.5, |summary| summary.mean)
    }
}

/// One valuation's AUROCs over all trials.
pub(super) struct Judged {
    pub detection: Detection,
    pub within_classes: Detection,
    pub by_class: Vec<ClassDetection>,
}

impl Judged {
    pub fn over(mislabelled: &[&Aurocs], noisy: &[&Aurocs], classes: &[String]) -> Self {
        let detection = |figure: fn(&Aurocs) -> f64| Detection {
            mislabelled: Summary::of(mislabelled.iter().copied().map(figure)),
            noisy: Summary::of(noisy.iter().copied().map(figure)),
        };
        let of_class = |(index, class): (usize, &String)| {
            let [mislabelled, noisy] = [mislabelled, noisy]
                .map(|trials| summary(trials.iter().filter_map(|trial| trial.by_class[index])));
            mislabelled.or(noisy).map(|_| ClassDetection { class: class.clone(), mislabelled, noisy })
        };
        Self {
            detection: detection(|aurocs| aurocs.all),
            within_classes: detection(Aurocs::within_classes),
            by_class: classes.iter().enumerate().filter_map(of_class).collect(),
        }
    }
}

fn summary(values: impl Iterator<Item = f64> + Clone) -> Option<Summary> {
    values.clone().next().map(|_| Summary::of(values))
}
