//! The steps of a market on a hub, which carries every file and is believed for nothing.
//!
//! | Who | Step | Needs | Makes |
//! |---|---|---|---|
//! | buyer | [`terms`] | its table, the providers' names, its token | the market, and a link for each provider |
//! | provider | [`join`], [`withdraw`] | its link, its table | its entry |
//! | each party | [`status`] | its folder | who has joined, and who must act next |
//! | buyer | [`seal`] | its folder | the statement, which the hub then screens and proves |
//! | buyer | [`settle`] | its folder | the verified proof, and what to pay |
//! | buyer | [`abandon`] | its folder | an end to a market that will not be proved |
//! | provider | [`check`] | its folder | the payout due |
//!
//! They block, so an async program calls them on a thread that may.

pub use zkv_hub_client::{
    Actor, CheckOptions, Joined, Listed, Outcome, Problem, ProblemKind, ProviderStatus, SealOptions, Settled,
    State, Status, Submitted, abandon, check, join, seal, settle, status, terms, withdraw,
};
