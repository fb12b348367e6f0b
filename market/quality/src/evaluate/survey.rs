//! All that `zkv evaluate` measures: shapes under each distance, and then payoffs at one shape.

use zkv_core::market::Distance;

use super::cheats::Rarity;
use super::trial::Population;
use super::{
    EvaluateError, Evaluation, OwnCheck, PayoffTrial, Plan, Sample, Shape, TOLERANCE, best_merit, comparison,
    evaluate,
};
use crate::classes::{class_counts, is_skewed};

/// The result of [`survey`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Survey {
    /// The shapes by cosine distance.
    pub cosine: Evaluation,
    /// The same trials by Euclidean distance.
    pub euclidean: Evaluation,
    /// The plan's distance, unless the other's best shape is clearly better.
    pub recommended_distance: Distance,
    /// The table's rows of each class.
    pub class_counts: Vec<usize>,
    /// Whether some class of the table is rare.
    pub is_skewed: bool,
    /// The index of the class that cheats take for common.
    pub commonest: usize,
    /// The index of the class whose label cheats take for rare.
    pub rarest: usize,
    /// The indices of the classes whose rows cheats take for rare.
    pub rare: Vec<usize>,
    /// The shape at which payoffs are compared: the recommended one for the plan's distance.
    pub compared_at: Shape,
    /// Each payoff that could suit the table.
    pub payoffs: Vec<PayoffTrial>,
    /// The index of the one to use.
    pub recommended_payoff: usize,
    /// How well a provider finds its own wrong labels.
    pub own_check: OwnCheck,
}

impl Survey {
    /// The shapes under one distance.
    pub fn by(&self, distance: Distance) -> &Evaluation {
        if distance == Distance::Euclidean { &self.euclidean } else { &self.cosine }
    }
}

/// Evaluates a table under both distances, and compares payoffs under the plan's.
pub fn survey(sample: &Sample, plan: &Plan) -> Result<Survey, EvaluateError> {
    let cosine = evaluate(sample, &Plan { distance: Distance::Cosine, ..plan.clone() })?;
    let euclidean = evaluate(sample, &Plan { distance: Distance::Euclidean, ..plan.clone() })?;
    let recommended_distance =
        match best_merit(&euclidean.candidates, plan) - best_merit(&cosine.candidates, plan) {
            lead if lead > TOLERANCE => Distance::Euclidean,
            lead if lead < -TOLERANCE => Distance::Cosine,
            _ => plan.distance,
        };
    let asked = if plan.distance == Distance::Euclidean { &euclidean } else { &cosine };
    let compared_at = asked.candidates[asked.recommended].shape;

    let class_counts = class_counts(sample.labels, sample.schema.classes.len());
    let in_trials = |(class, &count)| if asked.rare_classes.contains(class) { 0 } else { count };
    let rarity = Rarity::of(&Vec::from_iter(sample.schema.classes.iter().zip(&class_counts).map(in_trials)));
    let try_rule = |payoff| PayoffTrial::run(sample, &Plan { payoff, ..plan.clone() }, compared_at, &rarity);
    let payoffs = comparison::rules(sample.schema, &plan.payoff).into_iter().map(try_rule);
    let payoffs = payoffs.collect::<Result<Vec<_>, _>>()?;
    let is_skewed = is_skewed(&class_counts);
    Ok(Survey {
        recommended_payoff: comparison::recommend(&payoffs, is_skewed),
        own_check: OwnCheck::run(&Population::new(sample, plan)?, plan)?,
        commonest: rarity.commonest.into(),
        rarest: rarity.rarest.into(),
        rare: (0..class_counts.len()).filter(|&class| rarity.is_rare[class]).collect(),
        cosine,
        euclidean,
        recommended_distance,
        class_counts,
        is_skewed,
        compared_at,
        payoffs,
    })
}
