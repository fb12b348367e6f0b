//! The parties' steps in a market on a hub. Programs reach them through the crate `zkv`.
//!
//! Each step fetches what it needs, checks it against what the party's own folder holds, and hands it to the
//! ordinary step. The hub is believed for nothing.
//!
//! A provider's steps reach the network, the disk and the clock only through a `Host`, so the page runs the same ones.

#![cfg_attr(not(feature = "native"), allow(dead_code, reason = "only the buyer's steps use some"))]

mod address;
#[cfg(feature = "native")]
mod buyer;
mod check;
mod connection;
mod draft;
mod host;
mod join;
#[cfg(feature = "native")]
mod native;
mod provider;
#[cfg(feature = "native")]
mod refused_drop;
mod remote;
#[cfg(feature = "native")]
mod seal;
#[cfg(feature = "native")]
mod settle;
mod status;
#[cfg(feature = "native")]
mod terms;
mod visit;

pub use check::{CheckOptions, Outcome};
pub use join::Joined;
pub use status::Status;
pub use zkv_hub_api::{Actor, Problem, ProblemKind, ProviderStatus, State};
#[cfg(feature = "native")]
pub use {
    native::steps::{check, join, status, withdraw},
    seal::{SealOptions, Submitted, seal},
    settle::{Settled, settle},
    terms::{Listed, abandon, terms},
};

/// The same steps with tables in memory or on another host, and what else zkv's own programs share.
#[doc(hidden)]
pub mod internal {
    pub use crate::address::Address;
    pub use crate::check::check_on;
    pub use crate::draft::Draft;
    pub use crate::host::{Body, Call, Content, Host, Line, Pending, Reply};
    pub use crate::join::{join_on, withdraw_on};
    pub use crate::provider::kept_link;
    pub use crate::visit::{Standing, buyer_status, public_proof, standing};
    #[cfg(feature = "native")]
    pub use crate::{
        buyer::is_buyer,
        native::steps::{is_provider, join_input},
        terms::terms_of_input,
    };
}
