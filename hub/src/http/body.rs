//! Reading a call's body, within a limit on its size and on its silences.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::body::{Body, Bytes, HttpBody};
use axum::http::StatusCode;
use http_body_util::BodyExt;
use serde::de::DeserializeOwned;
use zkv_core::keys::MarketId;
use zkv_hub_api::{Uploaded, code};

use crate::fault::{Fault, Result};
use crate::folder::Finished;
use crate::hub::Hub;
use crate::market::uploads::too_large;
use crate::metrics::METRICS;

/// Terms or a statement, with the most features and providers.
pub const BUYER_JSON_BYTES: u64 = 32 << 20;
/// An entry, whose commitment has a root for each block.
pub const ENTRY_JSON_BYTES: u64 = 4 << 20;
/// A signature, and what drand sends with it.
pub const SHORT_JSON_BYTES: u64 = 4 << 10;
/// How long a body may stall.
const SILENCE: Duration = Duration::from_secs(60);
/// An upload goes to the disk in pieces of this size, which is about all that it holds in memory.
const BATCH_BYTES: usize = 256 << 10;

struct Bounded {
    body: Body,
    most: u64,
    taken: u64,
}

impl Bounded {
    /// A body that declares too great a length is refused unread.
    fn new(body: Body, most: u64) -> Result<Self> {
        let declared = body.size_hint().lower();
        let bounded = Self { body, most, taken: 0 };
        bounded.allow(declared).map(|()| bounded)
    }

    fn allow(&self, bytes: u64) -> Result<()> {
        if bytes <= self.most { Ok(()) } else { Err(too_large(self.most)) }
    }

    async fn next(&mut self) -> Result<Option<Bytes>> {
        let stalled =
            |_| Fault::refused(StatusCode::REQUEST_TIMEOUT, code::WRONG_CALL, "the body has stalled");
        let broken = |_| Fault::refused(StatusCode::BAD_REQUEST, code::WRONG_CALL, "the body is cut short");
        let frame = tokio::time::timeout(SILENCE, self.body.frame()).await.map_err(stalled)?;
        let Some(frame) = frame.transpose().map_err(broken)? else { return Ok(None) };
        let bytes = frame.into_data().unwrap_or_default();
        self.taken += bytes.len() as u64;
        self.allow(self.taken).map(|()| Some(bytes))
    }

    /// At least this many bytes, unless the body ends first.
    async fn take(&mut self, least: usize) -> Result<Vec<u8>> {
        let mut batch = Vec::new();
        while batch.len() < least
            && let Some(bytes) = self.next().await?
        {
            batch.extend_from_slice(&bytes);
        }
        Ok(batch)
    }
}

/// A value in JSON. It is parsed off the network's threads, since that checks signatures.
pub async fn json<T: DeserializeOwned + Send + 'static>(hub: &Arc<Hub>, body: Body, most: u64) -> Result<T> {
    let bytes = Bounded::new(body, most)?.take(usize::MAX).await?;
    hub.run(move |_| match Json::from_bytes(&bytes) {
        Ok(Json(value)) => Ok(value),
        Err(rejection) => {
            Err(Fault::refused(StatusCode::BAD_REQUEST, code::WRONG_CALL, rejection.body_text()))
        }
    })
    .await
}

/// Streams a body to the disk. It may have what the terms allow, and no more than the hub does.
pub async fn upload(
    hub: &Arc<Hub>,
    id: MarketId,
    body: Body,
    allowance: u64,
) -> Result<(Finished, Uploaded)> {
    let mut body = Bounded::new(body, allowance.min(hub.limits.upload_bytes))?;
    let mut arrival = hub.arrivals.start(id);
    let mut draft = hub.run(|hub| Ok(hub.folder.draft()?)).await?;
    let mut hasher = Box::new(blake3::Hasher::new());
    loop {
        let batch = body.take(BATCH_BYTES).await?;
        if batch.is_empty() {
            break;
        }
        arrival.grow(batch.len() as u64)?;
        let append = move |_: &Hub| {
            hasher.update(&batch);
            draft.append(&batch)?;
            Ok((draft, hasher))
        };
        (draft, hasher) = hub.run(append).await?;
    }
    if body.taken == 0 {
        return Err(Fault::refused(StatusCode::BAD_REQUEST, code::WRONG_CALL, "the upload is empty"));
    }
    let file = hub.run(|_| Ok(draft.finish()?)).await?;
    METRICS.uploaded.add(body.taken, &[]);
    Ok((file, Uploaded { hash: hasher.finalize().into(), bytes: body.taken }))
}
