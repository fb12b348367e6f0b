//! The histogram: each cell answers for its rows.
//!
//! ```text
//! sum over cells of (a count_train + b count_val + share) / (pole - bucket - g class)
//! ```
//!
//! If this is the lookup's sum, then every label is a class, and both counts and the share are right
//! in every cell. That includes the cells of tables past L, which no row can name.

use super::channel::Channel;
use super::fractions::{self, Fraction};
use super::{Check, Leaves, Naming, Rejection, Slice, Tree};
use crate::field::{Ext, PrimeCharacteristicRing, root_of_seven};
use crate::layout::{Table, TreeId};
use crate::multilinear::{eq_first, index_at, moments, outer};

/// Requires the cells' sum to be `rows`.
pub(super) fn verify(channel: &mut Channel, naming: &Naming, rows: &Fraction) -> Result<(), Rejection> {
    let layout = channel.layout;
    let tree = fractions::verify(channel, &Tree::level(layout, Leaves::Cells(naming.clone())))?;
    let (cell, group) = layout.shape(TreeId::Cells).split_list(&tree.point);
    let (bucket, class) = cell.split_at(layout.group_bits);
    let (point, by_class) = ([bucket, group].concat(), eq_first(class, layout.classes));

    let counts = outer(&by_class, &[naming.train, naming.val]);
    let counts = channel.query(Slice::at(layout, Table::Counts, &point), counts)?;
    let share = outer(&by_class, &[Ext::ONE, root_of_seven()]);
    let share = channel.query(Slice::at(layout, Table::Share, &point), share)?;
    channel.require(Check::Numerators(TreeId::Cells), tree.leaf.top, counts + share);

    let (classes, class_index) = moments(&by_class);
    let (groups, group_index) = moments(&eq_first(group, layout.groups));
    let buckets = groups * index_at(bucket) + group_index * Ext::from_usize(1 << layout.group_bits);
    let names = buckets * classes + naming.class * groups * class_index;
    channel.require(Check::Denominators(TreeId::Cells), tree.leaf.bottom, naming.pole - names);

    fractions::balance(channel, TreeId::Rows, rows, &tree.root)
}
