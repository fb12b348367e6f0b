//! How long a proof is.

use super::{Masks, header, vouchers};
use crate::field::{BASE_BYTES, EXT_BYTES};
use crate::keys::VoucherHash;
use crate::layout::Layout;
use crate::market::Statement;
use crate::merkle::Salt;

/// No longer proof is made or read: 2 GiB less a byte.
pub const MAX_PROOF_BYTES: usize = (1 << 31) - 1;

/// A lower bound on the bytes after the header: all but the Merkle siblings and a few short messages.
pub(super) fn without_siblings(layout: &Layout) -> u64 {
    let (code, masks) = (layout.code, Masks::new(layout));
    // Each pad stands for one element sent: a padded secret, or the masked factor or total that it hides.
    let elements = masks.pads + masks.coefficients() + code.queries + code.width();
    let column = bytes(layout.height() + masks.height(), BASE_BYTES)
        + bytes(layout.matrices.len() + 1, size_of::<Salt>());
    bytes(elements, EXT_BYTES)
        + bytes(vouchers::pads(layout), size_of::<VoucherHash>())
        + code.queries as u64 * column
}

/// About how many bytes this statement's proof has. The exact length depends on the columns drawn.
pub fn proof_size(statement: &Statement) -> usize {
    let layout = Layout::of(statement);
    let paths = bytes(layout.matrices.len() + 1, layout.code.path_bytes());
    (header(statement).len() as u64 + without_siblings(&layout) + paths).try_into().unwrap_or(usize::MAX)
}

/// The counts fit 32 bits, but their bytes may not.
fn bytes(count: usize, each: usize) -> u64 {
    count as u64 * each as u64
}
