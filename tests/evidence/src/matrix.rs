//! A committed matrix, with every coefficient, column and node kept.

use zkv_core::code::Code;
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, join, split};
use zkv_core::keys::{Key, Root};
use zkv_core::layout::{self, Layout};
use zkv_core::merkle::{self, Node, Opened, Salt};
use zkv_core::proof::Masks;

use crate::sheet::Sheets;
use crate::{Cheat, Mask, Sheet, Stage, secrets};

pub(crate) struct Matrix {
    /// Each row's coefficients: its blinding, then its values.
    pub rows: Vec<Vec<Base>>,
    pub salts: Vec<Salt>,
    columns: Vec<Vec<Base>>,
    /// The tree's levels, from the leaves up.
    levels: Vec<Vec<Node>>,
}

impl Matrix {
    /// Commits one of the layout's matrices.
    pub fn commit(
        layout: &Layout,
        matrix: &layout::Matrix,
        sheets: &Sheets,
        key: &Key,
        cheat: &mut Cheat,
    ) -> Self {
        let mut values = Vec::new();
        for &table in &matrix.tables {
            let (grid, sheet) = (layout.grid(table, matrix.shard), &sheets[table]);
            let mut rows = vec![vec![Base::ZERO; layout.code.width()]; grid.height()];
            for (within, row) in Sheet::committed_rows(layout, table, matrix.shard) {
                for column in 0..grid.strips() << grid.strip_bits {
                    let (matrix_row, place) = grid.place(within, column);
                    rows[matrix_row][place] = sheet[(row, column)];
                }
            }
            values.extend(rows);
        }
        let rows = blind(layout.code, values, key, cheat.without != Some(Mask::Blinding));
        let mut codewords = encode(layout.code, &rows);
        cheat.see(Stage::Codewords(matrix.tables[0], &mut codewords));
        Self::hash(rows, &codewords, key, cheat)
    }

    /// Commits the opening's mask, and each row of pads with its mask.
    pub fn commit_masks(layout: &Layout, hiding: &secrets::Hiding, key: &Key, cheat: &Cheat) -> Self {
        let pads =
            Masks::new(layout).rows().flat_map(|row| [&hiding.pads[row.clone()], &hiding.of_pads[row]]);
        let halves = |row: &[Ext]| [0, 1].map(|half| row.iter().map(|&x| split(x)[half]).collect());
        let values = [&hiding.opening[..]].into_iter().chain(pads).flat_map(halves).collect();
        let rows = blind(layout.code, values, key, cheat.without != Some(Mask::BlindingOfMasks));
        let codewords = encode(layout.code, &rows);
        Self::hash(rows, &codewords, key, cheat)
    }

    fn hash(rows: Vec<Vec<Base>>, codewords: &[Vec<Base>], key: &Key, cheat: &Cheat) -> Self {
        let length = codewords[0].len();
        let columns: Vec<Vec<Base>> =
            (0..length).map(|column| codewords.iter().map(|codeword| codeword[column]).collect()).collect();
        let mut salts = secrets::salts(key, length);
        if cheat.without == Some(Mask::Salts) {
            salts.fill(Salt::default());
        }
        let leaves = salts.iter().zip(&columns).map(|(salt, column)| merkle::leaf(salt, column)).collect();
        let above = |level: &Vec<Node>| {
            (level.len() > 1).then(|| level.chunks(2).map(|pair| merkle::parent(pair[0], pair[1])).collect())
        };
        Self { rows, salts, columns, levels: std::iter::successors(Some(leaves), above).collect() }
    }

    pub fn root(&self) -> Root {
        Root(self.levels[self.levels.len() - 1][0])
    }

    pub fn open(&self, columns: &[usize]) -> Opened {
        let siblings = merkle::siblings(self.levels.len() - 1, columns);
        Opened {
            salts: columns.iter().map(|&column| self.salts[column]).collect(),
            values: columns.iter().flat_map(|&column| &self.columns[column]).copied().collect(),
            siblings: siblings.into_iter().map(|(level, index)| self.levels[level][index]).collect(),
        }
    }

    /// Of the masks' matrix, the coefficients of the extension row with this number.
    pub fn ext_row(&self, number: usize) -> Vec<Ext> {
        let (low, high) = (&self.rows[2 * number], &self.rows[2 * number + 1]);
        low.iter().zip(high).map(|(&low, &high)| join(low, high)).collect()
    }

    /// Of the masks' matrix, the coefficients of each row of pads times `scale` plus its mask.
    pub fn masked_pads(&self, scale: Ext) -> Vec<Vec<Ext>> {
        let masked = |pads: usize| {
            let mask = self.ext_row(pads + 1);
            self.ext_row(pads).into_iter().zip(mask).map(|(pad, mask)| scale * pad + mask).collect()
        };
        (1..self.rows.len() / 2).step_by(2).map(masked).collect()
    }
}

/// The coefficients of the opening's mask plus the weighted rows.
pub(crate) fn combine<'m>(
    matrices: impl Iterator<Item = &'m Matrix>,
    weights: &[Ext],
    masks: &Matrix,
) -> Vec<Ext> {
    let mut sums = masks.ext_row(0);
    for (row, &weight) in matrices.flat_map(|matrix| &matrix.rows).zip(weights) {
        sums.iter_mut().zip(row).for_each(|(sum, &coefficient)| *sum += weight * coefficient);
    }
    sums
}

fn blind(code: Code, values: Vec<Vec<Base>>, key: &Key, blinded: bool) -> Vec<Vec<Base>> {
    let blinding = |row| {
        if blinded { secrets::blinding(key, row, code.queries) } else { vec![Base::ZERO; code.queries] }
    };
    values.into_iter().enumerate().map(|(row, values)| [blinding(row), values].concat()).collect()
}

/// Evaluates each polynomial at every [`Code::point`], by decimation in frequency.
fn encode(code: Code, rows: &[Vec<Base>]) -> Vec<Vec<Base>> {
    let mut codewords = rows.to_vec();
    codewords.iter_mut().for_each(|codeword| codeword.resize(code.length(), Base::ZERO));
    let mut generator = code.generator();
    for half in (0..code.length_bits()).rev().map(|bits| 1 << bits) {
        let twiddles: Vec<Base> = generator.powers().take(half).collect();
        for block in codewords.iter_mut().flat_map(|codeword| codeword.chunks_mut(2 * half)) {
            let (low, high) = block.split_at_mut(half);
            for ((low, high), &twiddle) in low.iter_mut().zip(high).zip(&twiddles) {
                (*low, *high) = (*low + *high, (*low - *high) * twiddle);
            }
        }
        generator = generator.square();
    }
    codewords
}
