//! The parties' steps in a market on a hub. Programs reach them through the crate `zkv`.
//!
//! Each step fetches what it needs, checks it against what the party's own folder holds, and hands it to the
//! ordinary step. The hub is believed for nothing.

mod address;
mod buyer;
mod check;
mod connection;
mod join;
mod provider;
mod refused_drop;
mod remote;
mod seal;
mod settle;
mod status;
mod terms;

pub use check::{CheckOptions, Outcome, check};
pub use join::{Joined, join, withdraw};
pub use seal::{SealOptions, Submitted, seal};
pub use settle::{Settled, settle};
pub use status::{Status, status};
pub use terms::{Listed, abandon, terms};
pub use zkv_hub_api::{Actor, Problem, ProblemKind, ProviderStatus, State};

/// The same steps with tables in memory, and what else zkv's own programs share.
#[doc(hidden)]
pub mod internal {
    pub use crate::buyer::is_buyer;
    pub use crate::join::join_input;
    pub use crate::provider::is_provider;
    pub use crate::terms::terms_of_input;
}
