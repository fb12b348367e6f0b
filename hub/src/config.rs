//! How a hub is set up.

use std::net::SocketAddr;
use std::path::PathBuf;

use zkv_hub_api::Limits;
use zkv_net::{Address, Credentials};

/// What a hub allows unless its operator says otherwise.
pub const DEFAULT_LIMITS: Limits = Limits {
    // Two million rows of a thousand features.
    upload_bytes: 4 << 30,
    // Four of the largest openings, so that no one provider can shut the others out.
    market_bytes: 16 << 30,
    // More than one buyer runs side by side, and few enough to bound what a leaked token can store.
    markets: 20,
    // A provider's whole visit is under ten calls.
    rate: 100,
    // A week: long enough to prove again by hand, should a result be lost.
    keep_openings_seconds: 7 * 24 * 60 * 60,
};

/// How a hub is set up.
#[non_exhaustive]
pub struct Config {
    /// The TCP address. Port 0 takes any that is free.
    pub listen: SocketAddr,
    /// The folder for the key, the store and the markets.
    pub state: PathBuf,
    /// Without one it speaks plain HTTP, for loopback or a proxy.
    pub certificate: Option<Certificate>,
    /// What it allows.
    pub limits: Limits,
    /// Where it proves, if not in this process.
    pub cluster: Option<Cluster>,
    /// The most bytes that proving in this process may take, if not what the machine has.
    pub memory: Option<u64>,
    /// The URL of a drand relay. Without one, a round's value comes only by hand.
    pub drand: Option<String>,
    /// The URL that is told of each change of state.
    pub webhook: Option<String>,
    /// The address of `/healthz`, `/readyz` and `/metrics`.
    pub health: Option<SocketAddr>,
}

impl Config {
    /// A hub with the default limits, which proves in this process and calls nobody.
    pub fn new(listen: SocketAddr, state: PathBuf) -> Self {
        Self {
            listen,
            state,
            certificate: None,
            limits: DEFAULT_LIMITS,
            cluster: None,
            memory: None,
            drand: None,
            webhook: None,
            health: None,
        }
    }
}

/// The PEM files for TLS.
pub struct Certificate {
    /// The hub's certificate, and then any that lead to a root.
    pub chain: PathBuf,
    /// Its private key.
    pub key: PathBuf,
}

/// A coordinator, and the hub's credentials as its client.
pub struct Cluster {
    /// The coordinator.
    pub address: Address,
    /// A client's credentials.
    pub credentials: Credentials,
}
