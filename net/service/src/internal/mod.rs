//! No promise covers anything here.

pub mod host;
pub mod inputs;
pub mod node;
mod offer;
pub mod process;
mod readiness;
pub mod result;

pub use offer::check_offer;
pub use readiness::Readiness;
