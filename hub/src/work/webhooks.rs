//! Telling the operator's site of each change of state, signed as Standard Webhooks are.
//!
//! An event is queued in the transaction that makes the change, so it is delivered at least once, and in its
//! market's order.

use std::time::Duration;

use aws_lc_rs::hmac;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use zeroize::Zeroizing;
use zkv_steps::{Error, ErrorCode};

use super::outbound::{Endpoint, send};
use super::{Found, Worker, retry_time};
use crate::fault::Result;
use crate::hub::Hub;
use crate::store::{Delivery, now};
use crate::tokens::random_secret;

const SECRET_PREFIX: &str = "whsec_";
/// The least that the specification allows.
const LEAST_SECRET_BYTES: usize = 24;
const LONGEST_WAIT: Duration = Duration::from_secs(60 * 60);
/// An event outlasts a weekend's outage, and is then given up.
const LIFETIME: Duration = Duration::from_secs(3 * 24 * 60 * 60);

pub struct Notifier {
    endpoint: Endpoint,
    key: hmac::Key,
}

impl Notifier {
    pub fn new(hub: &Hub, url: &str) -> Result<Self, Error> {
        Ok(Self { endpoint: Endpoint::new("--webhook", url)?, key: key(hub)? })
    }

    fn deliver(&self, Delivery { number, event, .. }: &Delivery) -> Result<(), String> {
        let id = format!("{}-{number}", event.market);
        let time = now();
        let body = serde_json::to_string(event).expect("an event has only string keys");
        let signature = hmac::sign(&self.key, format!("{id}.{time}.{body}").as_bytes());
        let request = (self.endpoint.client.post(self.endpoint.url.clone()))
            .header("content-type", "application/json")
            .header("webhook-id", id)
            .header("webhook-timestamp", time)
            .header("webhook-signature", format!("v1,{}", STANDARD.encode(signature)));
        send(request.body(body)).map(drop)
    }
}

impl Worker for Notifier {
    fn step(&mut self, hub: &Hub) -> Result<Found> {
        let Some(delivery) = hub.store.read(|records| records.next_delivery())? else {
            return Ok(Found::Nothing);
        };
        let Delivery { number, attempts, event } = &delivery;
        match self.deliver(&delivery) {
            Err(error) if now() < event.time + LIFETIME.as_secs() => {
                tracing::warn!(market = %event.market, error, "a webhook is not delivered, and will be sent again");
                hub.store
                    .write(|records| records.postpone_event(*number, retry_time(*attempts, LONGEST_WAIT)))?;
                return Ok(Found::Work);
            }
            Err(error) => tracing::error!(market = %event.market, error, "a webhook is given up"),
            Ok(()) => {}
        }
        hub.store.write(|records| records.remove_event(*number)).map(|()| Found::Work)
    }
}

/// The key in the secret's file, which is made if it is missing.
fn key(hub: &Hub) -> Result<hmac::Key, Error> {
    let path = hub.folder.webhook_secret();
    if !path.exists() {
        let text = Zeroizing::new(format!("{SECRET_PREFIX}{}\n", STANDARD.encode(&random_secret()?[..])));
        hub.folder.write(&path, text.as_bytes())?;
    }
    let text = Zeroizing::new(zkv_files::read(&path)?);
    let digits = text.trim_ascii().strip_prefix(SECRET_PREFIX.as_bytes());
    match digits.and_then(|digits| STANDARD.decode(digits).ok()).map(Zeroizing::new) {
        Some(secret) if secret.len() >= LEAST_SECRET_BYTES => Ok(hmac::Key::new(hmac::HMAC_SHA256, &secret)),
        _ => {
            let cause =
                format!("this is not {SECRET_PREFIX} and {LEAST_SECRET_BYTES} bytes or more in base64");
            Err(Error::new(ErrorCode::BadKey, cause)
                .in_file(&path)
                .remedy("Remove it, and a new one is made."))
        }
    }
}
