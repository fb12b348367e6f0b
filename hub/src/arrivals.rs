//! The bytes of each market's uploads that are on the disk, and not yet whole.

use std::collections::HashMap;
use std::sync::Mutex;

use axum::http::StatusCode;
use zkv_core::keys::MarketId;
use zkv_hub_api::code;
use zkv_service::internal::process::lock;

use crate::fault::{Fault, Result};

pub struct Arrivals {
    most_bytes: u64,
    bytes: Mutex<HashMap<MarketId, u64>>,
}

/// One upload's part, which counts until it is dropped.
pub struct Arrival<'a> {
    all: &'a Arrivals,
    market: MarketId,
    bytes: u64,
}

impl Arrivals {
    /// Each market may have this many bytes on their way.
    pub fn new(most_bytes: u64) -> Self {
        Self { most_bytes, bytes: Mutex::default() }
    }

    pub fn start(&self, market: MarketId) -> Arrival<'_> {
        Arrival { all: self, market, bytes: 0 }
    }
}

impl Arrival<'_> {
    pub fn grow(&mut self, bytes: u64) -> Result<()> {
        let mut all = lock(&self.all.bytes);
        let total = all.get(&self.market).copied().unwrap_or(0) + bytes;
        if total > self.all.most_bytes {
            let cause = "too much of this market is being uploaded at once. Try again in a second";
            return Err(Fault::refused(StatusCode::TOO_MANY_REQUESTS, code::TOO_MANY_CALLS, cause));
        }
        all.insert(self.market, total);
        self.bytes += bytes;
        Ok(())
    }
}

impl Drop for Arrival<'_> {
    fn drop(&mut self) {
        let mut all = lock(&self.all.bytes);
        if let Some(total) = all.remove(&self.market).filter(|&total| total > self.bytes) {
            all.insert(self.market, total - self.bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_market_s_uploads_share_its_limit_until_they_end() {
        let arrivals = Arrivals::new(10);
        let [mut first, mut second, mut other] = [1, 1, 2].map(|id| arrivals.start(MarketId([id; 16])));
        assert!(first.grow(6).is_ok() && second.grow(4).is_ok() && other.grow(10).is_ok());
        assert!(second.grow(1).is_err());
        drop(first);
        assert!(second.grow(6).is_ok() && second.grow(1).is_err());
        drop((second, other));
        assert!(lock(&arrivals.bytes).is_empty());
    }
}
