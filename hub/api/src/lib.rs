//! The routes and JSON of a hub, shared by its service and its client. No promise covers these Rust items,
//! but for those of a status that `zkv::hub` offers.
//!
//! A caller shows a buyer's token or a link's as `Authorization: Bearer TOKEN`. Every call is safe to repeat, and
//! what it changed is on the disk before it is answered. Any status from 400 up comes with a [`Refusal`].

mod files;
mod messages;
mod refusal;
pub mod route;
mod status;

pub use files::File;
pub use messages::{BeaconValue, Entries, Event, HubInfo, Limits, NewMarket, Seal, Uploaded, Vouchers};
pub use refusal::{Refusal, code};
pub use status::{Actor, Problem, ProblemKind, ProviderStatus, State, Status};
pub use zkv_steps::internal::SealedRoster;
