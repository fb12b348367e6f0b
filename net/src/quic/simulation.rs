//! Uploads over a long path that loses packets, with quinn's state machines on a simulated clock.

use std::collections::VecDeque;
use std::time::Instant;

use quinn::congestion::NewRenoConfig;
use quinn_proto::{ConnectionHandle, DatagramEvent, Dir};

use super::*;

const UPLOAD_BYTES: usize = 8_000_000;
/// What Ethernet leaves for a UDP payload.
const PATH_DATAGRAM: usize = 1472;
/// 100 Mbit/s between two regions.
const LOSSY: Path = Path { delay: Duration::from_millis(25), loss: 0.01, rate: 12.5e6, seed: 1 };

/// What a path does to datagrams, in each direction.
#[derive(Clone, Copy, Debug)]
struct Path {
    delay: Duration,
    /// The share that is lost at random.
    loss: f64,
    /// Bytes a second. The queue before this bottleneck holds a round trip's worth, and drops the rest.
    rate: f64,
    seed: u8,
}

/// One direction of a path.
struct Line {
    path: Path,
    random: blake3::OutputReader,
    free_at: Instant,
    in_flight: VecDeque<(Instant, Vec<u8>)>,
    offered_bytes: usize,
}

impl Line {
    fn new(path: Path, direction: u8, now: Instant) -> Self {
        let random = blake3::Hasher::new().update(&[path.seed, direction]).finalize_xof();
        Self { path, random, free_at: now, in_flight: VecDeque::new(), offered_bytes: 0 }
    }

    fn send(&mut self, now: Instant, datagram: Vec<u8>) {
        self.offered_bytes += datagram.len();
        let mut draw = [0; 2];
        self.random.fill(&mut draw);
        let is_lost = f64::from(u16::from_le_bytes(draw)) < self.path.loss * 65536.0;
        if is_lost || datagram.len() > PATH_DATAGRAM || self.free_at > now + 2 * self.path.delay {
            return;
        }
        self.free_at =
            self.free_at.max(now) + Duration::from_secs_f64(datagram.len() as f64 / self.path.rate);
        self.in_flight.push_back((self.free_at + self.path.delay, datagram));
    }
}

struct Peer {
    endpoint: quinn_proto::Endpoint,
    connection: Option<(ConnectionHandle, quinn_proto::Connection)>,
    outgoing: Line,
}

/// Each peer has only one other, so one address serves for both.
const ADDRESS: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 7400);

impl Peer {
    fn new(server: Option<quinn::ServerConfig>, outgoing: Line) -> Self {
        let endpoint = quinn_proto::Endpoint::new(Arc::default(), server.map(Arc::new), true, None);
        Self { endpoint, connection: None, outgoing }
    }

    fn receive(&mut self, now: Instant, line: &mut Line) {
        while let Some((_, datagram)) = line.in_flight.pop_front_if(|(due, _)| *due <= now) {
            match self.endpoint.handle(now, ADDRESS, None, None, datagram[..].into(), &mut Vec::new()) {
                Some(DatagramEvent::NewConnection(incoming)) => {
                    self.connection = self.endpoint.accept(incoming, now, &mut Vec::new(), None).ok();
                }
                Some(DatagramEvent::ConnectionEvent(_, event)) => {
                    self.connection.as_mut().unwrap().1.handle_event(event);
                }
                _ => {}
            }
        }
    }

    /// Sends what it may, and says when it or its line has more to do.
    fn transmit(&mut self, now: Instant) -> Option<Instant> {
        let (handle, connection) = self.connection.as_mut()?;
        connection.handle_timeout(now);
        assert!(!connection.is_closed());
        while let Some(event) = connection.poll_endpoint_events() {
            if let Some(answer) = self.endpoint.handle_event(*handle, event) {
                connection.handle_event(answer);
            }
        }
        let mut datagram = Vec::new();
        while connection.poll_transmit(now, 1, &mut datagram).is_some() {
            self.outgoing.send(now, std::mem::take(&mut datagram));
        }
        let arrival = self.outgoing.in_flight.front().map(|(due, _)| *due);
        connection.poll_timeout().into_iter().chain(arrival).min()
    }
}

#[derive(Debug)]
struct Outcome {
    megabytes_a_second: f64,
    /// The bytes that were sent for each one that arrived.
    overhead: f64,
}

/// A client's upload, from its dial to the last byte. `controller` replaces the one that it would use.
fn upload(path: Path, controller: Option<Controller>) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    Credentials::init(folder.path(), &[]).unwrap();
    let load = |role| Credentials::load(&folder.path().join(role)).unwrap();
    let mut dialling = client_config(&load("client"));
    if let Some(controller) = controller {
        dialling.transport_config(transport(DIALLER_IDLE_TIMEOUT, controller));
    }
    let start = Instant::now();
    let listening = server_config(&load("coordinator"), DIALLER_IDLE_TIMEOUT);
    let mut server = Peer::new(Some(listening), Line::new(path, 0, start));
    let mut client = Peer::new(None, Line::new(path, 1, start));
    client.connection = Some(client.endpoint.connect(start, dialling, ADDRESS, "localhost").unwrap());

    let mut unsent = bytes::Bytes::from(vec![0; UPLOAD_BYTES]);
    let mut received = 0;
    let mut stream = None;
    let mut now = start;
    while received < UPLOAD_BYTES {
        client.receive(now, &mut server.outgoing);
        server.receive(now, &mut client.outgoing);
        let (_, sender) = client.connection.as_mut().unwrap();
        stream = stream.or_else(|| sender.streams().open(Dir::Bi));
        if let Some(stream) = stream {
            let _ = sender.send_stream(stream).write_chunks(std::slice::from_mut(&mut unsent));
            let (_, receiver) = server.connection.as_mut().unwrap();
            if let Ok(mut chunks) = receiver.recv_stream(stream).read(true) {
                while let Ok(Some(chunk)) = chunks.next(usize::MAX) {
                    received += chunk.bytes.len();
                }
                let _ = chunks.finalize();
            }
        }
        let next = [client.transmit(now), server.transmit(now)].into_iter().flatten().min().unwrap();
        now = next.max(now + Duration::from_micros(1));
    }
    Outcome {
        megabytes_a_second: UPLOAD_BYTES as f64 / 1e6 / (now - start).as_secs_f64(),
        overhead: client.outgoing.offered_bytes as f64 / UPLOAD_BYTES as f64,
    }
}

#[test]
fn an_upload_keeps_its_pace_under_loss() {
    let outcome = upload(LOSSY, None);
    assert!(outcome.megabytes_a_second > 4.0, "{outcome:?}");
}

#[test]
#[ignore = "prints the table in docs/performance.md"]
fn congestion_controllers() {
    let controllers: [(&str, Controller); 3] = [
        ("BBR", Arc::new(BbrConfig::default())),
        ("CUBIC", Arc::new(CubicConfig::default())),
        ("NewReno", Arc::new(NewRenoConfig::default())),
    ];
    let lossy = [1, 2, 3].map(|seed| Path { seed, ..LOSSY });
    for path in lossy.into_iter().chain([12.5e6, 2.5e6].map(|rate| Path { loss: 0.0, rate, ..LOSSY })) {
        println!("{path:?}");
        for (name, controller) in &controllers {
            let Outcome { megabytes_a_second, overhead } = upload(path, Some(controller.clone()));
            println!("  {name}: {megabytes_a_second:.2} MB/s, {overhead:.2} bytes sent for each");
        }
    }
}
