//! What every call passes: it is traced, charged to its caller, and turned away if that has had its share.

use std::collections::HashMap;
use std::net::IpAddr;
use std::num::NonZeroU32;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::StatusCode;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use tracing::Instrument;
use tracing::field::Empty;
use zkv_hub_api::code;
use zkv_net::telemetry::child_of;
use zkv_service::internal::process::lock;

use super::answer::harden;
use super::caller::Caller;
use super::page;
use crate::fault::{Fault, Result};
use crate::hub::Hub;
use crate::metrics::METRICS;

/// A caller may save up this many seconds' calls.
const BURST_SECONDS: NonZeroU32 = NonZeroU32::new(5).unwrap();
/// Callers who are within their rate are forgotten after this many calls, so that the table stays small.
const CALLS_BETWEEN_PRUNINGS: u32 = 1 << 12;
/// The calls with a body that may be under way at once. Each holds a buffer and perhaps a draft.
const MOST_WRITES: usize = 256;
/// So that no one caller can take them all.
const MOST_WRITES_OF_ONE: usize = 8;

/// The address that a connection comes from.
#[derive(Clone, Copy)]
pub struct Peer(pub IpAddr);

pub struct Gate {
    hub: Arc<Hub>,
    rates: DefaultKeyedRateLimiter<Caller>,
    calls: AtomicU32,
    /// How many writes each caller has under way.
    writes: Mutex<HashMap<Caller, usize>>,
}

/// One write that is under way.
struct Turn<'a> {
    gate: &'a Gate,
    caller: Caller,
}

impl Gate {
    pub fn new(hub: Arc<Hub>) -> Self {
        let rate = NonZeroU32::new(hub.limits.rate).unwrap_or(NonZeroU32::MIN);
        let rates =
            RateLimiter::keyed(Quota::per_second(rate).allow_burst(rate.saturating_mul(BURST_SECONDS)));
        Self { hub, rates, calls: AtomicU32::new(0), writes: Mutex::default() }
    }

    async fn admit(&self, request: Request, next: Next) -> Result<Response> {
        // It has no token, so it would be charged to an address that many providers may share. It costs nothing.
        if let Some(leave) = page::preflight(&request) {
            return Ok(leave);
        }
        let (mut parts, body) = request.into_parts();
        let &Peer(peer) = parts.extensions.get().expect("the server adds the peer to every call");
        let caller = Caller::identify(&self.hub, &mut parts, peer).await?;
        self.charge(&caller)?;
        let is_write = !parts.method.is_safe();
        let _turn = is_write.then(|| self.take_turn(&caller)).transpose()?;
        parts.extensions.insert(caller);
        Ok(next.run(Request::from_parts(parts, body)).await)
    }

    fn charge(&self, caller: &Caller) -> Result<()> {
        if self.calls.fetch_add(1, Ordering::Relaxed).is_multiple_of(CALLS_BETWEEN_PRUNINGS) {
            self.rates.retain_recent();
        }
        let refuse = |_| too_many(format!("this hub allows {} calls a second", self.hub.limits.rate));
        self.rates.check_key(caller).map_err(refuse)
    }

    fn take_turn(&self, caller: &Caller) -> Result<Turn<'_>> {
        let mut writes = lock(&self.writes);
        let own = writes.get(caller).copied().unwrap_or(0);
        if own >= MOST_WRITES_OF_ONE || writes.values().sum::<usize>() >= MOST_WRITES {
            return Err(too_many("too many calls are under way at once".into()));
        }
        writes.insert(caller.clone(), own + 1);
        Ok(Turn { gate: self, caller: caller.clone() })
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut writes = lock(&self.gate.writes);
        if let Some(own @ 2..) = writes.remove(&self.caller) {
            writes.insert(self.caller.clone(), own - 1);
        }
    }
}

fn too_many(cause: String) -> Fault {
    Fault::refused(
        StatusCode::TOO_MANY_REQUESTS,
        code::TOO_MANY_CALLS,
        format!("{cause}. Try again in a second"),
    )
}

/// Only the route's pattern is logged, and never the path or a header, which a caller may have put a secret in.
pub async fn pass(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let route = request.extensions().get::<MatchedPath>().map_or("none", MatchedPath::as_str).to_owned();
    let parent = request.headers().get("traceparent").and_then(|value| value.to_str().ok());
    let span =
        child_of(parent, tracing::info_span!("call", method = %request.method(), route, status = Empty));
    let answer = async { gate.admit(request, next).await.into_response() };
    let mut response = answer.instrument(span.clone()).await;
    harden(&mut response);
    page::allow_any_page(&mut response);
    let status = response.status().as_u16();
    span.record("status", status);
    span.in_scope(|| tracing::debug!("answered"));
    METRICS.record_call(route, status, started.elapsed());
    response
}
