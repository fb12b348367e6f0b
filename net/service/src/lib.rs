//! What the coordinator, the worker and the client share. Programs reach its public items through `zkv-cluster`.

mod delivery;
mod error;
pub mod health;
#[doc(hidden)]
pub mod internal;
mod size;

pub use delivery::Delivery;
pub use error::Error;
pub use size::Size;
