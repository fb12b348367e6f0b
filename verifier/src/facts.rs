//! What a valid proof proves, for programs.

use serde_json::{Value, json};
use zkv_core::beacon::Round;
use zkv_core::market::{Currency, Invitation, Payoff, Statement};
use zkv_core::soundness::Soundness;

use crate::audit::Audit;
use crate::payouts::Payment;

impl Audit {
    /// What `zkv-verify --json` prints. Amounts are in the smallest unit.
    pub fn json(&self) -> Value {
        let verified = self.verified();
        let statement = &verified.statement;
        let roster = statement.roster();
        let terms = statement.terms();
        let contract = statement.contract();
        let clauses = contract.clauses.as_ref();
        let providers =
            roster.providers.iter().map(|p| json!({ "name": p.party.name, "rows": p.party.rows }));
        let mut object = json!({
            "valid": true,
            "fingerprint": statement.fingerprint(),
            "format": statement.format().version(),
            "terms_hash": contract.hash(),
            "seed": statement.seed(),
            "buyer_key": terms.buyer_key,
            "roster_hash": statement.lineup().first_hash(),
            "beacon": beacon(statement),
            "market_id": clauses.map(|clauses| clauses.id.to_string()),
            "buyer": clauses.and_then(|clauses| clauses.buyer.as_ref()),
            "title": clauses.and_then(|clauses| clauses.title.as_ref()),
            "operator": clauses.and_then(|clauses| clauses.operator.as_ref()),
            "invited": clauses.and_then(|clauses| clauses.invited.as_deref()).map(invited),
            "currency": contract.currency().map(Currency::code),
            "currency_decimals": contract.currency().map(Currency::decimals),
            "payoff": payoff(statement),
            "tables": terms.tables,
            "depth": terms.depth,
            "axes": terms.axes,
            "features": terms.features(),
            "centre": terms.schema.centre(),
            "scale": terms.schema.scale(),
            "distance": terms.schema.distance().to_string(),
            "classes": terms.schema.classes,
            "edges": terms.schema.edges(),
            "validation_rows": roster.validation_rows(),
            "providers": providers.collect::<Value>(),
            "dropped": statement.dropped(),
            "budget": terms.budget.to_string(),
            "pool": verified.pool.to_string(),
            "security_bits": security_bits(&verified.soundness),
        });
        if let Some(removal) = self.removal() {
            object["removed"] = json!(removal.names);
            object["same_planes"] = removal.keeps_planes.into();
        }
        if let Some(payouts) = self.payouts() {
            object["payouts"] = payouts.payments().map(payment).collect();
            object["whole_pool"] = payouts.is_whole().into();
        }
        object
    }
}

/// The whole bits of security, rounded down.
pub fn security_bits(soundness: &Soundness) -> u32 {
    soundness.bits as u32
}

/// Each term of the soundness error.
pub fn soundness(soundness: &Soundness) -> Value {
    soundness.terms.iter().map(|t| json!({ "name": t.name, "bits": t.bits, "theorem": t.theorem })).collect()
}

fn beacon(statement: &Statement) -> Option<Value> {
    Some(json!({
        "name": statement.terms().beacon.as_ref()?,
        "value": hex::encode(statement.entropy()),
        "checked": statement.checked_round().is_some(),
        "broken": statement.broken_round().is_some(),
        "time": statement.checked_round().map(Round::time_text),
    }))
}

/// Accuracy's table is the identity, which is left out where there are more classes than any table may have.
fn payoff(statement: &Statement) -> Option<Vec<Vec<i32>>> {
    if let Some(payoff) = statement.payoff() {
        return Some(payoff.rows());
    }
    let classes = statement.terms().schema.classes.len();
    let row = |label| (0..classes).map(|truth| i32::from(label == truth)).collect();
    (classes <= Payoff::MAX_CLASSES).then(|| (0..classes).map(row).collect())
}

fn invited(invitations: &[Invitation]) -> Value {
    invitations.iter().map(|invitation| json!({ "name": invitation.name, "rows": invitation.rows })).collect()
}

fn payment(Payment { name, total, payout }: &Payment) -> Value {
    json!({ "name": name, "total": total.to_string(), "payout": payout.to_string() })
}
