//! One segment's part of a table over all rows.

use zkv_core::field::bits_for;
use zkv_core::layout::Layout;

/// For each of a segment's slots, its row in the whole market, unless it is padding that no table has.
pub(crate) fn slots(layout: &Layout, segment: usize) -> Vec<Option<usize>> {
    let blocks = &layout.segments[segment];
    let rows = blocks.start << layout.block_bits..blocks.end << layout.block_bits;
    let count = 1 << (layout.block_bits + bits_for(blocks.len()));
    let exists = |row: &usize| rows.contains(row) || layout.segments.len() == 1;
    (rows.start..).take(count).map(|row| Some(row).filter(exists)).collect()
}

/// A segment's part of a list over (row, lane), in which the row runs fastest.
pub(crate) fn part<T: Copy>(layout: &Layout, segment: usize, all: &[T], padding: T) -> Vec<T> {
    let (slots, mut part) = (slots(layout, segment), Vec::new());
    for lane in all.chunks(1 << layout.row_bits()) {
        part.extend(slots.iter().map(|slot| slot.map_or(padding, |row| lane[row])));
    }
    part
}
