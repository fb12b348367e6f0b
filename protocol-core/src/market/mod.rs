//! What the parties hand each other, in the order of a market, and how each is stored.
//!
//! The buyer publishes [`Terms`]. Each party publishes a [`Commitment`] and gives the operator its
//! [`Opening`]. The buyer seals the [`Roster`] into a [`Statement`]. The operator answers with a
//! proof, and a [`Receipt`] for each provider.

mod buyer_key;
pub(crate) mod codec;
mod commitment;
mod error;
mod json;
mod name;
mod opening;
mod receipt;
mod schema;
mod statement;
mod terms;

pub use buyer_key::BuyerKey;
pub use commitment::{Commitment, Committer};
pub use error::FormatError;
pub use json::JsonFile;
pub use name::PartyName;
pub use opening::{Basis, Opening};
pub use receipt::Receipt;
pub use schema::{Feature, Schema};
pub use statement::{Roster, Statement};
pub use terms::{Proposal, Terms};

/// The version of every stored format, and of the protocol.
pub const FORMAT_VERSION: u32 = 1;
