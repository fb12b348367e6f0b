//! The queue of webhooks.

use rusqlite::params;
use zkv_hub_api::Event;

use super::{Json, Records, json, now};
use crate::fault::Result;

/// An event that has yet to be delivered.
pub struct Delivery {
    /// No other event of this hub has it.
    pub number: u64,
    pub attempts: u32,
    pub event: Event,
}

impl Records<'_> {
    pub(super) fn add_event(&self, event: &Event) -> Result<()> {
        if !self.has_events {
            return Ok(());
        }
        let sql = "INSERT INTO events (market, due, event) VALUES (?, ?, ?)";
        self.execute(sql, params![event.market.0, event.time, Json(event)])
    }

    /// An event that is due, and has none before it in its market.
    pub fn next_delivery(&self) -> Result<Option<Delivery>> {
        let sql = "SELECT * FROM events WHERE due <= ? AND number IN (SELECT min(number) FROM events GROUP BY market)
                   ORDER BY due, number LIMIT 1";
        self.one(sql, [now()], |row| {
            Ok(Delivery {
                number: row.get("number")?,
                attempts: row.get("attempts")?,
                event: json(row, "event")?,
            })
        })
    }

    pub fn postpone_event(&self, number: u64, due: u64) -> Result<()> {
        self.execute("UPDATE events SET due = ?, attempts = attempts + 1 WHERE number = ?", [due, number])
    }

    pub fn remove_event(&self, number: u64) -> Result<()> {
        self.execute("DELETE FROM events WHERE number = ?", [number])
    }

    pub fn count_events(&self) -> Result<u64> {
        self.one("SELECT count(*) FROM events", [], |row| row.get(0)).map(Option::unwrap_or_default)
    }
}
