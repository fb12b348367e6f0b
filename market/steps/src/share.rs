//! A provider's part in a proved market.

use zkv_core::market::{PartyName, Receipt, Statement};
use zkv_core::valuation;

/// What one provider's rows were worth, and what it is owed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Share {
    /// The provider.
    pub name: PartyName,
    /// Its number of rows.
    pub rows: usize,
    /// The sum of its rows' integer scores.
    pub total: i64,
    /// The sum of its rows' Shapley values.
    pub value: f64,
    /// Its payout, in the budget's unit.
    pub payout: u64,
}

impl Share {
    pub(crate) fn of(receipt: &Receipt, statement: &Statement, pool: u64) -> Self {
        Self::new(receipt.name.clone(), receipt.scores.len(), receipt.total(), statement, pool)
    }

    #[doc(hidden)]
    pub fn new(name: PartyName, rows: usize, total: i64, statement: &Statement, pool: u64) -> Self {
        Self {
            name,
            rows,
            total,
            value: statement.shapley_value(total),
            payout: valuation::payout(total, pool, statement.terms().budget),
        }
    }

    /// Its part of the pool, in per cent.
    #[doc(hidden)]
    pub fn percent(&self, pool: u64) -> f64 {
        100.0 * self.total.max(0) as f64 / pool.max(1) as f64
    }
}
