//! What several commands print of a market's terms and roster, as text and as JSON.

use serde_json::{Value, json};
use zkv_core::internal::text::harmless_line;
use zkv_steps::internal::{name_list, named_operator};

use crate::{Contract, Currency, Lineup, PartyName, Payoff};

/// An amount as money, or else in the smallest unit with no mark, as scripts read it.
pub fn amount(currency: Option<&Currency>, amount: u64) -> String {
    currency.map_or_else(|| amount.to_string(), |currency| currency.show(amount))
}

/// A share's spread over seeds, in points.
pub fn spread(spread: Option<f64>) -> String {
    spread.map_or("-".into(), |spread| format!("±{:.2}", 100.0 * spread))
}

/// A list of names on one line, unless it is empty.
pub fn names(names: &[PartyName]) -> Option<String> {
    (!names.is_empty()).then(|| name_list(names))
}

/// What `zkv send` must be told of the operator under these terms.
pub fn operator_option(contract: &Contract) -> &'static str {
    if named_operator(contract).is_some() { "" } else { " --to OPERATOR-KEY" }
}

/// A line for each fact that there is, under its heading.
pub fn facts<'a>(facts: impl IntoIterator<Item = (&'a str, Option<String>)>) -> String {
    let lines = facts
        .into_iter()
        .filter_map(|(heading, fact)| Some(format!("{heading:<13}{}", harmless_line(&fact?))));
    Vec::from_iter(lines).join("\n")
}

/// What a party should compare with what was agreed.
pub fn terms(contract: &Contract) -> String {
    let terms = &contract.terms;
    let clauses = contract.clauses.as_ref();
    let time = terms.round().map(|round| format!(", at {}", round.time_text())).unwrap_or_default();
    let outline = terms.schema.outline(terms.axes);
    let invited = clauses.and_then(|clauses| clauses.invited.as_ref());
    facts([
        ("terms hash", Some(contract.hash().to_string())),
        ("title", clauses.and_then(|clauses| clauses.title.clone())),
        ("buyer", clauses.and_then(|clauses| clauses.buyer.clone())),
        ("budget", Some(amount(contract.currency(), terms.budget))),
        ("valuation", Some(format!("{outline}, {} tables of depth {}", terms.tables, terms.depth))),
        ("payoff", contract.payoff().map(|payoff| payoff.describe(&terms.schema.classes))),
        ("beacon", terms.beacon.as_ref().map(|name| format!("{name:?}{time}"))),
        ("operator", named_operator(contract).map(String::from)),
        ("invited", invited.map(|invited| format!("{} by name, and nobody else", invited.len()))),
    ])
}

/// The same as a JSON object, to which `more` is added. Amounts are in the smallest unit.
pub fn terms_json(contract: &Contract, more: Value) -> Value {
    let terms = &contract.terms;
    let clauses = contract.clauses.as_ref();
    let object = json!({
        "terms_hash": contract.hash(),
        "market_id": clauses.map(|clauses| clauses.id),
        "title": clauses.map(|clauses| &clauses.title),
        "buyer": clauses.map(|clauses| &clauses.buyer),
        "buyer_key": terms.buyer_key,
        "budget": terms.budget.to_string(),
        "currency": contract.currency().map(Currency::code),
        "tables": terms.tables,
        "depth": terms.depth,
        "classes": terms.schema.classes,
        "payoff": contract.payoff().map(Payoff::rows),
        "beacon_name": terms.beacon,
        "operator": named_operator(contract),
        "invited": clauses.map(|clauses| &clauses.invited),
    });
    merged(object, more)
}

/// The terms and the roster as a JSON object, to which `more` is added.
pub fn roster_json(lineup: &Lineup, more: Value) -> Value {
    let providers = lineup.roster().providers.iter().map(|provider| &provider.party);
    let roster = json!({
        "roster_hash": lineup.first_hash(),
        "providers": Value::from_iter(providers.map(|party| json!({ "name": party.name, "rows": party.rows }))),
        "dropped": lineup.dropped(),
    });
    terms_json(lineup.contract(), merged(roster, more))
}

/// A path as JSON, which has only Unicode.
pub fn path(path: &std::path::Path) -> Value {
    path.to_string_lossy().into()
}

fn merged(mut object: Value, more: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut object, more) {
        fields.extend(more);
    }
    object
}
