//! What the page shows of the terms, of a market's state and of a payout. `page/types.d.ts` has the same shapes.

use serde_json::{Value, json};
use zkv_core::market::{Contract, JsonFile, Statement};
use zkv_hub_client::{Outcome, Status};
use zkv_steps::Vouched;
use zkv_steps::internal::VOUCHER_CHECKS;
use zkv_verify::internal::{Audit, payoff_in_words};

use crate::wording;

fn terms(contract: &Contract) -> Value {
    let schema = &contract.terms.schema;
    let clauses = contract.clauses.as_ref();
    let columns = schema.measured().chunk_by(|one, next| one.column == next.column).map(|features| {
        let categories = Vec::from_iter(features.iter().filter_map(|feature| feature.category.as_ref()));
        json!({ "name": features[0].column, "categories": categories })
    });
    json!({
        "hash": contract.hash(),
        "title": clauses.map(|clauses| &clauses.title),
        "buyer": clauses.map(|clauses| &clauses.buyer),
        "buyer_key": contract.terms.buyer_key,
        "operator": clauses.map(|clauses| &clauses.operator),
        "invited": clauses.and_then(|clauses| clauses.invited.as_deref()).unwrap_or_default(),
        "budget": money(contract, contract.terms.budget),
        "payoff": payoff_in_words(contract),
        "columns": Value::from_iter(columns),
        "label": schema.label,
        "classes": schema.classes,
        "is_binned": schema.edges().is_some(),
        "beacon": contract.terms.beacon,
        "round": contract.terms.round().map(|round| round.time_text()),
    })
}

fn money(contract: &Contract, amount: u64) -> String {
    contract.show(amount) + if contract.currency().is_some() { "" } else { " units" }
}

pub fn status(status: &Status) -> Value {
    let mut view = json!(status);
    view["terms"] = terms(&status.contract);
    view["contract"] = status.contract.to_json().into();
    view["notices"] = wording::notices(&status.notices);
    view
}

pub fn payout(outcome: &Outcome, has_receipt: bool) -> Value {
    let Vouched { statement, pool, share, roster, notices, .. } = &outcome.vouched;
    let contract = statement.contract();
    json!({
        "name": share.name,
        "rows": share.rows,
        "money": money(contract, share.payout),
        "is_nothing": share.payout == 0,
        "percent": share.percent(*pool),
        "total": share.total.to_string(),
        "pool": pool.to_string(),
        "checks": VOUCHER_CHECKS,
        "saw_roster": roster.is_some(),
        "seen_before_round": outcome.seen_before_round,
        "has_receipt": has_receipt,
        "notices": wording::notices(notices),
        "market": market(statement),
    })
}

pub fn audit(audit: &Audit) -> Value {
    json!({ "market": market(&audit.verified().statement), "warnings": audit.warnings() })
}

fn market(statement: &Statement) -> Value {
    let parties = statement.roster().providers.iter().map(|provider| &provider.party);
    let is_unchecked = statement.terms().beacon.is_some() && statement.checked_round().is_none();
    json!({
        "terms": terms(statement.contract()),
        "fingerprint": statement.fingerprint(),
        "providers": Value::from_iter(parties.map(|party| json!({ "name": party.name, "rows": party.rows }))),
        "dropped": statement.dropped(),
        "unchecked_value": is_unchecked.then(|| hex::encode(statement.entropy())),
    })
}
