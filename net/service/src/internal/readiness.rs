//! The server of the [health checks](crate::health).

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::process::blocking;
use crate::Error;
use crate::health::TIMEOUT;

const MAX_REQUEST_BYTES: u64 = 8192;
const MAX_CONNECTIONS: usize = 64;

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
