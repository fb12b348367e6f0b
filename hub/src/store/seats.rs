//! Each invited provider's link, entry and voucher.

use std::collections::BTreeMap;

use rusqlite::{Row, params};
use zkv_core::keys::{MarketId, PublicKey};
use zkv_core::market::{JsonFile, PartyName, Voucher};
use zkv_hub_api::{File, ProviderStatus, State};
use zkv_steps::internal::hub::{Entry, Seat};

use super::{Json, Records, Word, json, word};
use crate::fault::{Fault, Result};

/// A seat's row. The schema says what each column means.
pub struct SeatRecord {
    pub seat: Seat,
    pub most_bytes: u64,
    pub pending: Option<[u8; 32]>,
    pub upload: Option<[u8; 32]>,
    /// The latest entry, even if it is withdrawn.
    pub entry: Option<Entry>,
    pub voucher: Option<String>,
}

impl SeatRecord {
    /// The entry, unless it is withdrawn.
    pub fn current_entry(&self) -> Option<&Entry> {
        self.upload.and(self.entry.as_ref())
    }
}

fn seat_of(row: &Row) -> rusqlite::Result<Seat> {
    Ok(Seat { name: word(row, "name")?, key: PublicKey(row.get("key")?), token_hash: row.get("token_hash")? })
}

impl Records<'_> {
    pub fn add_seat(&self, id: MarketId, seat: &Seat, most_bytes: u64) -> Result<()> {
        let sql = "INSERT INTO seats (market, name, token_hash, key, most_bytes) VALUES (?, ?, ?, ?, ?)";
        self.execute(sql, params![id.0, seat.name.as_str(), seat.token_hash, seat.key.0, most_bytes])
    }

    /// In order of name.
    pub fn seats(&self, id: MarketId) -> Result<Vec<Seat>> {
        self.all("SELECT name, key, token_hash FROM seats WHERE market = ? ORDER BY name", [id.0], seat_of)
    }

    pub fn provider_with_token(&self, id: MarketId, hash: &[u8; 32]) -> Result<Option<PartyName>> {
        let sql = "SELECT name FROM seats WHERE market = ? AND token_hash = ?";
        self.one(sql, params![id.0, hash], |row| word(row, "name"))
    }

    pub fn seat(&self, id: MarketId, name: &PartyName) -> Result<SeatRecord> {
        let sql = "SELECT * FROM seats WHERE market = ? AND name = ?";
        let seat = self.one(sql, params![id.0, name.as_str()], |row| {
            Ok(SeatRecord {
                seat: seat_of(row)?,
                most_bytes: row.get("most_bytes")?,
                pending: row.get("pending")?,
                upload: row.get("upload")?,
                entry: row.get::<_, Option<_>>("entry")?.map(|Json(entry)| entry),
                voucher: row.get("voucher")?,
            })
        });
        seat?.ok_or_else(Fault::no_market)
    }

    /// Stores a seat's changed uploads and entry.
    pub fn update_seat(&self, id: MarketId, record: &SeatRecord) -> Result<()> {
        let SeatRecord { seat, pending, upload, entry, .. } = record;
        let sql = "UPDATE seats SET pending = ?, upload = ?, entry = ? WHERE market = ? AND name = ?";
        self.execute(sql, params![pending, upload, entry.as_ref().map(Json), id.0, seat.name.as_str()])
    }

    pub fn providers(&self, id: MarketId) -> Result<Vec<ProviderStatus>> {
        let sql =
            "SELECT name, upload IS NOT NULL, on_roster, dropped FROM seats WHERE market = ? ORDER BY name";
        self.all(sql, [id.0], |row| {
            let Word(name) = row.get(0)?;
            let mut provider = ProviderStatus::new(name, row.get(1)?);
            provider.on_roster = row.get(2)?;
            provider.dropped = row.get(3)?;
            Ok(provider)
        })
    }

    /// The entries that are not withdrawn.
    pub fn entries(&self, id: MarketId) -> Result<BTreeMap<PartyName, Entry>> {
        let sql = "SELECT name, entry FROM seats WHERE market = ? AND upload IS NOT NULL";
        self.all(sql, [id.0], |row| Ok((word(row, "name")?, json(row, "entry")?)))
    }

    /// The provider and the hash of each upload that may yet be proved.
    pub fn needed_uploads(&self, id: MarketId) -> Result<Vec<(PartyName, [u8; 32])>> {
        let is_open = self.market(id)?.state == State::Open;
        let sql = "SELECT name, upload FROM seats WHERE market = ?1 AND upload IS NOT NULL AND (?2 OR on_roster)
                   UNION ALL SELECT name, pending FROM seats WHERE market = ?1 AND pending IS NOT NULL AND ?2";
        self.all(sql, params![id.0, is_open], |row| Ok((word(row, "name")?, row.get(1)?)))
    }

    pub fn set_voucher(&self, id: MarketId, voucher: &Voucher) -> Result<()> {
        let sql = "UPDATE seats SET voucher = ? WHERE market = ? AND name = ?";
        self.execute(sql, params![voucher.to_json(), id.0, voucher.name.as_str()])
    }

    pub fn vouchers(&self, id: MarketId) -> Result<Vec<File<Voucher>>> {
        let sql = "SELECT voucher FROM seats WHERE market = ? AND voucher IS NOT NULL ORDER BY name";
        self.all(sql, [id.0], |row| json(row, "voucher"))
    }
}
