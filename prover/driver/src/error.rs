//! Why no proof was made.

use zkv_core::market::PartyName;
use zkv_core::{MAX_PROOF_BYTES, Rejection};
use zkv_kernels::ShardId;

use crate::FleetError;

/// Why no proof was made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProveError {
    /// A party's opening is missing, malformed or unlike its commitment.
    #[error("the opening of {party} cannot be used: {problem}")]
    Opening {
        /// Whose.
        party: PartyName,
        /// What is wrong with it.
        problem: String,
    },
    /// The proof would be longer than any verifier reads.
    #[error(
        "the proof would take about {0} bytes, and the limit is {MAX_PROOF_BYTES}: use fewer rows or features"
    )]
    TooLarge(usize),
    /// The secrets were drawn for another statement.
    #[error("the job's secrets belong to another statement")]
    Secrets,
    /// The shards' answers did not add up to a valid proof, so one of them was wrong.
    #[error("the proof failed its own verification and was not released: {0}")]
    Rejected(Rejection),
    /// A shard's answer had the wrong form.
    #[error("{0} gave a malformed answer")]
    BadReply(ShardId),
    /// The shards could not be reached, or refused.
    #[error(transparent)]
    Fleet(#[from] FleetError),
    /// The proof is valid, but a shard committed to scores in a way that their provider could not check.
    #[error("a receipt does not match the proof, which was not released")]
    Receipts,
}
