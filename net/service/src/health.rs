//! Health checks and metrics over plain HTTP, since no orchestrator can probe QUIC.
//!
//! `/healthz` answers 200 while the process's I/O runs. `/readyz` answers 200 while a coordinator
//! takes calls or a worker takes shards, and 503 otherwise. `/metrics` is for Prometheus.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use crate::Error;

pub(crate) const TIMEOUT: Duration = Duration::from_secs(3);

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
