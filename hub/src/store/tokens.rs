//! Buyers' tokens.

use rusqlite::params;

use super::{Records, now};
use crate::TokenRecord;
use crate::fault::Result;

impl Records<'_> {
    pub fn add_token(&self, id: &str, buyer: &str, hash: &[u8; 32]) -> Result<()> {
        let sql = "INSERT INTO tokens (id, buyer, hash, created) VALUES (?, ?, ?, ?)";
        self.execute(sql, params![id, buyer, hash, now()])
    }

    pub fn revoke_tokens(&self, id_or_buyer: &str) -> Result<()> {
        let sql = "UPDATE tokens SET revoked = ? WHERE ? IN (id, buyer) AND revoked IS NULL";
        self.execute(sql, params![now(), id_or_buyer])
    }

    pub fn tokens(&self) -> Result<Vec<TokenRecord>> {
        self.all("SELECT * FROM tokens ORDER BY rowid", [], |row| {
            Ok(TokenRecord {
                id: row.get("id")?,
                name: row.get("buyer")?,
                created: row.get("created")?,
                revoked: row.get("revoked")?,
            })
        })
    }

    pub fn buyer_with_token(&self, hash: &[u8; 32]) -> Result<Option<String>> {
        self.one("SELECT buyer FROM tokens WHERE hash = ? AND revoked IS NULL", [hash], |row| row.get(0))
    }
}
