//! Payoffs side by side: how well each finds wrong labels, and what a cheat earns under it.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use zkv_core::market::{Payoff, Schema};

use super::cheats::{Cheat, Rarity};
use super::detection::Aurocs;
use super::trial::{Population, Task};
use super::{EvaluateError, Plan, Sample, Shape, Summary, payouts};
use crate::PayoffRule;

/// What one payoff gives, over the trials.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PayoffTrial {
    /// The payoff.
    pub rule: PayoffRule,
    /// AUROC for mislabelled rows.
    pub mislabelled: Summary,
    /// The same among rows with one label, averaged over the classes.
    pub mislabelled_within_classes: Summary,
    /// The fraction of the budget for the holder of a tenth of the rows, by what it sends. The others are
    /// honest, and no row is spoiled.
    pub earnings: Vec<(Cheat, Summary)>,
}

impl PayoffTrial {
    pub(super) fn run(
        sample: &Sample,
        plan: &Plan,
        shape: Shape,
        rarity: &Rarity,
    ) -> Result<Self, EvaluateError> {
        let population = Population::new(sample, plan)?;
        let mut aurocs = Vec::new();
        let mut shares = vec![Vec::new(); Cheat::ALL.len()];
        let mut rng = ChaCha8Rng::seed_from_u64(plan.seed);
        // The trials' splits take the streams from 0 up.
        rng.set_stream(u64::MAX);
        for number in 0..plan.trials {
            let spoiled = population.trial(Task::Mislabelled, number)?.hashed(plan.axes)?;
            aurocs.push(Aurocs::of(&spoiled.lsh(shape, number)?, &spoiled));

            let trial = population.trial(Task::Unspoiled, number)?.hashed(plan.axes)?;
            let [first, second, third, own] = payouts::providers(&trial);
            for (cheat, shares) in Cheat::ALL.into_iter().zip(&mut shares) {
                let sent = cheat.apply(&own, rarity, trial.payoff.as_ref(), &mut rng);
                shares.push(payouts::of_budget(&trial, &[&sent, &first, &second, &third], shape, number)?[0]);
            }
        }
        let shares = shares.iter().map(|shares| Summary::of(shares.iter().copied()));
        Ok(Self {
            rule: plan.payoff.clone(),
            mislabelled: Summary::of(aurocs.iter().map(|aurocs| aurocs.all)),
            mislabelled_within_classes: Summary::of(aurocs.iter().map(Aurocs::within_classes)),
            earnings: Cheat::ALL.into_iter().zip(shares).collect(),
        })
    }

    /// The mean fraction of the budget that a cheat earns.
    pub fn earned(&self, cheat: Cheat) -> f64 {
        self.earnings.iter().find(|(sent, _)| *sent == cheat).map_or(0.0, |(_, share)| share.mean)
    }

    fn rewards_hiding_rare_rows(&self) -> bool {
        self.earned(Cheat::RareDeleted).max(self.earned(Cheat::AllCommon)) > self.earned(Cheat::Honest)
    }
}

/// The rules that could suit these classes, and the one that was asked for.
pub(super) fn rules(schema: &Schema, asked: &PayoffRule) -> Vec<PayoffRule> {
    let mut rules = vec![PayoffRule::Accuracy];
    if schema.classes.len() <= Payoff::MAX_CLASSES {
        rules.push(PayoffRule::Balanced);
        // Numbered classes, such as digits, need not be ordered, so only bins are taken to be.
        if schema.edges().is_some() && schema.classes.len() > 2 {
            rules.push(PayoffRule::Ordinal);
        }
    }
    if !rules.contains(asked) {
        rules.push(asked.clone());
    }
    rules
}

/// The index of the payoff to use. Nothing knows the buyer's costs better than its own table. Otherwise ordered
/// classes take `ordinal`, unless that would pay for hiding a rare class, and skewed ones take `balanced`.
pub(super) fn recommend(trials: &[PayoffTrial], is_skewed: bool) -> usize {
    let suits = |trial: &PayoffTrial| match trial.rule {
        PayoffRule::Costs(_) | PayoffRule::Accuracy => true,
        PayoffRule::Ordinal => !(is_skewed && trial.rewards_hiding_rare_rows()),
        PayoffRule::Balanced => is_skewed,
    };
    // `rules` lists them from the most general to the most particular.
    trials.iter().rposition(suits).unwrap_or(0)
}
