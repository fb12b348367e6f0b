//! The operator's HTTP service, which carries a whole market. No promise covers these Rust items.
//!
//! A call goes through `http/`, which knows the caller and bounds the body, to `market/`, which has the rules. Those
//! change `store/` and the [folder](folder::StateFolder): a file is on the disk before the record that names it, and
//! both are before the answer. `work/` does the rest by what the store says, so a restart takes up any state.

mod arrivals;
mod config;
mod fault;
mod folder;
mod http;
mod hub;
mod market;
mod metrics;
mod running;
mod store;
mod tokens;
mod work;

pub use config::{Certificate, Cluster, Config, DEFAULT_LIMITS};
pub use running::{Running, serve};
pub use tokens::{NewToken, TokenRecord, Tokens};
pub use zkv_hub_api::Limits;
