//! Each market's latest seal.

use rusqlite::params;
use zkv_core::keys::MarketId;
use zkv_hub_api::Seal;

use super::{Json, Records, json};
use crate::fault::Result;

impl Records<'_> {
    pub fn seal(&self, id: MarketId) -> Result<Option<Seal>> {
        self.one("SELECT * FROM seals WHERE market = ?", [id.0], |row| {
            Ok(Seal {
                roster: json(row, "roster")?,
                release: json(row, "release")?,
                receipts: json(row, "receipts")?,
                go_on: row.get("go_on")?,
            })
        })
    }

    /// The file of the statement, the pledge or the roster.
    pub fn roster_text(&self, id: MarketId) -> Result<Option<String>> {
        self.one("SELECT roster FROM seals WHERE market = ?", [id.0], |row| row.get(0))
    }

    /// Stores a seal, and marks the seats that it has on its roster or drops.
    pub fn set_seal(&self, id: MarketId, seal: &Seal) -> Result<()> {
        let values =
            params![id.0, seal.go_on, Json(&seal.receipts), Json(&seal.release), seal.roster.to_json()];
        self.execute("INSERT OR REPLACE INTO seals VALUES (?, ?, ?, ?, ?)", values)?;
        let lineup = seal.roster.lineup();
        for provider in &lineup.first().providers {
            let name = &provider.party.name;
            let sql = "UPDATE seats SET dropped = ?1, on_roster = NOT ?1 WHERE market = ?2 AND name = ?3";
            self.execute(sql, params![lineup.dropped().contains(name), id.0, name.as_str()])?;
        }
        Ok(())
    }
}
