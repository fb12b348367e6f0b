//! No promise covers anything here.

pub mod host;
pub mod node;
mod offer;
pub mod parts;
pub mod process;
mod readiness;

pub use offer::check_offer;
pub use readiness::Readiness;
