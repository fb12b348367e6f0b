//! Calls over HTTP: bounded, never redirected, and repeated when the hub is busy or the line is lost.

use std::fmt::Display;
use std::hash::{BuildHasher, RandomState};
use std::io::Read;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use bytes::Bytes;
use reqwest::blocking::{Client, Response};
use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use reqwest::redirect::Policy;
use reqwest::{Method, StatusCode};
use rustls::{ClientConfig, RootCertStore};
use serde::Serialize;
use zkv_core::internal::text::harmless_line;
use zkv_hub_api::{Refusal, code};
use zkv_steps::{Error, ErrorCode, Result};

use crate::address::{Address, LOCALHOST};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The longest wait for an answer to begin, or for its next bytes.
const SILENCE: Duration = Duration::from_secs(60);
/// An upload is given the time that it takes at this many bytes a second.
const SLOWEST_UPLOAD: u64 = 1 << 15;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// How often a pause looks whether it should stop.
const GLANCE: Duration = Duration::from_millis(100);
/// Their pauses come to some five seconds: enough for a hub to restart, and little to wait for a wrong address.
const LOST_RETRIES: u32 = 5;
/// How long a hub may keep saying that it is busy.
const BUSY_PATIENCE: Duration = Duration::from_secs(300);

/// More than a refusal that names every provider takes.
const REFUSAL_BYTES: u64 = 1 << 20;
/// The most characters of a hub's own text that are shown.
const SHOWN_CHARACTERS: usize = 400;

/// A way to one hub.
pub struct Connection {
    address: Address,
    token: Option<String>,
    client: Client,
}

/// What a call sends.
pub struct Body {
    media_type: &'static str,
    bytes: Bytes,
}

impl Body {
    pub fn json(value: &impl Serialize) -> Self {
        let bytes = serde_json::to_vec(value).expect("these types have only string keys");
        Self { media_type: "application/json", bytes: bytes.into() }
    }

    pub fn bytes(bytes: Vec<u8>) -> Self {
        Self { media_type: "application/octet-stream", bytes: bytes.into() }
    }
}

/// A hub's last word on a call.
pub type Answer = std::result::Result<Vec<u8>, Refusal>;

/// How one try went.
enum Attempt {
    Answered(Answer),
    Busy { wait: Duration },
    Lost { cause: String },
}

impl Connection {
    pub fn new(address: Address, token: Option<String>) -> Result<Self> {
        let loopback =
            [Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()].map(|ip| SocketAddr::new(ip, 0));
        let mut builder = Client::builder()
            .tls_backend_preconfigured(tls(&address)?)
            .resolve_to_addrs(LOCALHOST, &loopback)
            .redirect(Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(SILENCE)
            .user_agent(concat!("zkv/", env!("CARGO_PKG_VERSION")));
        if address.is_loopback() {
            // A proxy would take plain HTTP off this machine.
            builder = builder.no_proxy();
        }
        let client = builder.build().map_err(|error| Error::failed(root_cause(&error)))?;
        Ok(Self { address, token, client })
    }

    pub fn address(&self) -> &Address {
        &self.address
    }

    /// Makes a call, whose answer may have at most `most_bytes`. Every route of a hub is safe to repeat.
    pub fn call(&self, method: Method, path: &str, body: Option<Body>, most_bytes: u64) -> Result<Answer> {
        let started = Instant::now();
        let mut backoff = FIRST_PAUSE;
        let mut losses = 0;
        loop {
            let wait = match self.attempt(&method, path, body.as_ref(), most_bytes)? {
                Attempt::Answered(answer) => return Ok(answer),
                Attempt::Busy { wait } if started.elapsed() < BUSY_PATIENCE => {
                    wait.clamp(backoff, LONGEST_PAUSE)
                }
                Attempt::Busy { .. } => return Err(self.unreachable("it stays too busy")),
                Attempt::Lost { cause } if losses == LOST_RETRIES => return Err(self.unreachable(&cause)),
                Attempt::Lost { .. } => {
                    losses += 1;
                    backoff
                }
            };
            pause(jittered(wait));
            backoff = LONGEST_PAUSE.min(2 * backoff);
        }
    }

    fn attempt(&self, method: &Method, path: &str, body: Option<&Body>, most_bytes: u64) -> Result<Attempt> {
        let mut request = self.client.request(method.clone(), format!("{}{path}", self.address));
        if let Some(token) = &self.token {
            request = request.bearer_auth(token);
        }
        if let Some(Body { media_type, bytes }) = body {
            let time = SILENCE + Duration::from_secs(bytes.len() as u64 / SLOWEST_UPLOAD);
            request = request.header(CONTENT_TYPE, *media_type).body(bytes.clone()).timeout(time);
        }
        match request.send() {
            Ok(response) => read(response, most_bytes),
            Err(error) if is_distrust(&error) => {
                let cause = format!("cannot trust the hub at {}: {}", self.address, root_cause(&error));
                Err(Error::new(ErrorCode::HubUnreachable, cause).remedy(
                    "Check the address. If its operator has an authority of its own, set SSL_CERT_FILE.",
                ))
            }
            Err(error) => Ok(Attempt::Lost { cause: root_cause(&error) }),
        }
    }

    fn unreachable(&self, cause: &str) -> Error {
        Error::new(ErrorCode::HubUnreachable, format!("cannot reach the hub at {}: {cause}", self.address))
            .remedy("Nothing is lost: repeat this when it is back.")
    }
}

fn read(response: Response, most_bytes: u64) -> Result<Attempt> {
    let status = response.status();
    if status.is_redirection() {
        return Err(
            bad_answer("it redirects, and zkv follows no redirect").remedy("Check the hub's address.")
        );
    }
    let seconds = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
    let most_bytes = if status.is_success() { most_bytes } else { REFUSAL_BYTES };
    let too_long = || bad_answer(format!("it has more than {most_bytes} bytes"));
    if response.content_length().is_some_and(|length| length > most_bytes) {
        return Err(too_long());
    }
    let mut bytes = Vec::new();
    if let Err(error) = response.take(most_bytes + 1).read_to_end(&mut bytes) {
        return Ok(Attempt::Lost { cause: root_cause(&error) });
    }
    if bytes.len() as u64 > most_bytes {
        return Err(too_long());
    }
    if status.is_success() {
        return Ok(Attempt::Answered(Ok(bytes)));
    }
    let refusal = serde_json::from_slice::<Refusal>(&bytes).ok();
    let is_final = refusal.as_ref().is_some_and(|refusal| refusal.code == code::TOO_MANY_MARKETS);
    match (status, refusal) {
        (StatusCode::TOO_MANY_REQUESTS, _) if !is_final => {
            Ok(Attempt::Busy { wait: Duration::from_secs(seconds.unwrap_or(0)) })
        }
        (
            StatusCode::REQUEST_TIMEOUT
            | StatusCode::BAD_GATEWAY
            | StatusCode::SERVICE_UNAVAILABLE
            | StatusCode::GATEWAY_TIMEOUT,
            _,
        ) => Ok(Attempt::Lost { cause: format!("it answers {status}") }),
        (_, Some(refusal)) => Ok(Attempt::Answered(Err(refusal))),
        (_, None) => {
            Err(Error::new(ErrorCode::HubRefused, format!("the answer is {status}, and not a hub's"))
                .remedy("Check the hub's address, or ask its operator about any proxy before it."))
        }
    }
}

/// The system's certificates, or those that `SSL_CERT_FILE` names.
fn tls(address: &Address) -> Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    if !address.is_plain() {
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    }
    let builder =
        ClientConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()));
    let builder = builder.with_safe_default_protocol_versions().map_err(Error::failed)?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

/// Whether the hub's certificate was refused, which no retry mends.
fn is_distrust(error: &(dyn std::error::Error + 'static)) -> bool {
    // An I/O error's `source` passes over the error that it wraps.
    let inner = match error.downcast_ref::<std::io::Error>() {
        Some(error) => error.get_ref().map(|inner| inner as &dyn std::error::Error),
        None => error.source(),
    };
    matches!(error.downcast_ref(), Some(rustls::Error::InvalidCertificate(_)))
        || inner.is_some_and(is_distrust)
}

/// The innermost error, which says most. It may quote a certificate.
fn root_cause(error: &dyn std::error::Error) -> String {
    let innermost = std::iter::successors(Some(error), |error| error.source()).last();
    tamed(innermost.unwrap_or(error))
}

/// Up to twice as long, so that clients who were turned away together do not come back together.
fn jittered(wait: Duration) -> Duration {
    wait.mul_f64(1.0 + RandomState::new().hash_one(()) as f64 / u64::MAX as f64)
}

/// Sleeps, unless the host stops the work.
pub fn pause(wait: Duration) {
    let end = Instant::now() + wait;
    while let Some(left) = end.checked_duration_since(Instant::now()) {
        zkv_system::stop::checkpoint();
        thread::sleep(left.min(GLANCE));
    }
}

/// A stranger's text, made short, of one line, and harmless to a terminal. It cannot close the quotes around it.
pub fn tamed(text: impl Display) -> String {
    let text = text.to_string().replace('"', "'");
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => harmless_line(&text[..end]) + "...",
        None => harmless_line(&text),
    }
}

pub fn bad_answer(cause: impl Display) -> Error {
    Error::new(ErrorCode::BadAnswer, format!("the hub's answer cannot be used: {}", tamed(cause)))
}

/// A refusal for which a step has no words of its own.
pub fn refused(refusal: Refusal) -> Error {
    Error::new(ErrorCode::HubRefused, format!("the hub refuses, and says \"{}\"", tamed(refusal.error)))
}
