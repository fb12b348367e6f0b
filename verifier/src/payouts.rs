//! The payouts that vouchers show.

use std::collections::BTreeMap;

use zkv_core::internal::text::csv_name;
use zkv_core::market::{Currency, PartyName};
use zkv_core::{Verified, valuation};

/// What a good voucher shows.
pub struct Payment {
    /// The provider.
    pub name: PartyName,
    /// The sum of its scores.
    pub total: i64,
    /// What it is owed, in the budget's smallest unit.
    pub payout: u64,
}

/// The payments of a market's good vouchers.
#[derive(Clone, Copy)]
pub struct Payouts<'a> {
    verified: &'a Verified,
    by_index: &'a BTreeMap<usize, Payment>,
}

impl<'a> Payouts<'a> {
    pub(crate) fn new(verified: &'a Verified, by_index: &'a BTreeMap<usize, Payment>) -> Self {
        Self { verified, by_index }
    }

    /// Each of them, in the roster's order.
    pub fn payments(self) -> impl ExactSizeIterator<Item = &'a Payment> {
        self.by_index.values()
    }

    /// Their payouts together.
    pub fn paid(self) -> u64 {
        self.payments().map(|payment| payment.payout).sum()
    }

    /// The part of the pool that belongs to providers whose vouchers are not here.
    pub fn unaccounted(self) -> u64 {
        let totals = Vec::from_iter(self.payments().map(|payment| payment.total));
        self.verified.pool - valuation::pool(&totals)
    }

    /// Whether nobody else is owed anything.
    pub fn is_whole(self) -> bool {
        self.unaccounted() == 0
    }

    /// The providers whose vouchers are not here.
    pub fn absent(self) -> Vec<PartyName> {
        let providers = self.verified.statement.roster().providers.iter().enumerate();
        let absent = providers.filter(|(index, _)| !self.by_index.contains_key(index));
        absent.map(|(_, provider)| provider.party.name.clone()).collect()
    }

    /// The payment list. `payout` is always in the smallest unit, and a currency adds it again as money.
    pub fn csv(self) -> String {
        let currency = self.verified.statement.contract().currency();
        let mut list = String::from("name,total,payout");
        if currency.is_some() {
            list += ",amount,currency";
        }
        for Payment { name, total, payout } in self.payments() {
            list += &format!("\n{},{total},{payout}", csv_name(name.as_str()));
            if let Some(currency) = currency {
                list += &format!(",{},{}", bare_amount(currency, *payout), currency.code());
            }
        }
        list + "\n"
    }
}

/// Money as a bank's import takes it: `1724.07`.
fn bare_amount(currency: &Currency, amount: u64) -> String {
    currency.show(amount).chars().filter(|&c| c.is_ascii_digit() || c == '.').collect()
}
