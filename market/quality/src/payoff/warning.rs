//! Payoffs that can be used, but are unlikely to be what the buyer wants.

use zkv_core::market::Payoff;

use super::PayoffRule;
use super::error::{listed, quoted};
use crate::classes::{class_counts, is_skewed};

/// What to tell a buyer with these classes and labels who has chosen this rule, if anything.
pub fn payoff_warning(rule: &PayoffRule, classes: &[String], labels: &[u16]) -> Option<String> {
    match rule {
        PayoffRule::Accuracy => rare_class(classes, &class_counts(labels, classes.len())),
        PayoffRule::Balanced => None,
        PayoffRule::Ordinal => alphabetical(classes),
        PayoffRule::Costs(_) => perverse(&rule.table(classes, labels).ok()??, classes),
    }
}

fn rare_class(classes: &[String], counts: &[usize]) -> Option<String> {
    if !is_skewed(counts) {
        return None;
    }
    let (&count, rarest) = counts.iter().zip(classes).filter(|&(&count, _)| count > 0).min()?;
    let remedy = if classes.len() <= Payoff::MAX_CLASSES {
        "Use --payoff balanced to weigh the classes alike".into()
    } else {
        format!(
            "--payoff balanced weighs the classes alike, if you can merge them into {}",
            Payoff::MAX_CLASSES
        )
    };
    Some(format!(
        "the classes are skewed: {} has {:.1}% of the rows. Paid by accuracy, a provider can earn more by leaving out \
         or mislabelling the rows of a rare class. {remedy}",
        quoted(rarest),
        100.0 * count as f64 / counts.iter().sum::<usize>() as f64,
    ))
}

/// Classes are sorted unless the buyer lists them, and "high, low, medium" is not their order.
fn alphabetical(classes: &[String]) -> Option<String> {
    let are_words = classes.iter().all(|class| !class.contains(|c: char| c.is_ascii_digit()));
    let are_sorted = classes.is_sorted() || classes.is_sorted_by_key(|class| class.to_lowercase());
    (classes.len() > 2 && are_words && are_sorted).then(|| {
        format!(
            "--payoff ordinal takes the classes in this order: {}. If that is wrong, list them in order with --classes",
            listed(classes)
        )
    })
}

fn perverse(payoff: &Payoff, classes: &[String]) -> Option<String> {
    let all = 0..payoff.classes();
    let mut pairs = all.clone().flat_map(|truth| all.clone().map(move |label| (label, truth)));
    if let Some((label, truth)) =
        pairs.clone().find(|&(label, truth)| payoff.get(label, truth) > payoff.get(truth, truth))
    {
        return Some(format!(
            "where the truth is {}, the payoffs give the label {} more than the right one. Each entry is a gain, so \
             write a cost with a minus sign; rows are labels, and columns are true classes",
            quoted(&classes[truth]),
            quoted(&classes[label]),
        ));
    }
    pairs.all(|(label, truth)| payoff.get(label, truth) <= 0).then(|| {
        "no payoff is above 0, so the rows together are worth nothing and most providers would not be paid. Let a \
         right label gain what it saves"
            .into()
    })
}
