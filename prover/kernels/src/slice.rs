//! One shard's part of a slice. Entry (row, column) of a tile lies at place `row * 2^strip_bits + column`
//! of its strip's matrix row, and a row's weight is its tile's times its own within the tile.

use rayon::prelude::*;
use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::multilinear::{Tensor, dot};
use zkv_core::proof::Slice;

use crate::matrix::Sheet;

pub struct Sliced<'a> {
    sheet: Sheet<'a>,
    /// The weight of each tile, with the shard's.
    tiles: Vec<Ext>,
    within: Tensor,
}

impl<'a> Sliced<'a> {
    /// For the table's holder of this number.
    pub fn new(sheet: Sheet<'a>, slice: &Slice, holder: usize) -> Option<Self> {
        let ((within, tiles), &scale) = (slice.rows.split(sheet.grid.tile_bits), slice.shards.get(holder)?);
        let tiles = tiles.first(sheet.grid.tiles()).into_iter().map(|tile| scale * tile).collect();
        Some(Self { sheet, tiles, within })
    }

    /// A strip's matrix rows, each with its tile's weight times this one.
    fn weigh(&self, strip: usize, weight: Ext) -> impl Iterator<Item = (usize, Ext)> {
        (strip..).step_by(self.sheet.grid.strips()).zip(self.tiles.iter().map(move |&tile| tile * weight))
    }

    /// For each strip, the weighted sum of its matrix rows.
    pub fn strips(&self) -> impl IndexedParallelIterator<Item = Vec<Ext>> {
        let strips = (0..self.sheet.grid.strips()).into_par_iter();
        strips.map(|strip| self.sheet.combine(&Vec::from_iter(self.weigh(strip, Ext::ONE))))
    }

    /// The slice itself: a value for each column.
    pub fn columns(&self) -> Vec<Ext> {
        let grid = self.sheet.grid;
        let within = self.within.first(grid.rows.min(1 << grid.tile_bits));
        let of_strip = |(strip, places): (usize, Vec<Ext>)| {
            let mut columns = Ext::zero_vec(grid.strip(strip).len());
            for (row, &weight) in places.chunks(1 << grid.strip_bits).zip(&within) {
                columns.iter_mut().zip(row).for_each(|(column, &entry)| *column += weight * entry);
            }
            columns
        };
        self.strips().enumerate().flat_map_iter(of_strip).collect()
    }

    /// For each row of a tile, the weighted sum over strips of its columns' extension at a point.
    pub fn rows(&self, strips: &[Ext], point: &[Ext]) -> Option<Vec<Ext>> {
        let grid = self.sheet.grid;
        (strips.len() == grid.strips() && point.len() == grid.strip_bits).then_some(())?;
        let used = strips.iter().enumerate().filter(|(_, weight)| **weight != Ext::ZERO);
        let places =
            self.sheet.combine(&Vec::from_iter(used.flat_map(|(strip, &weight)| self.weigh(strip, weight))));
        let (by_column, live) =
            (Tensor::at(point).all(), places.chunks(1 << grid.strip_bits).take(grid.rows));
        let mut rows: Vec<Ext> = live.map(|row| dot(row, &by_column)).collect();
        rows.resize(1 << grid.tile_bits, Ext::ZERO);
        Some(rows)
    }
}
