//! What the buyer is told that its terms say, and make public.

use zkv_core::market::Contract;
use zkv_quality::PayoffRule;
use zkv_tables::{Column, Role};

use crate::TermsOptions;

/// More numeric columns than this are counted, not named.
const LISTED_NUMBERS: usize = 12;

/// What became of each column. The plain numbers share one line.
pub fn columns(columns: &[Column]) -> Vec<String> {
    let (numbers, others): (Vec<_>, Vec<_>) = columns.iter().partition(|column| column.role == Role::Number);
    let mut lines: Vec<String> = others.iter().map(ToString::to_string).collect();
    let names: Vec<String> = numbers.iter().map(|column| format!("{:?}", column.name)).collect();
    match &names[..] {
        [] => {}
        [first, .., last] if names.len() > LISTED_NUMBERS => {
            lines.push(format!("the other {}, from {first} to {last}: numbers", names.len()));
        }
        [only] => lines.push(format!("{only}: a number")),
        _ => lines.push(format!("{}: numbers", names.join(", "))),
    }
    lines
}

/// The kinds of fact that become public besides those of the columns.
pub fn beyond_columns(contract: &Contract, options: &TermsOptions, rows: usize) -> Vec<String> {
    let mut facts = vec![format!("that the file has {rows} rows")];
    facts.extend(contract.terms.axes.map(|axes| format!("the number of axes, {axes}, but not the axes")));
    facts.push("the budget, the tables and depth, a rough size of the market, and your public key".into());
    let payoff = match options.payoff {
        PayoffRule::Balanced => {
            "the table of payoffs, whose rounded weights show roughly each class's share of your rows"
        }
        _ => "the table of payoffs",
    };
    let optional = [
        (contract.payoff().is_some(), payoff),
        (options.currency.is_some(), "the currency"),
        (options.buyer.is_some(), "your name"),
        (options.title.is_some(), "the market's title"),
        (options.key.is_some(), "that this market and the others under your key have one buyer"),
        (options.operator.is_some(), "the operator's public key"),
        (options.invited.is_some(), "who is invited, and with how many rows, even if they do not take part"),
    ];
    facts.extend(optional.into_iter().filter(|(is_used, _)| *is_used).map(|(_, fact)| fact.to_owned()));
    facts
}
