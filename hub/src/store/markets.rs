//! Markets, their states, and the queues of work that those make.

use std::collections::HashMap;

use rusqlite::{Row, params};
use zkv_core::keys::MarketId;
use zkv_hub_api::{Event, Problem, State};
use zkv_steps::internal::hub::Listing;

use super::{Json, Records, json, now, word};
use crate::fault::{Fault, Result};

/// A market's row. The schema says what each column means.
#[derive(Clone, Debug)]
pub struct MarketRecord {
    pub id: MarketId,
    pub buyer: String,
    pub state: State,
    pub revision: u64,
    pub is_fixed: bool,
    pub due: Option<u64>,
    pub attempts: u32,
    pub failure: Option<String>,
    pub problems: Vec<Problem>,
}

impl MarketRecord {
    fn of(row: &Row) -> rusqlite::Result<Self> {
        Ok(Self {
            id: MarketId(row.get("id")?),
            buyer: row.get("buyer")?,
            state: word(row, "state")?,
            revision: row.get("revision")?,
            is_fixed: row.get("is_fixed")?,
            due: row.get("due")?,
            attempts: row.get("attempts")?,
            failure: row.get("failure")?,
            problems: json(row, "problems")?,
        })
    }

    /// The same in another state, with nothing left of why it was in the last.
    pub fn in_state(self, state: State) -> Self {
        Self { state, due: None, failure: None, problems: Vec::new(), ..self }
    }
}

impl Records<'_> {
    pub fn add_market(&self, id: MarketId, buyer: &str, listing: &Listing) -> Result<()> {
        let sql = "INSERT INTO markets (id, buyer, state, changed) VALUES (?, ?, 'open', ?)";
        self.execute(sql, params![id.0, buyer, now()])?;
        self.execute("INSERT INTO listings VALUES (?, ?)", params![id.0, Json(listing)])?;
        self.add_event(&Event { market: id, buyer: buyer.into(), state: State::Open, time: now() })
    }

    /// The buyer of this ID, even if it has abandoned the market.
    pub fn owner(&self, id: MarketId) -> Result<Option<String>> {
        self.one("SELECT buyer FROM markets WHERE id = ?", [id.0], |row| row.get(0))
    }

    pub fn market(&self, id: MarketId) -> Result<MarketRecord> {
        self.any_market(id)?.ok_or_else(Fault::no_market)
    }

    /// The market, unless it is abandoned or never was.
    pub fn any_market(&self, id: MarketId) -> Result<Option<MarketRecord>> {
        self.one("SELECT * FROM markets WHERE id = ? AND state != 'abandoned'", [id.0], MarketRecord::of)
    }

    pub fn listing_text(&self, id: MarketId) -> Result<String> {
        let sql = "SELECT listing FROM listings WHERE market = ?";
        self.one(sql, [id.0], |row| row.get(0))?.ok_or_else(Fault::no_market)
    }

    pub fn listing(&self, id: MarketId) -> Result<Listing> {
        let sql = "SELECT listing FROM listings WHERE market = ?";
        self.one(sql, [id.0], |row| json(row, "listing"))?.ok_or_else(Fault::no_market)
    }

    /// Stores a changed record. Every change of state comes through here, and queues its webhook.
    pub fn update_market(&self, market: &MarketRecord) -> Result<()> {
        let MarketRecord { id, buyer, state, revision, is_fixed, due, attempts, failure, problems } = market;
        if self.market(*id)?.state != *state {
            let sql = "UPDATE markets SET state = ?, changed = ? WHERE id = ?";
            self.execute(sql, params![state.as_str(), now(), id.0])?;
            self.add_event(&Event { market: *id, buyer: buyer.clone(), state: *state, time: now() })?;
        }
        let sql =
            "UPDATE markets SET revision = ?, is_fixed = ?, due = ?, attempts = ?, failure = ?, problems = ?
                   WHERE id = ?";
        self.execute(sql, params![revision, is_fixed, due, attempts, failure, Json(problems), id.0])
    }

    pub fn abandon_market(&self, id: MarketId) -> Result<()> {
        self.execute("DELETE FROM seats WHERE market = ?", [id.0])?;
        self.execute("DELETE FROM seals WHERE market = ?", [id.0])?;
        self.execute("DELETE FROM listings WHERE market = ?", [id.0])?;
        self.execute("UPDATE markets SET state = 'abandoned', problems = '[]' WHERE id = ?", [id.0])
    }

    pub fn count_unproved(&self, buyer: &str) -> Result<u32> {
        let sql = "SELECT count(*) FROM markets WHERE buyer = ? AND state NOT IN ('proved', 'abandoned')";
        self.one(sql, [buyer], |row| row.get(0)).map(Option::unwrap_or_default)
    }

    pub fn count_states(&self) -> Result<HashMap<State, u64>> {
        let sql = "SELECT state, count(*) FROM markets WHERE state != 'abandoned' GROUP BY state";
        self.all(sql, [], |row| Ok((word(row, "state")?, row.get(1)?)))
    }

    pub fn markets_in(&self, state: State) -> Result<Vec<MarketRecord>> {
        self.all("SELECT * FROM markets WHERE state = ?", [state.as_str()], MarketRecord::of)
    }

    /// The market to screen or prove next. One that has been tried often, and may kill the hub, lets others by.
    pub fn next_to_prove(&self) -> Result<Option<MarketRecord>> {
        let sql =
            "SELECT * FROM markets WHERE state IN ('screening', 'proving', 'failed') AND ifnull(due, 0) <= ?
                   ORDER BY attempts, changed LIMIT 1";
        self.one(sql, [now()], MarketRecord::of)
    }

    /// Makes every failed market due.
    pub fn retry_failures(&self) -> Result<()> {
        self.execute("UPDATE markets SET due = NULL WHERE state = 'failed'", [])
    }

    /// The market that has waited longest for a drand round that is due.
    pub fn next_due_round(&self) -> Result<Option<MarketRecord>> {
        let sql = "SELECT * FROM markets WHERE state = 'waiting' AND due <= ? ORDER BY due LIMIT 1";
        self.one(sql, [now()], MarketRecord::of)
    }

    /// The markets that were proved by then, and still have their openings.
    pub fn proved_uncleared(&self, by: u64) -> Result<Vec<MarketId>> {
        let sql = "SELECT id FROM markets WHERE state = 'proved' AND is_cleared = 0 AND changed <= ?";
        self.all(sql, [by], |row| row.get(0).map(MarketId))
    }

    pub fn abandoned_uncleared(&self) -> Result<Vec<MarketId>> {
        let sql = "SELECT id FROM markets WHERE state = 'abandoned' AND is_cleared = 0";
        self.all(sql, [], |row| row.get(0).map(MarketId))
    }

    pub fn mark_cleared(&self, id: MarketId) -> Result<()> {
        self.execute("UPDATE markets SET is_cleared = 1 WHERE id = ?", [id.0])
    }
}
