//! Messages, QUIC, credentials and telemetry for the cluster.
//!
//! Workers and clients [`dial`] the coordinator's [`Listener`]. Every connection is mutual TLS under
//! the cluster's own authority, and each certificate carries a [`Role`]. Rows and round messages
//! cross this crate only as [`message::Blob`]s, which print nothing but their length.

pub mod codec;
mod credentials;
mod error;
mod frame;
pub mod message;
mod quic;
pub mod telemetry;

#[doc(hidden)]
pub use credentials::{Authority, Holder, Issued, Revoked, Rights, now};
pub use credentials::{Credentials, CredentialsError, Role};
pub use error::NetError;
pub use frame::{Receiver, Sender};
pub use quic::{Address, Caller, Connection, Knock, Listener, dial};
