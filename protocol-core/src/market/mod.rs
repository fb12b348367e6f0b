//! What the parties hand each other, in the order of a market, and how each is stored.
//!
//! The buyer publishes [`Terms`]. Each party publishes a [`Commitment`] and gives the operator its
//! [`Opening`]. The buyer seals the [`Roster`] into a [`Statement`]. The operator answers with a
//! proof, and a [`Voucher`] and perhaps a [`Receipt`] for each provider.

mod buyer_key;
pub(crate) mod codec;
mod commitment;
mod error;
mod format;
mod json;
mod name;
mod opening;
mod reading;
mod receipt;
mod schema;
mod statement;
mod terms;
mod voucher;

pub use buyer_key::BuyerKey;
pub use commitment::{Commitment, Committer};
pub use error::FormatError;
pub use format::Format;
pub use json::JsonFile;
#[doc(hidden)]
pub use json::utf8;
pub use name::PartyName;
pub use opening::{Basis, Opening};
pub use reading::Distance;
pub use receipt::Receipt;
pub use schema::{Feature, Schema};
pub use statement::{Roster, Statement};
pub use terms::{Proposal, Terms};
pub use voucher::Voucher;

/// The first version of every stored format. A statement has [its own](Statement::format).
pub const FORMAT_VERSION: u32 = 1;
