//! `hub serve`.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::value_parser;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use serde_json::json;
use zkv_cluster::Size;
use zkv_hub::{Certificate, Cluster, Config, DEFAULT_LIMITS, Running};

use crate::commands::cluster::{Monitoring, Remote, duration, socket_address};
use crate::{Result, console};

/// Run the service that carries markets, screens them and proves them
///
/// The first start makes the operator's key in --state. Whatever the hub has answered for is on the disk, and
/// its markets go on after a restart or a crash. /v1/openapi.json describes its API.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv hub serve --state hub --listen 127.0.0.1:8080
  zkv hub serve --state hub --listen 0.0.0.0:443 --tls-cert chain.pem --tls-key key.pem --drand https://api.drand.sh")]
pub struct Args {
    /// The folder for the key, the store and the markets
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
    /// The TCP address. Clients take plain HTTP only on loopback, so any other needs TLS or a proxy that adds it
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = socket_address)]
    listen: SocketAddr,
    /// The certificate and its chain, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The drand relay from which to fetch a market's round [default: none, so its value comes by hand]
    #[arg(long, value_name = "URL")]
    drand: Option<String>,
    /// Post each change of a market's state here, signed with webhook.secret in --state
    #[arg(long, value_name = "URL")]
    webhook: Option<String>,
    /// Print the address and the operator's public key as one line of JSON
    #[arg(long)]
    json: bool,
    /// The most that one opening may have
    #[arg(long, value_name = "SIZE", help_heading = "Limits", default_value_t = Size(DEFAULT_LIMITS.upload_bytes))]
    max_upload: Size,
    /// The most that one market's providers may upload together
    #[arg(long, value_name = "SIZE", help_heading = "Limits", default_value_t = Size(DEFAULT_LIMITS.market_bytes))]
    max_market_size: Size,
    /// The most markets without a proof that one buyer may have
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = DEFAULT_LIMITS.markets)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    max_markets: u32,
    /// The calls a second of one buyer, of one link, or of one address with no token
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = DEFAULT_LIMITS.rate)]
    #[arg(value_parser = value_parser!(u32).range(1..=1_000_000))]
    max_rate: u32,
    /// Delete a market's openings this long after its proof [default: 7days]
    #[arg(long, value_name = "TIME", help_heading = "Limits", value_parser = duration)]
    keep_openings: Option<Duration>,
    /// Keep a proof's peak memory under this, by taking longer [default: the machine's or the container's]
    #[arg(long, value_name = "SIZE", help_heading = "Resources", conflicts_with_all = ["cluster", "credentials"])]
    memory: Option<Size>,
    #[command(flatten, next_help_heading = "Proving on a cluster")]
    remote: Remote,
    #[command(flatten)]
    monitoring: Monitoring,
}

pub fn run(args: Args) -> Result<()> {
    let mut config = Config::new(args.listen, args.state);
    config.certificate = args.tls_cert.zip(args.tls_key).map(|(chain, key)| Certificate { chain, key });
    config.drand = args.drand;
    config.webhook = args.webhook;
    config.health = args.monitoring.health;
    config.memory = args.memory.map(|size| size.0);
    config.limits.upload_bytes = args.max_upload.0;
    config.limits.market_bytes = args.max_market_size.0;
    config.limits.markets = args.max_markets;
    config.limits.rate = args.max_rate;
    if let Some(time) = args.keep_openings {
        config.limits.keep_openings_seconds = time.as_secs();
    }
    if args.memory.is_none() && args.remote.is_named() {
        let (address, credentials) = args.remote.load()?;
        config.cluster = Some(Cluster { address, credentials });
    }

    // The usual soft limit of 1,024 is fewer than the hub's connections. Where it stays, those past it wait.
    let files = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });
    let _telemetry = args.monitoring.start("zkv-hub")?;
    zkv_hub::serve(config, |hub: &Running| {
        if args.json {
            // A service goes on whether or not anybody reads its output.
            let _ =
                console::print(json!({ "address": hub.address(), "operator": hub.operator().to_string() }));
        } else {
            args.monitoring.announce(hub.address());
        }
    })
}
