//! The pads and masks. They never leave the driver.

use zkv_core::code::Code;
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, join, split};
use zkv_core::keys::Key;
use zkv_core::layout::Grid;
use zkv_core::merkle::Opened;
use zkv_core::multilinear::{Tensor, dot};
use zkv_core::proof::Masks;
use zkv_kernels::Job;
use zkv_kernels::internal::{Committed, Sheet, Values, blinding};

pub(super) struct Masking {
    pub pads: Vec<Ext>,
    /// What hides the pads when they are revealed.
    pub pad_mask: Vec<Ext>,
    /// What hides the combination of all rows.
    opening_mask: Vec<Ext>,
    /// The matrix that commits all three, row by row.
    values: Vec<Base>,
    pub committed: Committed,
    masks: Masks,
    code: Code,
}

impl Masking {
    pub fn new(job: &Job, key: Key) -> Self {
        let (masks, code) = (Masks::new(job.layout()), job.layout().code);
        let draw = |purpose, count| {
            let mut coins = key.coins(purpose, 0);
            Vec::from_iter((0..count).map(|_| coins.ext()))
        };
        let (pads, pad_mask) = (draw("pads", masks.pads), draw("pad mask", masks.pads));
        let opening_mask = draw("opening mask", code.width());

        let mut values = Vec::new();
        let rows = masks.rows().flat_map(|row| [&pads[row.clone()], &pad_mask[row]]);
        for (row, half) in [&opening_mask[..]].into_iter().chain(rows).flat_map(|row| [(row, 0), (row, 1)]) {
            values.extend(row.iter().map(|&value| split(value)[half]));
            values.resize(values.len().next_multiple_of(code.width()), Base::ZERO);
        }
        let committed = Committed::new(job.encoder(), key, &[sheet(code, &values)]);
        Self { pads, pad_mask, opening_mask, values, committed, masks, code }
    }

    pub fn open(&self, job: &Job, columns: &[usize]) -> Opened {
        let opened = self.committed.open(job.encoder(), &[sheet(self.code, &self.values)], columns);
        opened.expect("these values were committed")
    }

    /// The coefficients of one extension row of the matrix, which holds these values.
    fn coefficients(&self, row: usize, values: &[Ext]) -> impl Iterator<Item = Ext> {
        let [low, high] = [0, 1].map(|half| blinding(&self.committed.key, self.code, 2 * row + half));
        low.zip(high).map(|(low, high)| join(low, high)).chain(values.iter().copied())
    }

    pub fn opening_mask(&self) -> Vec<Ext> {
        self.coefficients(0, &self.opening_mask).collect()
    }

    pub fn opening_mask_at(&self, point: &[Ext]) -> Ext {
        dot(&Tensor::at(point).all(), &self.opening_mask)
    }

    /// Row by row, the coefficients of `scale * pads + mask`.
    pub fn reveal_pads(&self, scale: Ext) -> Vec<Ext> {
        let row = |(row, range): (usize, std::ops::Range<usize>)| {
            let pads = self.coefficients(1 + 2 * row, &self.pads[range.clone()]);
            pads.zip(self.coefficients(2 + 2 * row, &self.pad_mask[range]))
                .map(|(pad, mask)| scale * pad + mask)
        };
        self.masks.rows().enumerate().flat_map(row).collect()
    }
}

fn sheet(code: Code, values: &[Base]) -> Sheet<'_> {
    let (rows, columns) = (values.len() / code.width(), code.width());
    Sheet {
        grid: Grid { rows, columns, tile_bits: 0, strip_bits: code.width_bits },
        values: Values::Field(values),
    }
}
