//! Health checks and metrics over plain HTTP, since no orchestrator can probe QUIC.
//!
//! `/healthz` answers 200 while the process's I/O runs. `/readyz` answers 200 while a coordinator
//! takes calls or a worker takes shards, and 503 otherwise. `/metrics` is for Prometheus.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use crate::Error;
use crate::service::blocking;

const TIMEOUT: Duration = Duration::from_secs(3);
const MAX_REQUEST_BYTES: u64 = 8192;
const MAX_CONNECTIONS: usize = 64;

/// Asks a service's `/readyz`, for containers that hold no HTTP client.
pub fn probe(address: SocketAddr) -> Result<(), Error> {
    let ask = || {
        let mut stream = TcpStream::connect_timeout(&address, TIMEOUT)?;
        stream.set_read_timeout(Some(TIMEOUT))?;
        stream.write_all(b"GET /readyz HTTP/1.0\r\n\r\n")?;
        let mut status = [0; 12];
        stream.read_exact(&mut status).map(|()| status.ends_with(b" 200"))
    };
    match ask() {
        Ok(true) => Ok(()),
        Ok(false) => Err(Error::Failed(format!("the service at {address} is not ready"))),
        Err(error) => Err(Error::Failed(format!("no health check answers at {address}: {error}"))),
    }
}

/// The flag behind `/readyz`.
#[derive(Clone, Default)]
pub(crate) struct Readiness(Arc<AtomicBool>);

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
                Ok((stream, _)) => {
                    drop(answering.spawn(tokio::time::timeout(TIMEOUT, self.clone().answer(stream))))
                }
                Err(_) => tokio::time::sleep(TIMEOUT).await,
            }
            if answering.len() >= MAX_CONNECTIONS {
                answering.join_next().await;
            }
        }
    }

    async fn answer(self, mut stream: tokio::net::TcpStream) -> io::Result<()> {
        let mut lines = BufReader::new((&mut stream).take(MAX_REQUEST_BYTES)).lines();
        let request = lines.next_line().await?.unwrap_or_default();
        while lines.next_line().await?.is_some_and(|header| !header.is_empty()) {}
        let (status, body) = match request.split([' ', '?']).nth(1) {
            Some("/readyz") if !self.0.load(Ordering::Relaxed) => ("503 Service Unavailable", String::new()),
            Some("/readyz" | "/healthz") => ("200 OK", String::new()),
            Some("/metrics") => ("200 OK", blocking(zkv_net::telemetry::scrape).await),
            _ => ("404 Not Found", String::new()),
        };
        let response = format!(
            "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4\r\nContent-Length: {}\r\n\
             Connection: close\r\n\r\n{body}",
            body.len()
        );
        stream.write_all(response.as_bytes()).await
    }
}
