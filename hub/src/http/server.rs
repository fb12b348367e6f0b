//! Connections: TCP, TLS and HTTP/1.1.

use std::net::SocketAddr;
use std::path::Path;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use zeroize::Zeroizing;
use zkv_steps::{Error, ErrorCode, Result};

use super::gate::Peer;
use crate::Certificate;
use crate::hub::Hub;

/// Any more wait in the system's queue.
const MOST_CONNECTIONS: usize = 2048;
/// How long a handshake or a call's headers may take, and so how long an idle connection stays.
const GREETING: Duration = Duration::from_secs(20);
/// How long a peer may leave an answer unread.
#[cfg(target_os = "linux")]
const UNREAD: Duration = Duration::from_secs(60);
/// How long the rest of a refused body is read and dropped. A reset would keep its sender from seeing the answer.
const LINGER: Duration = Duration::from_secs(2);
/// The most that one connection buffers, and so the longest headers.
const BUFFER_BYTES: usize = 64 << 10;
/// The pause after a connection could not be taken, as when the process has no more file descriptors.
const PAUSE: Duration = Duration::from_millis(250);

pub struct Server {
    pub address: SocketAddr,
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
}

impl Server {
    pub async fn bind(address: SocketAddr, certificate: Option<&Certificate>) -> Result<Self> {
        let tls = certificate.map(acceptor).transpose()?;
        let refuse = |error| {
            Error::input(format!("cannot listen on TCP {address}: {error}"))
                .remedy("Choose another --listen.")
        };
        let listener = TcpListener::bind(address).await.map_err(refuse)?;
        if tls.is_none() && !address.ip().is_loopback() {
            tracing::warn!(
                "this address has no TLS, so clients can reach it only through a proxy that adds it"
            );
        }
        Ok(Self { address: listener.local_addr().map_err(refuse)?, listener, tls })
    }

    /// Takes connections until `stopping` changes. Each then ends once its call is answered.
    pub async fn serve(self, hub: Arc<Hub>, mut stopping: watch::Receiver<()>) {
        let router = super::router(hub);
        let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
        loop {
            let next = async { (places.clone().acquire_owned().await, self.listener.accept().await) };
            let (place, accepted) = tokio::select! {
                next = next => next,
                _ = stopping.changed() => return,
            };
            match accepted {
                Ok((stream, peer)) => {
                    let connection = Connection {
                        router: router.clone(),
                        peer: Peer(peer.ip()),
                        stopping: stopping.clone(),
                    };
                    let serving = connection.serve(stream, self.tls.clone());
                    tokio::spawn(async move {
                        serving.await;
                        drop(place);
                    });
                }
                Err(error) => {
                    tracing::warn!(%error, "cannot take a connection");
                    tokio::time::sleep(PAUSE).await;
                }
            }
        }
    }
}

struct Connection {
    router: Router,
    peer: Peer,
    stopping: watch::Receiver<()>,
}

impl Connection {
    /// A connection's errors are its peer's, and none is worth a line of the log.
    async fn serve(self, mut stream: TcpStream, tls: Option<TlsAcceptor>) {
        let _ = stream.set_nodelay(true);
        #[cfg(target_os = "linux")]
        let _ = socket2::SockRef::from(&stream).set_tcp_user_timeout(Some(UNREAD));
        match tls {
            None => self.converse(&mut stream).await,
            Some(tls) => {
                if let Ok(Ok(secured)) = timeout(GREETING, tls.accept(&mut stream)).await {
                    self.converse(secured).await;
                }
            }
        }
        let _ = stream.shutdown().await;
        let _ = timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
    }

    async fn converse(self, stream: impl AsyncRead + AsyncWrite + Unpin) {
        let Self { router, peer, mut stopping } = self;
        let router = TowerToHyperService::new(router);
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(peer);
            router.call(request)
        });
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(GREETING).max_buf_size(BUFFER_BYTES);
        let mut conversation = pin!(http.serve_connection(TokioIo::new(stream), service));
        tokio::select! {
            _ = conversation.as_mut() => return,
            _ = stopping.changed() => conversation.as_mut().graceful_shutdown(),
        }
        let _ = conversation.await;
    }
}

/// No error repeats anything of the files, one of which is a secret.
fn acceptor(Certificate { chain, key }: &Certificate) -> Result<TlsAcceptor> {
    let refuse = |path: &Path, cause: &str| Error::new(ErrorCode::BadKey, cause).in_file(path);
    let certificates =
        CertificateDer::pem_slice_iter(&zkv_files::read(chain)?).collect::<Result<Vec<_>, _>>();
    let certificates = certificates.ok().filter(|found| !found.is_empty());
    let certificates = certificates.ok_or_else(|| refuse(chain, "this is not a certificate in PEM"))?;
    let secret = PrivateKeyDer::from_pem_slice(&Zeroizing::new(zkv_files::read(key)?))
        .map_err(|_| refuse(key, "this is not a private key in PEM"))?;
    let config = ServerConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(certificates, secret))
        .map_err(|error| refuse(key, &format!("this key does not suit the certificate ({error})")))?;
    Ok(Arc::new(config).into())
}
