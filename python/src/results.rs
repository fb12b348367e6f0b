//! The steps' results as JSON, from which the package makes its classes. Python's integers hold any of these.

use serde_json::{Value, json};
use zkv_core::market::{Lineup, Statement};
use zkv_quality::Copies;
use zkv_steps::internal::round_url;
use zkv_steps::{
    Checked, Committed, Contradicted, Notice, Offered, Proved, RosterCheck, Screened, Screening, Sealed,
    Share,
};

use crate::error::{Notices, notices};

/// A result's fields, some lists of rows' values as little-endian doubles, and the notices.
pub type Answer = (String, Vec<Vec<u8>>, Notices);

pub fn answer(fields: Value, told: &[Notice]) -> Answer {
    with_values(fields, &[], told)
}

pub fn with_values(fields: Value, values: &[Vec<f64>], told: &[Notice]) -> Answer {
    let bytes = |values: &Vec<f64>| values.iter().flat_map(|value| value.to_le_bytes()).collect();
    (fields.to_string(), values.iter().map(bytes).collect(), notices(told))
}

pub fn offered(offered: &Offered) -> Value {
    let contract = &offered.contract;
    json!({
        "terms_hash": contract.hash(),
        "market_id": contract.clauses.as_ref().map(|clauses| clauses.id.to_string()),
        "rows": offered.rows,
        "budget": contract.terms.budget,
        "currency": contract.currency(),
        "tables": contract.terms.tables,
        "depth": contract.terms.depth,
        "classes": contract.terms.schema.classes,
        "payoff": contract.payoff(),
        "columns": offered.columns,
        "disclosure": offered.disclosure,
    })
}

pub fn committed(committed: &Committed) -> Value {
    let contract = &committed.contract;
    let clauses = contract.clauses.as_ref();
    let classes = &contract.terms.schema.classes;
    let row = |Contradicted { row, id, label, likelier, support, .. }: &Contradicted| json!({ "row": row, "id": id, "label": label, "likelier": likelier, "support": support });
    json!({
        "name": committed.commitment.party.name,
        "rows": committed.commitment.party.rows,
        "terms_hash": contract.hash(),
        "buyer": clauses.and_then(|clauses| clauses.buyer.as_ref()),
        "title": clauses.and_then(|clauses| clauses.title.as_ref()),
        "budget": contract.terms.budget,
        "currency": contract.currency(),
        "payoff": contract.payoff(),
        "class_counts": Vec::from_iter(classes.iter().zip(&committed.class_counts)),
        "contradicted": committed.contradicted.iter().map(row).collect::<Value>(),
    })
}

/// What a party compares of a roster, before or after the seal.
pub fn roster(lineup: &Lineup, statement: Option<&Statement>) -> Value {
    json!({
        "fingerprint": statement.map(Statement::fingerprint),
        "roster_hash": lineup.first_hash(),
        "dropped": lineup.dropped(),
    })
}

pub fn sealed(sealed: &Sealed) -> Value {
    let parties = sealed.roster.providers.iter().map(|provider| &provider.party);
    let mut fields = roster(&sealed.lineup, sealed.statement.as_ref());
    fields["rows"] = parties.map(|party| json!([party.name, party.rows])).collect();
    fields["format"] = sealed.format.version().into();
    fields["beacon_url"] = round_url(&sealed.roster.terms).filter(|_| sealed.statement.is_none()).into();
    fields
}

pub fn payouts(statement: &Statement, pool: u64, shares: &[Share]) -> Value {
    let by_name = |figure: fn(&Share) -> Value| {
        Value::from_iter(shares.iter().map(|share| json!([share.name, figure(share)])))
    };
    json!({
        "fingerprint": statement.fingerprint(),
        "budget": statement.terms().budget,
        "currency": statement.contract().currency(),
        "pool": pool,
        "rows": by_name(|share| share.rows.into()),
        "totals": by_name(|share| share.total.into()),
        "payouts": by_name(|share| share.payout.into()),
    })
}

pub fn proved(proved: &Proved, earlier: &[Notice]) -> Answer {
    let mut fields = payouts(&proved.statement, proved.pool, &proved.shares);
    fields["unspent"] = proved.unspent().into();
    fields["spreads"] =
        json!(Vec::from_iter(proved.shares.iter().map(|share| &share.name).zip(&proved.spreads)));
    answer(fields, &[earlier, &proved.notices].concat())
}

/// Each row's Shapley value.
pub fn values(checked: &Checked) -> Vec<f64> {
    checked.scores.iter().map(|&score| checked.statement.shapley_value(score)).collect()
}

pub fn checked(
    statement: &Statement,
    pool: u64,
    share: &Share,
    roster: Option<&RosterCheck>,
    ids: &[String],
) -> Value {
    json!({
        "name": share.name,
        "fingerprint": statement.fingerprint(),
        "rows": share.rows,
        "total": share.total,
        "pool": pool,
        "budget": statement.terms().budget,
        "currency": statement.contract().currency(),
        "payout": share.payout,
        "dropped": statement.dropped(),
        "removed": roster.map(|roster| &roster.removed),
        "seen_before_round": roster.and_then(|roster| roster.seen_before_round),
        "ids": ids,
    })
}

pub fn screened(Screened { providers, notices, .. }: &Screened) -> Answer {
    let provider =
        |Screening { name, rows, finding, share, spread, share_without_copies, .. }: &Screening| {
            let copies =
                |copies: Copies| json!({ "own": copies.own, "buyer": copies.buyer, "others": copies.others });
            json!({
                "name": name,
                "rows": rows,
                "suspect": finding.is_suspect(),
                "exact": copies(finding.exact),
                "near": copies(finding.near),
                "copies": finding.copies,
                "share": share,
                "spread": spread,
                "share_without_copies": share_without_copies,
            })
        };
    answer(providers.iter().map(provider).collect(), notices)
}
