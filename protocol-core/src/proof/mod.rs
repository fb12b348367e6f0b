//! The verifier.
//!
//! [`converse`] is the whole protocol, written once: it asks a [`Prover`] for each message in turn.
//! [`verify`] gives it a stored proof to read from. The real prover answers as it is asked, and keeps
//! what was said. So the two cannot drift apart, and no proof is made without being verified.

mod channel;
mod fractions;
mod gathering;
mod hashing;
mod hidden;
mod histogram;
mod lookup;
mod opening;
mod pads;
mod projection;
mod prover;
mod query;
mod range;
mod reconstruction;
mod rejection;
mod segments;
mod size;
mod sumcheck;
mod tape;
mod transcript;
mod vouchers;
mod weight;

pub use fractions::{Layer, Leaves, Tree};
pub use gathering::Gathering;
pub use hidden::Hidden;
pub use lookup::Naming;
pub use pads::Masks;
pub use prover::{Clear, Commit, Prover, Secret, Sum};
pub use query::{Query, Slice};
pub use reconstruction::{SIGN_DIGIT, digit_weights};
pub use rejection::{Check, Rejection};
pub use segments::{End, Fork};
pub use size::{MAX_PROOF_BYTES, proof_size};
pub use tape::header;
pub use transcript::{FiatShamir, Puzzle, Transcript};
pub use vouchers::BadVoucher;

use self::channel::Channel;
use self::vouchers::Vouched;
use crate::field::{Ext, PrimeCharacteristicRing};
use crate::keys::Root;
use crate::layout::{Layout, Small, Table, TreeId};
use crate::market::Statement;
use crate::soundness::Soundness;

/// What a valid proof shows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verified {
    /// The market.
    pub statement: Statement,
    /// The sum of the providers' non-negative totals.
    pub pool: u64,
    /// For each provider, the commitment to each block of its scores.
    pub score_roots: Vec<Vec<Root>>,
    /// How sure that is.
    pub soundness: Soundness,
    vouched: Option<Vouched>,
}

/// Checks a proof, which holds its own statement.
pub fn verify(proof: &[u8]) -> Result<Verified, Rejection> {
    let (statement, mut tape) = tape::open(proof)?;
    converse(&statement, &mut tape, &mut FiatShamir::new(&statement))
}

/// Runs the protocol. Only with [`FiatShamir`] as its transcript does acceptance mean anything.
pub fn converse(
    statement: &Statement,
    prover: &mut dyn Prover,
    transcript: &mut dyn Transcript,
) -> Result<Verified, Rejection> {
    let layout = &Layout::of(statement);
    let channel = &mut Channel::new(layout, prover, transcript);

    // Step 1: the results. A random point stands for all the scores.
    channel.commit(Commit::Results)?;
    let pool = channel.pool()?;
    let point = channel.draw_many(layout.row_bits());
    let scores = channel.query(Slice::at(layout, Table::Scores, &point), vec![Ext::ONE])?;

    // Step 2: the cells hold the rows' counts and shares, if the rows' keys are as claimed.
    channel.commit(Commit::Share { point: &point })?;
    let naming = Naming::draw(channel, point)?;
    let (rows, keys) = lookup::verify(channel, &naming)?;
    histogram::verify(channel, &naming, &rows)?;

    // Step 3: the keys are the signs of the dot products, and all else follows from the cells.
    channel.commit_spread(&keys.ends)?;
    hashing::verify(channel, statement.seed(), keys)?;
    weight::verify(channel, scores)?;
    let vouched = Vouched::receive(channel)?;
    reconstruction::verify(channel, pool, vouched.as_ref())?;
    projection::verify(channel)?;

    let roots = opening::verify(channel, statement.roster())?;
    let mut score_roots = vec![Vec::new(); layout.providers];
    for (matrix, root) in layout.matrices.iter().zip(roots) {
        if matrix.tables == [Table::Scores] {
            score_roots[layout.blocks[matrix.shard].party].push(root);
        }
    }
    Ok(Verified {
        statement: statement.clone(),
        pool,
        score_roots,
        soundness: Soundness::of(statement),
        vouched,
    })
}

/// Each pair of trees whose sums must agree, in the order of the proof.
pub fn tree_pairs(layout: &Layout) -> Vec<[TreeId; 2]> {
    let projected = Small::PROJECTED.into_iter().filter(|_| layout.axes.is_some()).map(range::sides);
    [lookup::SIDES, range::sides(Small::Dots), weight::SIDES].into_iter().chain(projected).collect()
}
