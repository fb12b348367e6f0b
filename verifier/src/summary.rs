//! What a valid proof proves, for people and for programs.

use serde_json::{Value, json};
use zkv_core::Verified;
use zkv_core::beacon::Round;
use zkv_core::market::Statement;

use crate::payouts::Payouts;

const MEANING: &str = "\
This proof shows that:
  - the holder of the buyer's key signed these terms and this roster of commitments;
  - the hash tables follow from that signed statement, so the operator chose nothing;
  - each provider's committed scores are the LSH-Shapley values of its committed rows and labels,
    against the buyer's committed rows and labels;
  - the pool is the sum of the providers' non-negative totals;
  - in format 2, a voucher that passes has its provider's true total.
It does not show:
  - that this is the market you have in mind: compare the fingerprint with the buyer's;
  - that any party's rows are real, or its own, or not copies of each other;
  - that the buyer sealed only once, unless the roster was published before a beacon's value existed;
  - that the operator kept the rows secret, or that anybody was paid.";

/// Spells out the characters that a terminal would obey, since a proof's texts come from strangers.
pub fn harmless(line: &str) -> String {
    let spell = |c: char| if "\\\"'".contains(c) { c.to_string() } else { c.escape_debug().to_string() };
    line.chars().map(spell).collect()
}

/// The whole bits of security, rounded down.
fn security_bits(verified: &Verified) -> u32 {
    verified.soundness.bits as u32
}

/// What is known of the value of the beacon.
fn beacon_verdict(statement: &Statement) -> String {
    match (statement.checked_round(), statement.broken_round()) {
        (Some(round), _) => format!("checked: it is that round's signature, of {}", round.time_text()),
        (None, Some(_)) => {
            "unchecked: it is NOT that round's signature, so the buyer may have chosen it".into()
        }
        (None, None) => "unchecked: compare it with the beacon's own record".into(),
    }
}

pub fn text(verified: &Verified, payouts: Option<&Payouts>, explain: bool) -> String {
    let Verified { statement, pool, soundness, .. } = verified;
    let (roster, terms) = (statement.roster(), statement.terms());
    let mut lines = vec![
        "VALID".to_owned(),
        format!("fingerprint  {}", statement.fingerprint()),
        format!("buyer's key  {}", terms.buyer_key),
        format!("seed         {}", statement.seed()),
    ];
    if let Some(beacon) = &terms.beacon {
        lines.push(format!("roster hash  {}", roster.hash()));
        lines.push(format!("beacon       {} from {}", hex::encode(statement.entropy()), harmless(beacon)));
        lines.push(format!("             {}", beacon_verdict(statement)));
    }
    lines.extend([
        format!("valuation    LSH-Shapley, {} tables of depth {}", terms.tables, terms.depth),
        format!("data         {}", terms.schema.outline(terms.axes)),
        format!("rows         {} training, {} validation", roster.training_rows(), roster.validation_rows()),
        format!("budget       {}", terms.budget),
        format!("pool         {pool}"),
        format!("security     {} bits", security_bits(verified)),
        format!("format       {}", statement.format().version()),
        format!("\n{:>11}  provider", "rows"),
    ]);
    lines.extend(roster.providers.iter().map(|p| format!("{:>11}  {}", p.party.rows, p.party.name)));
    lines.extend(payouts.map(Payouts::text));
    if explain {
        lines.push(format!("\n{MEANING}\n"));
        lines.push(
            "Soundness: a false claim survives a step with probability 2^-bits for each hash query.".into(),
        );
        lines.push(format!("{:>7}  step: bound", "bits"));
        lines.extend(soundness.terms.iter().map(|t| format!("{:>7.1}  {}: {}", t.bits, t.name, t.theorem)));
    }
    lines.join("\n") + "\n"
}

pub fn json(verified: &Verified, payouts: Option<&Payouts>, explain: bool) -> Value {
    let Verified { statement, pool, soundness, .. } = verified;
    let (roster, terms) = (statement.roster(), statement.terms());
    let providers = roster.providers.iter().map(|p| json!({ "name": p.party.name, "rows": p.party.rows }));
    let (value, round) = (hex::encode(statement.entropy()), statement.checked_round());
    let broken = statement.broken_round().is_some();
    let beacon = |name| json!({ "name": name, "value": value, "checked": round.is_some(), "broken": broken, "time": round.map(Round::time_text) });
    let mut object = json!({
        "valid": true,
        "fingerprint": statement.fingerprint(),
        "format": statement.format().version(),
        "terms_hash": terms.hash(),
        "seed": statement.seed(),
        "buyer_key": terms.buyer_key,
        "roster_hash": roster.hash(),
        "beacon": terms.beacon.as_ref().map(beacon),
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
        "budget": terms.budget.to_string(),
        "pool": pool.to_string(),
        "security_bits": security_bits(verified),
    });
    if let Some(payouts) = payouts {
        (object["payouts"], object["whole_pool"]) = (payouts.json(), payouts.is_whole().into());
    }
    if explain {
        let terms = soundness.terms.iter();
        object["soundness"] =
            terms.map(|t| json!({ "name": t.name, "bits": t.bits, "theorem": t.theorem })).collect();
    }
    object
}
