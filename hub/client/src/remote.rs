//! One market's routes, with the most that each answer may hold.

use std::path::PathBuf;

use serde::Serialize;
use serde::de::DeserializeOwned;
use zkv_core::MAX_PROOF_BYTES;
use zkv_core::keys::MarketId;
use zkv_hub_api::{Entries, HubInfo, SealedRoster, Status, Vouchers, code, route};
use zkv_steps::internal::Document;
use zkv_steps::internal::hub::{Entry, Listing};
use zkv_steps::{Error, ErrorCode, Result};

use crate::address::Address;
use crate::connection::{Answer, Connection, bad_answer, refused};
use crate::host::{Body, Content, Host};

/// For an answer of a few fields.
const SHORT_BYTES: u64 = 1 << 16;
/// For a few fields of each of 4,096 providers, or one entry of the most blocks.
const LIST_BYTES: u64 = 1 << 24;
/// For the largest terms, or every entry of the largest roster.
const MARKET_BYTES: u64 = 1 << 27;
/// Twice what a score takes in a receipt.
const SCORE_BYTES: u64 = 16;

/// A market on a hub, as the holder of one token sees it. Nothing that it gives has been checked.
pub struct Remote {
    connection: Connection,
    market: MarketId,
}

/// What a hub says of itself.
pub async fn hub_info(connection: &Connection) -> Result<HubInfo> {
    parse(&connection.call("GET", route::HUB, None, SHORT_BYTES).await?.map_err(refused)?)
}

impl Remote {
    pub fn new(host: &dyn Host, address: Address, token: Option<String>, market: MarketId) -> Result<Self> {
        Ok(Self { connection: Connection::new(host, address, token)?, market })
    }

    pub fn address(&self) -> &Address {
        self.connection.address()
    }

    pub async fn status(&self) -> Result<Status> {
        self.required(route::MARKET, LIST_BYTES).await
    }

    pub async fn listing(&self) -> Result<Listing> {
        self.required(route::LISTING, MARKET_BYTES).await
    }

    pub async fn entries(&self) -> Result<Vec<Entry>> {
        Ok(self.required::<Entries>(route::ENTRIES, MARKET_BYTES).await?.entries)
    }

    pub async fn vouchers(&self) -> Result<Vouchers> {
        self.required(route::VOUCHERS, LIST_BYTES).await
    }

    pub async fn entry(&self) -> Result<Option<Entry>> {
        self.optional(route::ENTRY, LIST_BYTES).await?.map(|file| parse(&file.bytes)).transpose()
    }

    pub async fn roster(&self) -> Result<Option<SealedRoster>> {
        let file = self.optional(route::ROSTER, MARKET_BYTES).await?;
        file.map(|file| SealedRoster::from_json(&file.bytes).map_err(bad_answer)).transpose()
    }

    pub async fn any_proof(&self) -> Result<Option<Document>> {
        self.optional(route::PROOF, MAX_PROOF_BYTES as u64).await
    }

    pub async fn proof(&self) -> Result<Document> {
        self.any_proof().await?.ok_or_else(|| bad_answer("it calls the market proved, and has no proof"))
    }

    pub async fn voucher(&self) -> Result<Option<Document>> {
        self.optional(route::VOUCHER, SHORT_BYTES).await
    }

    /// The receipt for this many rows, still encrypted.
    pub async fn receipt(&self, rows: usize) -> Result<Option<Document>> {
        self.optional(route::RECEIPT, SHORT_BYTES + SCORE_BYTES * rows as u64).await
    }

    pub async fn put(&self, route: &str, value: &impl Serialize) -> Result<Answer> {
        self.call("PUT", route, Some(Body::json(value)), LIST_BYTES).await
    }

    pub async fn post(&self, route: &str, value: &impl Serialize) -> Result<Answer> {
        self.call("POST", route, Some(Body::json(value)), LIST_BYTES).await
    }

    pub async fn delete(&self, route: &str) -> Result<Answer> {
        self.call("DELETE", route, None, SHORT_BYTES).await
    }

    pub async fn upload(&self, route: &str, content: Content) -> Result<Answer> {
        // A hub that refuses a long body may hang up before its reason can be read.
        let length = content.length();
        let most = hub_info(&self.connection).await?.limits.upload_bytes;
        if length > most {
            let cause = format!("the opening has {length} bytes, and this hub takes at most {most}");
            return Err(Error::new(ErrorCode::HubRefused, cause).remedy("Ask its operator to allow more."));
        }
        self.call("PUT", route, Some(Body::bytes(content)), SHORT_BYTES).await
    }

    async fn required<T: DeserializeOwned>(&self, route: &str, most_bytes: u64) -> Result<T> {
        parse(&self.call("GET", route, None, most_bytes).await?.map_err(refused)?)
    }

    async fn optional(&self, route: &str, most_bytes: u64) -> Result<Option<Document>> {
        let name = PathBuf::from(format!("the hub's {}", route.rsplit('/').next().unwrap_or_default()));
        match self.call("GET", route, None, most_bytes).await? {
            Ok(bytes) => Ok(Some(Document { name, bytes: bytes.into() })),
            Err(refusal) if refusal.code == code::NOT_FOUND => Ok(None),
            Err(refusal) => Err(refused(refusal)),
        }
    }

    async fn call(
        &self,
        method: &'static str,
        route: &str,
        body: Option<Body>,
        most_bytes: u64,
    ) -> Result<Answer> {
        self.connection.call(method, &route::of(route, self.market), body, most_bytes).await
    }
}

pub fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes).map_err(bad_answer)
}
