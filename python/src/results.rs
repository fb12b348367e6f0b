//! The steps' results as JSON, from which the package makes its classes. Python's integers hold any of these.

use serde_json::{Value, json};
use zkv::{Notice, Proved, Screened, Screening, Share, Statement};

use crate::work::{Notices, notices};

/// A result's fields, some lists of rows' values as little-endian doubles, and the notices.
pub type Answer = (String, Vec<Vec<u8>>, Notices);

pub fn answer(fields: Value, told: &[Notice]) -> Answer {
    with_values(fields, &[], told)
}

pub fn with_values(fields: Value, values: &[Vec<f64>], told: &[Notice]) -> Answer {
    let bytes = |values: &Vec<f64>| values.iter().flat_map(|value| value.to_le_bytes()).collect();
    (fields.to_string(), values.iter().map(bytes).collect(), notices(told))
}

pub fn proved(proved: &Proved, earlier: &[Notice]) -> Answer {
    let by_name = |figure: fn(&Share) -> Value| {
        Value::from_iter(proved.shares.iter().map(|share| json!([share.name, figure(share)])))
    };
    let fields = json!({
        "fingerprint": proved.statement.fingerprint(),
        "budget": proved.statement.terms().budget,
        "pool": proved.pool,
        "unspent": proved.unspent(),
        "rows": by_name(|share| share.rows.into()),
        "totals": by_name(|share| share.total.into()),
        "payouts": by_name(|share| share.payout.into()),
    });
    answer(fields, &[earlier, &proved.notices].concat())
}

pub fn checked(statement: &Statement, pool: u64, share: &Share, ids: &[String]) -> Value {
    json!({
        "name": share.name,
        "fingerprint": statement.fingerprint(),
        "rows": share.rows,
        "total": share.total,
        "pool": pool,
        "budget": statement.terms().budget,
        "payout": share.payout,
        "ids": ids,
    })
}

pub fn screened(Screened { providers, notices, .. }: &Screened) -> Answer {
    let provider = |Screening { name, rows, finding, share, share_without_copies, .. }: &Screening| {
        let copies = |copies: zkv::Copies| json!({ "own": copies.own, "buyer": copies.buyer, "others": copies.others });
        json!({
            "name": name,
            "rows": rows,
            "suspect": finding.is_suspect(),
            "exact": copies(finding.exact),
            "near": copies(finding.near),
            "copies": finding.copies,
            "share": share,
            "share_without_copies": share_without_copies,
        })
    };
    answer(providers.iter().map(provider).collect(), notices)
}
