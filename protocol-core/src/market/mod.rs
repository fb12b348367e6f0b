//! What the parties hand each other, in the order of a market, and how each is stored.
//!
//! The buyer publishes [`Terms`]. Each party publishes a [`Commitment`] and gives the operator its
//! [`Opening`]. The buyer seals the [`Roster`] into a [`Statement`]. The operator answers with a
//! proof, and a [`Voucher`] and perhaps a [`Receipt`] for each provider.
//!
//! Format 3 adds to two of these. A [`Contract`] is terms with their [`Clauses`], and a [`Lineup`] is a roster with
//! its contract and its drops. They read the files of every version. Each party keeps a [`Sighting`] of what it
//! sent its opening for, and holds the proof to that.

pub(crate) mod buyer_key;
mod clauses;
pub(crate) mod codec;
mod commitment;
mod contract;
mod currency;
mod departure;
mod error;
mod format;
mod json;
mod json_text;
mod lineup;
mod name;
mod opening;
mod payoff;
mod pledge;
mod reading;
mod receipt;
mod roster;
mod schema;
mod sighting;
mod statement;
mod terms;
mod voucher;

pub use buyer_key::BuyerKey;
pub use clauses::{Clauses, Invitation};
pub use commitment::{Commitment, Committer};
pub use contract::Contract;
pub use currency::Currency;
pub use departure::Departure;
pub use error::FormatError;
pub use format::Format;
pub use json::JsonFile;
#[doc(hidden)]
pub use json_text::utf8;
pub use lineup::{Absence, Lineup};
pub use name::PartyName;
pub use opening::{Basis, Opening};
pub use payoff::Payoff;
pub use pledge::Pledge;
pub use reading::Distance;
pub use receipt::Receipt;
pub use roster::Roster;
pub use schema::{Feature, Schema};
pub use sighting::Sighting;
pub use statement::Statement;
pub use terms::{Proposal, Terms};
pub use voucher::Voucher;

/// The first version of every stored format. A statement has [its own](Statement::format).
pub const FORMAT_VERSION: u32 = 1;
