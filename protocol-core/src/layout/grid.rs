//! How a table of any size is cut into matrix rows.

use std::ops::Range;

use crate::field::bits_for;

/// A table cut into rectangles of `2^tile_bits` rows by `2^strip_bits` columns, each of which is one
/// matrix row. Rectangles are numbered strip by strip within a tile, and filled row by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    /// The table's rows.
    pub rows: usize,
    /// The table's columns.
    pub columns: usize,
    /// A tile has `2^tile_bits` rows.
    pub tile_bits: usize,
    /// A strip has `2^strip_bits` columns.
    pub strip_bits: usize,
}

impl Grid {
    /// Narrower strips waste less on padding, but each is one more term in the opening.
    const MOST_STRIPS: usize = 8;

    /// The cut for a table of at most `2^row_bits` rows. Strips do not depend on `rows`, so all of a
    /// table's shards share them.
    pub fn new(rows: usize, row_bits: usize, columns: usize, width_bits: usize) -> Self {
        let widest = bits_for(columns).min(width_bits);
        let narrowest =
            bits_for(columns.div_ceil(Self::MOST_STRIPS)).max(width_bits.saturating_sub(row_bits));
        let padded = columns.next_multiple_of(1 << narrowest.min(widest));
        let strip_bits = (padded.trailing_zeros() as usize).min(widest);
        Self { rows, columns, tile_bits: width_bits - strip_bits, strip_bits }
    }

    /// The number of strips.
    pub fn strips(&self) -> usize {
        self.columns.div_ceil(1 << self.strip_bits)
    }

    /// The table's columns in one strip.
    pub fn strip(&self, strip: usize) -> Range<usize> {
        strip << self.strip_bits..self.columns.min((strip + 1) << self.strip_bits)
    }

    /// The number of tiles.
    pub fn tiles(&self) -> usize {
        self.rows.div_ceil(1 << self.tile_bits)
    }

    /// The number of matrix rows.
    pub fn height(&self) -> usize {
        self.tiles() * self.strips()
    }

    /// The matrix row, and the place in it, of one entry.
    pub fn place(&self, row: usize, column: usize) -> (usize, usize) {
        let (tile, strip) = (row >> self.tile_bits, column >> self.strip_bits);
        let (row, column) = (row % (1 << self.tile_bits), column % (1 << self.strip_bits));
        (tile * self.strips() + strip, (row << self.strip_bits) + column)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strips_are_the_widest_that_waste_the_least() {
        let cut = |row_bits, columns, width_bits| {
            let grid = Grid::new(1, row_bits, columns, width_bits);
            (grid.strips(), 1 << grid.strip_bits)
        };
        assert_eq!(cut(13, 768, 15), (3, 256));
        assert_eq!(cut(13, 100, 12), (7, 16));
        assert_eq!(cut(13, 5, 12), (5, 1));
        assert_eq!(cut(13, 16, 12), (1, 16));
        assert_eq!(cut(10, 5, 12), (1, 8), "a short table widens its strips to fill a matrix row");
        assert_eq!(cut(13, 8192, 8), (32, 256), "no strip is wider than a matrix row");
    }
}
