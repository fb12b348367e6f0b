//! A provider's page: its payout, its values, its lowest rows, and the three checks.

use super::classes::{self, Tally};
use super::html::{Html, column, element, headline, market, page, remark, section, table, text};
use super::{Account, grouped};
use crate::check::CHECKS;
use crate::wording::shell_word;

const LOWEST_ROWS: usize = 10;
const BINS: i128 = 40;

/// On whose word a page rests.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Assurance {
    /// The operator wrote it.
    Operator,
    /// The provider's own checks passed.
    Checked,
}

impl Account<'_> {
    /// The text of `NAME.report.html`.
    pub fn html(&self, assurance: Assurance) -> String {
        let share = self.share;
        let contract = self.statement.contract();
        let budget = contract.show(contract.terms.budget);
        let classes = classes::tally(self.statement, [(self.scores, self.labels)]);
        let figures = [
            ("payout", contract.show(share.payout)),
            ("of the budget", format!("{:.2}%", share.percent(self.pool))),
            ("rows", grouped(share.rows)),
            ("Shapley value", format!("{:.4}", share.value)),
        ];
        let sum = format!(
            "Payout = budget {budget} × your total score {} ÷ pool {}, rounded down and never below zero.",
            share.total, self.pool
        );
        page(
            &format!("Report for {}", share.name),
            [
                headline(&figures),
                remark(sum),
                self.checks(assurance),
                self.distribution(),
                classes::section(self.statement, &classes),
                self.lowest_rows(&classes),
                market(self.statement, self.pool),
            ],
        )
    }

    fn checks(&self, assurance: Assurance) -> Html {
        let checked = assurance == Assurance::Checked;
        let result = if checked { "✓\u{a0}passed" } else { "yours to run" };
        let row = |(name, claim): &(&str, &str)| vec![text(format!("{name}: {claim}")), text(result)];
        let mut parts = vec![table(&["Check", "Result"], CHECKS.iter().map(row))];
        if checked {
            parts.push(remark(
                "These checks are of the market that you joined only if zkv check was given --commitment.",
            ));
        } else {
            let receipt = shell_word(format!("{}.receipt", self.share.name));
            let command = format!(
                "zkv check {receipt} --proof proof.zkv --commitment YOUR-COMMITMENT --data YOUR-FILE --report checked.html"
            );
            parts.push(remark(
                "The operator wrote this page. To rely on nobody's word, make it again yourself:",
            ));
            parts.push(element("pre", text(command)));
        }
        section("The three checks", parts)
    }

    fn distribution(&self) -> Html {
        let (start, width, counts) = histogram(self.scores);
        let tallest = counts.iter().copied().max().unwrap_or(1) as f64;
        let edge = |bin: usize| start + width * bin as i128;
        let label = |bin: usize| format!("{:.2e}", edge(bin) as f64 * self.statement.shapley_value(1));
        let columns = counts.iter().enumerate().map(|(bin, &count)| {
            // A lone outlier must stay visible.
            let height = if count == 0 { 0.0 } else { (count as f64 / tallest).max(0.01) };
            column(height, edge(bin) < 0, format!("{count} from {} to {}", label(bin), label(bin + 1)))
        });
        let ends = [label(0), "value of a row".into(), label(counts.len())];
        let negative = self.scores.iter().filter(|&&score| score < 0).count();
        let caption = format!(
            "Rows with a negative value, in orange: {} of {}. Rows in the tallest bar: {}.",
            grouped(negative),
            grouped(self.scores.len()),
            grouped(tallest as usize)
        );
        let chart = element("div class=histogram role=img aria-label=Histogram", columns.collect());
        let axis = element("div class=axis", ends.iter().map(|end| element("span", text(end))).collect());
        section("Your rows' values", [chart, axis, remark(caption)])
    }

    fn lowest_rows(&self, classes: &[Tally]) -> Html {
        let mut lowest: Vec<(i64, usize)> = self.scores.iter().copied().zip(0..).collect();
        if lowest.len() > LOWEST_ROWS {
            lowest.select_nth_unstable(LOWEST_ROWS);
            lowest.truncate(LOWEST_ROWS);
        }
        lowest.sort_unstable();
        let id = (!self.ids.is_empty()).then_some("ID");
        let headings = Vec::from_iter(["Row"].into_iter().chain(id).chain(["Class", "Value", ""]));
        let row = |(score, row): (i64, usize)| {
            let class = usize::from(self.labels[row]);
            let is_odd = score < 0 && classes[class].is_mostly_valued();
            let cells = [
                text(&self.statement.terms().schema.classes[class]),
                text(format!("{:.3e}", self.statement.shapley_value(score))),
                text(if is_odd { "may be a wrong label" } else { "" }),
            ];
            [text(row + 1)].into_iter().chain(self.ids.get(row).map(text)).chain(cells).collect()
        };
        let advice = "Row 1 is the first row of data.";
        section("Your lowest rows", [table(&headings, lowest.into_iter().map(row)), remark(advice)])
    }
}

/// The first bin's start, the bins' width, and their counts. No bin straddles zero.
fn histogram(scores: &[i64]) -> (i128, i128, Vec<usize>) {
    let (least, most) = scores.iter().fold((0, 0), |(least, most), &s| (s.min(least), s.max(most)));
    let width = (i128::from(most) - i128::from(least)) / BINS + 1;
    let bin = |score: i64| i128::from(score.div_euclid(width as i64));
    let first = bin(least);
    let mut counts = vec![0; (bin(most) - first + 1) as usize];
    for &score in scores {
        counts[(bin(score) - first) as usize] += 1;
    }
    (first * width, width, counts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bins_meet_at_zero_and_hold_every_row() {
        assert_eq!(histogram(&[0, 0]), (0, 1, vec![2]));
        let (start, width, counts) = histogram(&[-1, 0, 2, 98]);
        assert_eq!((start, width, &counts[..2], counts.len()), (-3, 3, &[1, 2][..], 34));
        assert_eq!(histogram(&[i64::MIN, i64::MAX]).2.iter().sum::<usize>(), 2);
    }
}
