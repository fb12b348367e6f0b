//! How well a provider can find its own wrong labels, with nobody else's rows.

use super::detection::Aurocs;
use super::trial::{Population, Task, is_spoiled};
use super::{EvaluateError, Plan, Summary};
use crate::contradictions::verdicts;

/// The search for contradicted rows, by a provider that holds all of a trial's training rows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct OwnCheck {
    /// The chance that a mislabelled row has less support than a sound one.
    pub auroc: Summary,
    /// The same among rows with one label, averaged over the classes.
    pub within_classes: Summary,
    /// The fraction of the mislabelled rows that it lists.
    pub wrong_listed: Summary,
    /// The fraction of the sound rows that it lists.
    pub sound_listed: Summary,
}

impl OwnCheck {
    pub(super) fn run(population: &Population, plan: &Plan) -> Result<Self, EvaluateError> {
        let mut aurocs = Vec::new();
        let mut wrong_listed = Vec::new();
        let mut sound_listed = Vec::new();
        for number in 0..plan.trials {
            let trial = population.trial(Task::Mislabelled, number)?;
            let verdicts = verdicts(&trial.training, trial.classes);
            aurocs.push(Aurocs::of(
                &Vec::from_iter(verdicts.iter().map(|verdict| verdict.finding.support)),
                &trial,
            ));
            for (spoiled, listed) in [(true, &mut wrong_listed), (false, &mut sound_listed)] {
                let verdicts = verdicts.iter().filter(|verdict| is_spoiled(verdict.finding.row) == spoiled);
                listed.push(Summary::of(verdicts.map(|verdict| f64::from(verdict.is_listed))).mean);
            }
        }
        Ok(Self {
            auroc: Summary::of(aurocs.iter().map(|aurocs| aurocs.all)),
            within_classes: Summary::of(aurocs.iter().map(Aurocs::within_classes)),
            wrong_listed: Summary::of(wrong_listed.into_iter()),
            sound_listed: Summary::of(sound_listed.into_iter()),
        })
    }
}
