//! The network layer, on loopback.

mod codec;
mod credentials;
mod greeting;
mod revocation;
