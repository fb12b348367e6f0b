//! Calls from this machine, which block.

use std::hash::{BuildHasher, RandomState};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use reqwest::redirect::Policy;
use reqwest::{Client, Response};
use rustls::{ClientConfig, RootCertStore};
use tokio::runtime::{self, Runtime};
use tokio::time::timeout;
use zkv_steps::{Error, ErrorCode, Result};

use super::body;
use crate::address::{Address, LOCALHOST};
use crate::connection::tamed;
use crate::host::{Body, Call, Line, Pending, Reply};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The longest wait for an answer to begin, or for its next bytes.
const SILENCE: Duration = Duration::from_secs(60);
/// An upload is given the time that it takes at this many bytes a second.
const SLOWEST_UPLOAD: u64 = 1 << 15;
/// How often a pause looks whether it should stop.
const GLANCE: Duration = Duration::from_millis(100);

pub struct Http {
    address: Address,
    client: Client,
    /// reqwest's blocking client loses a refusal that comes while a file is still being sent.
    runtime: Runtime,
}

impl Http {
    pub fn new(address: &Address) -> Result<Self> {
        let loopback =
            [Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()].map(|ip| SocketAddr::new(ip, 0));
        let mut builder = Client::builder()
            .tls_backend_preconfigured(tls(address)?)
            .resolve_to_addrs(LOCALHOST, &loopback)
            .redirect(Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .user_agent(concat!("zkv/", env!("CARGO_PKG_VERSION")));
        if address.is_loopback() {
            // A proxy would take plain HTTP off this machine.
            builder = builder.no_proxy();
        }
        let client = builder.build().map_err(|error| Error::failed(root_cause(&error)))?;
        let runtime = runtime::Builder::new_current_thread().enable_all().build().map_err(Error::failed)?;
        Ok(Self { address: address.clone(), client, runtime })
    }

    async fn attempt(&self, call: &Call) -> Result<Reply> {
        let mut request = self.client.request(call.method.parse().map_err(Error::failed)?, &call.url);
        if let Some(token) = &call.token {
            request = request.bearer_auth(token);
        }
        let mut patience = SILENCE;
        if let Some(Body { media_type, content }) = &call.body {
            patience += Duration::from_secs(content.length() / SLOWEST_UPLOAD);
            request = request.header(CONTENT_TYPE, *media_type).body(body::start(content)?);
        }
        let Ok(sent) = timeout(patience, request.send()).await else { return Ok(silent()) };
        match sent {
            Ok(response) => Ok(read(response, call).await),
            Err(error) if is_distrust(&error) => {
                let cause = format!("cannot trust the hub at {}: {}", self.address, root_cause(&error));
                Err(Error::new(ErrorCode::HubUnreachable, cause).remedy(
                    "Check the address. If its operator has an authority of its own, set SSL_CERT_FILE.",
                ))
            }
            Err(error) => Ok(Reply::Lost(root_cause(&error))),
        }
    }
}

impl Line for Http {
    fn send<'a>(&'a self, call: &'a Call) -> Pending<'a, Result<Reply>> {
        Box::pin(async { self.runtime.block_on(self.attempt(call)) })
    }

    fn pause(&self, wait: Duration) -> Pending<'_, ()> {
        Box::pin(async move { pause(jittered(wait)) })
    }
}

async fn read(mut response: Response, call: &Call) -> Reply {
    let status = response.status();
    if status.is_redirection() {
        return Reply::Redirect;
    }
    let retry_after = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
    let most_bytes = if status.is_success() { call.most_bytes } else { call.most_refusal_bytes };
    if response.content_length().is_some_and(|length| length > most_bytes) {
        return Reply::TooLong(most_bytes);
    }
    let mut bytes = Vec::new();
    loop {
        match timeout(SILENCE, response.chunk()).await {
            Ok(Ok(Some(chunk))) if (bytes.len() + chunk.len()) as u64 > most_bytes => {
                return Reply::TooLong(most_bytes);
            }
            Ok(Ok(Some(chunk))) => bytes.extend_from_slice(&chunk),
            Ok(Ok(None)) => return Reply::Answer { status: status.as_u16(), retry_after, bytes },
            Ok(Err(error)) => return Reply::Lost(root_cause(&error)),
            Err(_) => return silent(),
        }
    }
}

fn silent() -> Reply {
    Reply::Lost("it does not answer in time".into())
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
