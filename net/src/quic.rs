//! Connections, and the greeting that checks a peer's version and role.

#[cfg(test)]
mod simulation;

use std::fmt;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use aws_lc_rs::hmac;
use quinn::congestion::{BbrConfig, ControllerFactory, CubicConfig};
use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use quinn::{Endpoint, EndpointConfig, MtuDiscoveryConfig, TokioRuntime, TransportConfig, VarInt};
use quinn_proto::HashedConnectionIdGenerator;
use rustls::pki_types::{CertificateDer, ServerName};
use socket2::{Domain, Socket, Type};
use tokio::task::JoinSet;
use tokio::time::{MissedTickBehavior, interval, timeout};

use crate::error::REFUSED;
use crate::message::{Hello, MAX_SMALL_FRAME, Version, Welcome};
use crate::{Credentials, Holder, NetError, Receiver, Role, Sender};

/// How long either side waits for the handshake and the greeting.
const GREETING_TIMEOUT: Duration = Duration::from_secs(5);
/// While nothing answers, a further try begins this often, with a new look-up and a new socket. An earlier one may be
/// bound for an address that the coordinator has left, or be held to it by a proxy, and resends ever more rarely.
const FRESH_TRY: Duration = Duration::from_secs(1);
/// A refusal rides on the connection's last packet, which a reset can overtake. Asking again gets it.
const GREETING_ATTEMPTS: usize = 5;
/// Keeps a worker that is out of date from dialling many times a second.
const OUTDATED_PAUSE: Duration = Duration::from_secs(2);
/// The shorter of two sides' idle timeouts applies, so a dialler leaves the choice to the coordinator.
const DIALLER_IDLE_TIMEOUT: Duration = Duration::from_secs(600);
/// Unread bytes on one stream: enough for 3 Gbit/s across 20 ms.
const STREAM_WINDOW: u32 = 8 << 20;
/// Unread bytes on all of a connection's streams, which bounds what a peer can make us hold.
const CONNECTION_WINDOW: u32 = 8 * STREAM_WINDOW;
/// Asked of the system, whose default drops packets in a burst. It may grant less.
const SOCKET_BUFFER: usize = 4 << 20;
/// quinn hands the system ten datagrams at once, and together they must fit UDP's 65,507 bytes: a longer
/// send fails unseen, and the path falls back to 1,200. Smaller paths are found by probing.
const LARGEST_DATAGRAM: u16 = 6500;

/// A coordinator's `HOST:PORT`. The host is looked up afresh at each dial.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    host: String,
    port: u16,
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (host, port) = text.rsplit_once(':')?;
            let bracketed = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
            let host = bracketed.or((!host.contains(':')).then_some(host))?;
            ServerName::try_from(host).ok()?;
            Some(Self { host: host.into(), port: port.parse().ok().filter(|&port| port != 0)? })
        };
        parse().ok_or("expected HOST:PORT, such as prover.internal:7400 or [::1]:7400")
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

/// An authenticated connection. It closes when the last clone and the last stream are dropped.
#[derive(Clone, Debug)]
pub struct Connection {
    quic: quinn::Connection,
    endpoint: Endpoint,
}

impl Connection {
    /// Connects and checks the coordinator's certificate. [`dial`] also sends the greeting.
    pub async fn to(address: &Address, credentials: &Credentials) -> Result<Self, NetError> {
        let mut tries = JoinSet::new();
        let mut next_try = interval(FRESH_TRY);
        next_try.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                biased;
                Some(Ok(result)) = tries.join_next() => return result,
                _ = next_try.tick() => {
                    let (address, credentials) = (address.clone(), credentials.clone());
                    tries.spawn(async move { Self::look_up_and_connect(&address, &credentials).await });
                }
            }
        }
    }

    async fn look_up_and_connect(address: &Address, credentials: &Credentials) -> Result<Self, NetError> {
        let found = tokio::net::lookup_host((address.host.as_str(), address.port)).await;
        let found =
            found.map_err(|error| NetError::Lost(format!("cannot find {}: {error}", address.host)))?;
        let config = client_config(credentials);

        // UDP gives no sign of a closed port, so every address of the host is tried at once.
        let mut attempts: JoinSet<_> =
            found.map(|remote| Self::attempt(config.clone(), remote, address.host.clone())).collect();
        let mut failure = NetError::Lost("nothing answers there".into());
        while let Ok(Some(Ok(attempt))) = timeout(GREETING_TIMEOUT, attempts.join_next()).await {
            match attempt {
                Ok(connection) if connection.role() == Some(Role::Coordinator) => return Ok(connection),
                Ok(_) => return Err(NetError::Certificate("the peer is not a coordinator".into())),
                Err(error) if !error.is_transient() => return Err(error),
                Err(error) if attempts.is_empty() => failure = error,
                Err(_) => {}
            }
        }
        Err(failure)
    }

    async fn attempt(
        config: quinn::ClientConfig,
        remote: SocketAddr,
        host: String,
    ) -> Result<Self, NetError> {
        let any = if remote.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
        let endpoint = endpoint(SocketAddr::new(any, 0), EndpointConfig::default(), None)?;
        let connecting = endpoint.connect_with(config, remote, &host);
        Ok(Self { quic: connecting.map_err(|error| NetError::Lost(error.to_string()))?.await?, endpoint })
    }

    fn role(&self) -> Option<Role> {
        self.holder().map(|holder| holder.role)
    }

    /// What the peer's certificate says.
    #[doc(hidden)]
    pub fn holder(&self) -> Option<Holder> {
        Holder::of(self.quic.peer_identity()?.downcast::<Vec<CertificateDer>>().ok()?.first()?)
    }

    /// Opens a stream. The peer learns of it with the first frame.
    pub async fn open(&self) -> Result<(Sender, Receiver), NetError> {
        let (send, receive) = self.quic.open_bi().await?;
        Ok((Sender(send), Receiver::new(receive)))
    }

    /// Waits for the peer to open a stream.
    pub async fn accept(&self) -> Result<(Sender, Receiver), NetError> {
        let (send, receive) = self.quic.accept_bi().await?;
        Ok((Sender(send), Receiver::new(receive)))
    }

    /// Ends the connection. The peer sees [`NetError::Refused`] with this reason.
    pub fn refuse(&self, reason: &str) {
        self.quic.close(REFUSED.into(), reason.as_bytes());
    }

    /// Ends the connection. The peer may dial again.
    pub fn close(&self, reason: &str) {
        self.quic.close(VarInt::from_u32(0), reason.as_bytes());
    }

    /// Ends a dialled connection, and gives the news a moment to leave before the process does.
    pub async fn hang_up(&self) {
        self.close("goodbye");
        let _ = timeout(Duration::from_millis(5), self.endpoint.wait_idle()).await;
    }

    /// Waits for the connection to end, and says why it did.
    pub async fn closed(&self) -> NetError {
        self.quic.closed().await.into()
    }

    /// Where the peer is.
    pub fn peer(&self) -> SocketAddr {
        self.quic.remote_address()
    }
}

/// Connects to a coordinator and greets it.
pub async fn dial(
    address: &Address,
    credentials: &Credentials,
    hello: &Hello,
) -> Result<(Connection, Welcome), NetError> {
    let mut attempts = 1;
    loop {
        let connection = Connection::to(address, credentials).await?;
        let welcome = greeting(async {
            let (mut sender, mut receiver) = connection.open().await?;
            sender.send(&Version::current()).await?;
            sender.send(hello).await?;
            receiver.receive(MAX_SMALL_FRAME).await
        });
        match welcome.await {
            Err(error) if error.is_transient() && attempts < GREETING_ATTEMPTS => attempts += 1,
            welcome => return welcome.map(|welcome| (connection, welcome)),
        }
    }
}

async fn greeting<T>(step: impl Future<Output = Result<T, NetError>>) -> Result<T, NetError> {
    timeout(GREETING_TIMEOUT, step).await.map_err(|_| NetError::Lost("the greeting timed out".into()))?
}

/// The coordinator's socket.
#[derive(Debug)]
pub struct Listener(Endpoint);

impl Listener {
    /// Listens on a UDP address. A peer that is silent for `idle_timeout` is dropped.
    pub fn bind(address: SocketAddr, credentials: &Credentials, idle_timeout: Duration) -> io::Result<Self> {
        // With keys that outlive the process, a restarted coordinator resets its predecessor's
        // connections at their next packet, and peers need not wait for a timeout.
        let reset_key = hmac::Key::new(hmac::HMAC_SHA256, &credentials.derive("zkv 1 stateless reset"));
        let id_key = credentials
            .derive("zkv 1 connection ids")
            .into_iter()
            .fold(0, |key, byte| key << 8 | u64::from(byte));
        let mut config = EndpointConfig::new(Arc::new(reset_key));
        config.cid_generator(move || Box::new(HashedConnectionIdGenerator::from_key(id_key)));
        endpoint(address, config, Some(server_config(credentials, idle_timeout))).map(Self)
    }

    /// The address that was bound.
    pub fn address(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }

    /// Waits for a peer to dial.
    pub async fn accept(&self) -> Option<Knock> {
        Some(Knock { incoming: self.0.accept().await?, endpoint: self.0.clone() })
    }

    /// Ends every connection, and gives the news a moment to leave.
    pub async fn close(&self) {
        self.0.close(VarInt::from_u32(0), b"the coordinator is stopping");
        let _ = timeout(Duration::from_millis(200), self.0.wait_idle()).await;
    }
}

/// A peer that has dialled, and has proved nothing yet.
#[derive(Debug)]
pub struct Knock {
    incoming: quinn::Incoming,
    endpoint: Endpoint,
}

impl Knock {
    /// Where the peer claims to be.
    pub fn peer(&self) -> SocketAddr {
        self.incoming.remote_address()
    }

    /// Checks the peer's certificate, version and role. A peer that fails is told why.
    pub async fn authenticate(self) -> Result<Caller, NetError> {
        let quic = greeting(async { Ok(self.incoming.await?) }).await?;
        let connection = Connection { quic, endpoint: self.endpoint };
        let (hello, sender) = greeting(read_hello(&connection)).await.inspect_err(|error| match error {
            NetError::Refused(reason) => connection.refuse(reason),
            error if error.is_transient() => connection.close(&error.to_string()),
            error => connection.refuse(&error.to_string()),
        })?;
        Ok(Caller { connection, hello, sender })
    }
}

async fn read_hello(connection: &Connection) -> Result<(Hello, Sender), NetError> {
    let (sender, mut receiver) = connection.accept().await?;
    let (theirs, ours) = (receiver.receive::<Version>(256).await?, Version::current());
    if theirs.wire != ours.wire {
        let reason = format!(
            "the coordinator is zkv {} with wire version {}, and its peer is zkv {} with wire version {}. \
             Run one release on every machine",
            ours.release,
            ours.wire,
            theirs.release.escape_debug(),
            theirs.wire
        );
        // b10c3cc's worker exits when it is refused. Told the same in a plain goodbye, it keeps dialling.
        if theirs.wire == 1 && connection.role() == Some(Role::Worker) {
            tokio::time::sleep(OUTDATED_PAUSE).await;
            connection.close(&reason);
        }
        return Err(NetError::Refused(reason));
    }
    let hello: Hello = receiver.receive(MAX_SMALL_FRAME).await?;
    let wanted = hello.role();
    match connection.role() {
        Some(role) if role == wanted => Ok((hello, sender)),
        role => Err(NetError::Refused(format!(
            "a {} certificate cannot act as a {wanted}. Give --credentials the {wanted} folder",
            role.map_or("roleless".into(), |role| role.to_string())
        ))),
    }
}

/// A peer whose certificate allows what its greeting asks.
#[derive(Debug)]
pub struct Caller {
    /// Its connection.
    pub connection: Connection,
    /// What it is.
    pub hello: Hello,
    sender: Sender,
}

impl Caller {
    /// Ends the greeting.
    pub async fn welcome(mut self, welcome: &Welcome) -> Result<Connection, NetError> {
        self.sender.send(welcome).await.map(|_| self.connection)
    }
}

type Controller = Arc<dyn ControllerFactory + Send + Sync>;

fn client_config(credentials: &Credentials) -> quinn::ClientConfig {
    // A client may be far away, where CUBIC takes each stray loss for congestion. Workers are near their coordinator,
    // and wait for many short answers, which BBR's pauses to measure the path would delay.
    let controller: Controller = match credentials.role() {
        Role::Client => Arc::new(BbrConfig::default()),
        _ => Arc::new(CubicConfig::default()),
    };
    let tls = QuicClientConfig::try_from(credentials.client.clone()).expect("TLS 1.3 is configured");
    let mut config = quinn::ClientConfig::new(Arc::new(tls));
    config.transport_config(transport(DIALLER_IDLE_TIMEOUT, controller));
    config
}

fn server_config(credentials: &Credentials, idle_timeout: Duration) -> quinn::ServerConfig {
    let tls = QuicServerConfig::try_from(credentials.server.clone()).expect("TLS 1.3 is configured");
    let mut config = quinn::ServerConfig::with_crypto(Arc::new(tls));
    config.transport_config(transport(idle_timeout, Arc::new(CubicConfig::default())));
    config
}

fn transport(idle_timeout: Duration, controller: Controller) -> Arc<TransportConfig> {
    let mut discovery = MtuDiscoveryConfig::default();
    discovery.upper_bound(LARGEST_DATAGRAM);
    let mut config = TransportConfig::default();
    config
        .congestion_controller_factory(controller)
        .max_idle_timeout(idle_timeout.try_into().ok())
        .keep_alive_interval(Some((idle_timeout / 4).min(Duration::from_secs(1))))
        .initial_rtt(Duration::from_millis(50))
        .stream_receive_window(STREAM_WINDOW.into())
        .receive_window(CONNECTION_WINDOW.into())
        .send_window(CONNECTION_WINDOW.into())
        .max_concurrent_uni_streams(0_u8.into())
        .datagram_receive_buffer_size(None)
        .mtu_discovery_config(Some(discovery));
    config.into()
}

fn endpoint(
    address: SocketAddr,
    mut config: EndpointConfig,
    server: Option<quinn::ServerConfig>,
) -> io::Result<Endpoint> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    // Each of these is an improvement that some systems refuse.
    let _ = (socket.set_recv_buffer_size(SOCKET_BUFFER), socket.set_send_buffer_size(SOCKET_BUFFER));
    let _ = address.is_ipv6().then(|| socket.set_only_v6(false));
    socket.bind(&address.into())?;
    config.max_udp_payload_size(LARGEST_DATAGRAM).map_err(io::Error::other)?;
    Endpoint::new(config, server, socket.into(), Arc::new(TokioRuntime))
}
