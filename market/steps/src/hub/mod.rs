//! What the parties hand each other through a hub, which none of them has to believe.
//!
//! The buyer gives each provider a [`Link`], which pins the [`Listing`]. The provider answers with an [`Entry`] and
//! an upload: its opening, encrypted to the operator and locked again under a key that only the buyer can unwrap.
//! As it seals, the buyer signs a [`Release`] of the roster's keys alone. So the operator reads no row before the
//! roster is fixed, though each provider comes only once.

mod entry;
mod link;
mod listing;
mod release;
#[cfg(test)]
mod tests;

use zkv_core::market::Commitment;

pub use self::entry::{Entry, OwnKey, Withdrawal};
pub use self::link::{Link, Seat, token_hash};
pub use self::listing::Listing;
pub(crate) use self::listing::{pin, wrap_identity};
pub use self::release::{Release, UploadKeys};

/// Some fields as one message, each after its length as eight little-endian bytes.
fn message(fields: &[&[u8]]) -> Vec<u8> {
    fields.iter().flat_map(|field| [&(field.len() as u64).to_le_bytes()[..], field].concat()).collect()
}

/// The hash of a commitment, and so of its terms and its party's name too.
fn digest(Commitment { party, roots }: &Commitment) -> [u8; 32] {
    let roots = Vec::from_iter(roots.iter().flat_map(|root| root.0));
    let rows = (party.rows as u64).to_le_bytes();
    blake3::derive_key(
        "zkv 3 commitment",
        &message(&[&party.terms.0, party.name.as_str().as_bytes(), &rows, &roots]),
    )
}
