//! The server of the [health checks](crate::health).

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use hyper::body::Incoming;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

use super::process::blocking;
use crate::Error;
use crate::health::TIMEOUT;

/// Room for the headers that a proxy or a mesh adds.
const MAX_REQUEST_BYTES: usize = 64 << 10;
/// Any more wait in the system's queue.
const MAX_CONNECTIONS: usize = 256;
/// How long one call may take in all, which is as long as Prometheus waits by default.
const CALL_TIMEOUT: Duration = Duration::from_secs(10);
const PROMETHEUS_TEXT: HeaderValue = HeaderValue::from_static("text/plain; version=0.0.4");

/// The flag behind `/readyz`.
#[derive(Clone, Default)]
pub struct Readiness(Arc<AtomicBool>);

impl Readiness {
    /// Starts out not ready, and serves the checks if there is an address.
    pub async fn serve(address: Option<SocketAddr>) -> Result<Self, Error> {
        let readiness = Self::default();
        if let Some(address) = address {
            let listener = TcpListener::bind(address).await.map_err(|error| {
                Error::Setup(format!("cannot listen on TCP {address}: {error}. Choose another --health"))
            })?;
            tracing::info!(address = %listener.local_addr().unwrap_or(address), "serving health checks");
            tokio::spawn(readiness.clone().accept(listener));
        }
        Ok(readiness)
    }

    pub fn set(&self, ready: bool) {
        self.0.store(ready, Ordering::Relaxed);
    }

    async fn accept(self, listener: TcpListener) {
        let mut answering = JoinSet::new();
        loop {
            match listener.accept().await {
                Ok((stream, _)) => drop(answering.spawn(self.clone().converse(stream))),
                Err(_) => tokio::time::sleep(TIMEOUT).await,
            }
            if answering.len() >= MAX_CONNECTIONS {
                answering.join_next().await;
            }
        }
    }

    /// Answers one call. A connection's errors are its peer's, and none is worth a line of the log.
    async fn converse(self, stream: TcpStream) {
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(TIMEOUT).max_buf_size(MAX_REQUEST_BYTES);
        http.keep_alive(false).half_close(true);
        let service = service_fn(|request| self.clone().answer(request));
        let _ =
            tokio::time::timeout(CALL_TIMEOUT, http.serve_connection(TokioIo::new(stream), service)).await;
    }

    /// Any method will do, since load balancers differ in the one that they check with.
    async fn answer(self, request: Request<Incoming>) -> Result<Response<String>, Infallible> {
        let (status, body) = match request.uri().path() {
            "/readyz" if !self.0.load(Ordering::Relaxed) => (StatusCode::SERVICE_UNAVAILABLE, String::new()),
            "/readyz" | "/healthz" => (StatusCode::OK, String::new()),
            "/metrics" => (StatusCode::OK, blocking(zkv_net::telemetry::scrape).await),
            _ => (StatusCode::NOT_FOUND, String::new()),
        };
        let mut response = Response::new(body);
        *response.status_mut() = status;
        response.headers_mut().insert(CONTENT_TYPE, PROMETHEUS_TEXT);
        Ok(response)
    }
}
