//! One market's routes, with the most that each answer may hold.

use std::path::PathBuf;

use reqwest::Method;
use serde::Serialize;
use serde::de::DeserializeOwned;
use zkv_core::MAX_PROOF_BYTES;
use zkv_core::keys::MarketId;
use zkv_hub_api::{Entries, HubInfo, SealedRoster, Status, Vouchers, code, route};
use zkv_steps::internal::Document;
use zkv_steps::internal::hub::{Entry, Listing};
use zkv_steps::{Error, ErrorCode, Result};

use crate::address::Address;
use crate::connection::{Answer, Body, Connection, bad_answer, refused};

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
pub fn hub_info(address: &Address) -> Result<HubInfo> {
    let answer = Connection::new(address.clone(), None)?.call(Method::GET, route::HUB, None, SHORT_BYTES)?;
    parse(&answer.map_err(refused)?)
}

impl Remote {
    pub fn new(address: Address, token: String, market: MarketId) -> Result<Self> {
        Ok(Self { connection: Connection::new(address, Some(token))?, market })
    }

    pub fn address(&self) -> &Address {
        self.connection.address()
    }

    pub fn status(&self) -> Result<Status> {
        self.required(route::MARKET, LIST_BYTES)
    }

    pub fn listing(&self) -> Result<Listing> {
        self.required(route::LISTING, MARKET_BYTES)
    }

    pub fn entries(&self) -> Result<Vec<Entry>> {
        Ok(self.required::<Entries>(route::ENTRIES, MARKET_BYTES)?.entries)
    }

    pub fn vouchers(&self) -> Result<Vouchers> {
        self.required(route::VOUCHERS, LIST_BYTES)
    }

    pub fn entry(&self) -> Result<Option<Entry>> {
        self.optional(route::ENTRY, LIST_BYTES)?.map(|file| parse(&file.bytes)).transpose()
    }

    pub fn roster(&self) -> Result<Option<SealedRoster>> {
        let file = self.optional(route::ROSTER, MARKET_BYTES)?;
        file.map(|file| SealedRoster::from_json(&file.bytes).map_err(bad_answer)).transpose()
    }

    pub fn proof(&self) -> Result<Document> {
        let proof = self.optional(route::PROOF, MAX_PROOF_BYTES as u64)?;
        proof.ok_or_else(|| bad_answer("it calls the market proved, and has no proof"))
    }

    pub fn voucher(&self) -> Result<Option<Document>> {
        self.optional(route::VOUCHER, SHORT_BYTES)
    }

    /// The receipt for this many rows, still encrypted.
    pub fn receipt(&self, rows: usize) -> Result<Option<Document>> {
        self.optional(route::RECEIPT, SHORT_BYTES + SCORE_BYTES * rows as u64)
    }

    pub fn put(&self, route: &str, value: &impl Serialize) -> Result<Answer> {
        self.call(Method::PUT, route, Some(Body::json(value)), LIST_BYTES)
    }

    pub fn post(&self, route: &str, value: &impl Serialize) -> Result<Answer> {
        self.call(Method::POST, route, Some(Body::json(value)), LIST_BYTES)
    }

    pub fn delete(&self, route: &str) -> Result<Answer> {
        self.call(Method::DELETE, route, None, SHORT_BYTES)
    }

    pub fn upload(&self, route: &str, bytes: Vec<u8>) -> Result<Answer> {
        // A hub that refuses a long body may hang up before its reason can be read.
        let length = bytes.len() as u64;
        let most = hub_info(self.address())?.limits.upload_bytes;
        if length > most {
            let cause = format!("the opening has {length} bytes, and this hub takes at most {most}");
            return Err(Error::new(ErrorCode::HubRefused, cause).remedy("Ask its operator to allow more."));
        }
        self.call(Method::PUT, route, Some(Body::bytes(bytes)), SHORT_BYTES)
    }

    fn required<T: DeserializeOwned>(&self, route: &str, most_bytes: u64) -> Result<T> {
        parse(&self.call(Method::GET, route, None, most_bytes)?.map_err(refused)?)
    }

    fn optional(&self, route: &str, most_bytes: u64) -> Result<Option<Document>> {
        let name = PathBuf::from(format!("the hub's {}", route.rsplit('/').next().unwrap_or_default()));
        match self.call(Method::GET, route, None, most_bytes)? {
            Ok(bytes) => Ok(Some(Document { name, bytes: bytes.into() })),
            Err(refusal) if refusal.code == code::NOT_FOUND => Ok(None),
            Err(refusal) => Err(refused(refusal)),
        }
    }

    fn call(&self, method: Method, route: &str, body: Option<Body>, most_bytes: u64) -> Result<Answer> {
        self.connection.call(method, &route::of(route, self.market), body, most_bytes)
    }
}

pub fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes).map_err(bad_answer)
}
