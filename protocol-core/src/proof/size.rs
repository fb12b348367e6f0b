//! How long a proof is.

use super::{Masks, header};
use crate::field::{BASE_BYTES, EXT_BYTES};
use crate::layout::Layout;
use crate::market::Statement;
use crate::merkle::{Node, Salt};

/// No longer proof is made or read: 2 GiB less a byte.
pub const MAX_PROOF_BYTES: usize = (1 << 31) - 1;

/// A lower bound on the bytes after the header: all but the Merkle siblings and a few short messages.
pub(super) fn without_siblings(layout: &Layout) -> usize {
    let (code, masks) = (layout.code, Masks::new(layout));
    // Each pad stands for one element sent: a padded secret, or the masked factor that sacrifices it.
    let elements = masks.pads + masks.coefficients() + code.queries + code.width();
    let column =
        (layout.height() + masks.height()) * BASE_BYTES + (layout.matrices.len() + 1) * size_of::<Salt>();
    elements * EXT_BYTES + code.queries * column
}

/// About how many bytes this statement's proof has. The exact length depends on the columns drawn.
pub fn proof_size(statement: &Statement) -> usize {
    let layout = Layout::new(statement.roster());
    // A node is sent when no drawn column lies under it, and one lies under its sibling.
    let expected = |level: usize| {
        let nodes = (layout.code.length() >> level) as f64;
        let missed = |count: f64| (1.0 - count / nodes).powi(layout.code.queries as i32);
        nodes * (missed(1.0) - missed(2.0))
    };
    let nodes = 1 + (0..layout.code.length_bits()).map(expected).sum::<f64>() as usize;
    header(statement).len()
        + without_siblings(&layout)
        + (layout.matrices.len() + 1) * nodes * size_of::<Node>()
}
