//! The operator's page: payouts, value by provider, copies, and time by module.

use std::time::Duration;

use zkv_kernels::Module;
use zkv_quality::Repeats;

use super::html::{Html, bar, headline, market, page, remark, section, table, text};
use super::{Tally, classes, grouped};
use crate::{Proved, Share};

/// The text of `report.html`.
pub fn operator(proved: &Proved, tallies: &[Tally], times: &[(Module, Duration)]) -> String {
    let Proved { statement, pool, shares, .. } = proved;
    let contract = statement.contract();
    let figures = [
        ("paid out", contract.show(statement.terms().budget - proved.unspent())),
        ("providers", grouped(shares.len())),
        ("proof", format!("{:.2} MB", proved.proof_bytes as f64 / 1e6)),
        ("to prove and verify", format!("{:.2} s", proved.elapsed.as_secs_f64())),
    ];
    let payout = |(share, spread): (&Share, &Option<f64>)| {
        let spread = spread.map(|spread| format!("±\u{a0}{:.2}", 100.0 * spread)).unwrap_or_default();
        let percent = format!("{:.2}%", share.percent(*pool));
        vec![
            text(&share.name),
            text(grouped(share.rows)),
            text(percent),
            text(spread),
            text(contract.show(share.payout)),
        ]
    };
    let axis = shares.iter().fold((0f64, 0f64), |(least, most), s| (least.min(s.value), most.max(s.value)));
    let value = |share: &Share| {
        let (all, each) = (format!("{:.6}", share.value), format!("{:.2e}", share.value / share.rows as f64));
        vec![text(&share.name), text(each), text(all), bar(share.value, axis)]
    };
    let longest = times.iter().map(|(_, time)| time.as_secs_f64()).fold(0.0, f64::max);
    let time = |(module, time): &(Module, Duration)| {
        let seconds = time.as_secs_f64();
        vec![text(module), text(format!("{seconds:.3}")), bar(seconds, (0.0, longest))]
    };
    let copies = |(share, Repeats { exact, unusual, .. }): (&Share, &Repeats)| {
        let counts = [exact.own, exact.buyer, exact.others].map(|count| text(grouped(count)));
        [text(&share.name)]
            .into_iter()
            .chain(counts)
            .chain([text(if *unusual { "yes" } else { "no" })])
            .collect()
    };
    let unspent = contract.show(proved.unspent());
    let unit = if contract.currency().is_some() {
        "Payouts are"
    } else {
        "Payouts are in the budget's smallest unit,"
    };
    let spreads = if statement.terms().tables > 1 && proved.spreads.iter().all(Option::is_none) {
        "The spreads are left out, since they need every row at once, which a cluster's client holds only for a \
         small market that it uploads. zkv screen gives them."
    } else {
        "The spread is the standard deviation that the share would have over other seeds, in points. Four times \
         the tables would halve it."
    };
    page(
        "Market report",
        [
            remark("For the operator only: it shows every provider's total, which the proof hides."),
            headline(&figures),
            proved.notices.iter().map(|notice| remark(format!("Warning: {notice}."))).collect(),
            section(
                "Payouts",
                [
                    table(
                        &["Provider", "Rows", "Share", "Spread", "Payout"],
                        shares.iter().zip(&proved.spreads).map(payout),
                    ),
                    remark(format!("{unit} rounded down. Unspent: {unspent}.")),
                    remark(spreads),
                ],
            ),
            section(
                "Value by provider",
                [
                    table(&["Provider", "Mean of a row", "All rows", ""], shares.iter().map(value)),
                    remark(
                        "Shapley value: what the rows add to the payoff on the buyer's rows. A negative total is paid nothing.",
                    ),
                ],
            ),
            match tallies {
                [] => left_out("Value by class", "an earlier release submitted the job"),
                _ => classes::section(statement, tallies),
            },
            match proved.repeats[..] {
                [] => left_out(
                    "Exact copies",
                    "a program or an earlier release submitted the job. zkv screen finds them",
                ),
                _ => section(
                    "Exact copies",
                    [
                        table(
                            &[
                                "Provider",
                                "Of its own rows",
                                "Of the buyer's",
                                "Of other providers'",
                                "Unusual",
                            ],
                            shares.iter().zip(&proved.repeats).map(copies),
                        ),
                        remark(
                            "Unusual means over twice what the other parties' rows suggest. This is advice, and is not \
                         proved. zkv screen also finds near copies, and shows what they earn.",
                        ),
                    ],
                ),
            },
            section("Time by module", [table(&["Module", "Seconds", ""], times.iter().map(time))]),
            market(statement, *pool),
        ],
    )
}

/// A section that a cluster's result has nothing for.
fn left_out(title: &'static str, reason: &str) -> Html {
    section(title, [remark(format!("This is left out, since {reason}."))])
}
