//! The sumcheck's prover, on whole tables.

use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, bits_for};
use zkv_core::layout::{Layout, Table};
use zkv_core::multilinear::Tensor;
use zkv_core::proof::{Gathering, Query, SIGN_DIGIT, Slice, digit_weights};

use crate::sheet::{Sheet, Sheets};
use crate::witness::Witness;

/// The sum, over some points, of a polynomial in the factors' values there.
pub(crate) struct Sumcheck(Box<dyn Rounds>);

trait Rounds {
    fn round(&self, weights: &[Ext]) -> Vec<Ext>;
    fn bind(&mut self, r: Ext);
    fn first(&self) -> Vec<Ext>;
    fn sum(&self) -> Ext;
}

struct Factors<const N: usize, F> {
    points: Vec<[Ext; N]>,
    degree: usize,
    summand: F,
}

fn between<const N: usize>([low, high]: &[[Ext; N]; 2], x: Ext) -> [Ext; N] {
    std::array::from_fn(|factor| low[factor] + x * (high[factor] - low[factor]))
}

impl<const N: usize, F: Fn([Ext; N]) -> Ext> Rounds for Factors<N, F> {
    fn round(&self, weights: &[Ext]) -> Vec<Ext> {
        let at = |x: usize| -> Ext {
            let pairs = self.points.as_chunks().0.iter().zip(weights.iter().cycle());
            pairs.map(|(pair, &weight)| weight * (self.summand)(between(pair, Ext::from_usize(x)))).sum()
        };
        interpolate((0..=self.degree).map(at).collect()).split_off(1)
    }

    fn bind(&mut self, r: Ext) {
        self.points = self.points.as_chunks().0.iter().map(|pair| between(pair, r)).collect();
    }

    fn first(&self) -> Vec<Ext> {
        self.points[0].to_vec()
    }

    fn sum(&self) -> Ext {
        self.points.iter().copied().map(&self.summand).sum()
    }
}

/// The coefficients of the polynomial with these values at 0, 1, 2 and so on, by Newton's method.
fn interpolate(mut values: Vec<Ext>) -> Vec<Ext> {
    let count = values.len();
    for gap in 1..count {
        (gap..count).rev().for_each(|x| values[x] = (values[x] - values[x - 1]) / Ext::from_usize(gap));
    }
    for node in (0..count - 1).rev() {
        (node..count - 1).for_each(|x| values[x] = values[x] - values[x + 1] * Ext::from_usize(node));
    }
    values
}

impl Sumcheck {
    pub fn new<const N: usize>(
        points: impl Iterator<Item = [Ext; N]>,
        degree: usize,
        summand: impl Fn([Ext; N]) -> Ext + 'static,
    ) -> Self {
        Self(Box::new(Factors { points: points.collect(), degree, summand }))
    }

    /// The coefficients, from degree one up, of the sum as a polynomial in the lowest variable. Each
    /// term is weighted by `eq(later, .)` in the later variables.
    pub fn round(&self, later: &[Ext]) -> Vec<Ext> {
        self.0.round(&Tensor::at(later).all())
    }

    /// Fixes the lowest variable.
    pub fn bind(&mut self, r: Ext) {
        self.0.bind(r);
    }

    /// The factors' values, once every variable is fixed.
    pub fn end(&self) -> Vec<Ext> {
        self.0.first()
    }

    /// The whole sum.
    pub fn sum(&self) -> Ext {
        self.0.sum()
    }

    /// A list of (column, row) for each block, one after another. The blocks are never bound.
    pub fn gathering(layout: &Layout, sheets: &Sheets, gathering: &Gathering) -> Self {
        let (sheet, mut points) = (&sheets[gathering.table], Vec::new());
        for (segment, columns) in gathering.columns().into_iter().enumerate() {
            let [by_row, by_block] = gathering.row(segment).map(|point| Tensor::at(point).all());
            for (block, by_block) in layout.segments[segment].clone().zip(by_block) {
                let committed = Sheet::committed_rows(layout, gathering.table, block).count();
                for (row, column) in
                    (0..by_row.len()).flat_map(|row| sheet.columns().map(move |column| (row, column)))
                {
                    let is_read = row < committed && column < columns.len();
                    let value = if is_read {
                        sheet[((block << layout.block_bits) + row, column)]
                    } else {
                        Base::ZERO
                    };
                    let weight =
                        columns.get(column).map_or(Ext::ZERO, |&weight| weight * by_block * by_row[row]);
                    points.push([weight, value.into()]);
                }
            }
        }
        Self::new(points.into_iter(), 2, |[weight, value]| weight * value)
    }

    pub fn weight(witness: &Witness, point: &[Ext], mix: Ext) -> Self {
        let (used, classes) = (&witness.used, witness.layout.classes);
        let cells = Tensor::at(point).all().into_iter().enumerate().flat_map(|(bucket, eq)| {
            let [gain, loss, agree] =
                [0, 1, 2].map(|column| used[Table::Coefficients][(bucket, column)].into());
            (0..classes.next_power_of_two()).map(move |class| {
                let [train, _] = witness.counts(bucket).get(class).copied().unwrap_or_default();
                let share = if class < classes { used[Table::Share].ext(bucket, class) } else { Ext::ZERO };
                let worth = if class < classes { witness.worth(bucket, class) } else { Base::ZERO };
                [share, train.into(), worth.into(), gain, loss, agree, eq]
            })
        });
        Self::new(cells, 3, move |[share, train, worth, gain, loss, agree, eq]| {
            share * (worth * gain - agree * loss) + mix * eq * train * worth
        })
    }

    pub fn pool(digits: &Sheets, point: &[Ext], mix: Ext) -> Self {
        let (digits, places) = (&digits[Table::Digits], digit_weights(SIGN_DIGIT));
        let points = Tensor::at(point).all().into_iter().enumerate().map(|(index, eq)| {
            let (row, digit) = (digits.row(index / Layout::DIGITS), index % Layout::DIGITS);
            [row[digit].into(), row[SIGN_DIGIT].into(), places[digit], eq]
        });
        Self::new(points, 3, move |[digit, sign, place, eq]| {
            digit * (sign * place + mix * eq * (digit - Ext::ONE))
        })
    }

    pub fn product(layout: &Layout, sheets: &Sheets, slices: [&Slice; 2]) -> Self {
        let slices = slices.map(|slice| sheets[slice.table].slice(layout, slice));
        let pair = |feature| {
            if feature < layout.features { [0, 1].map(|side| slices[side][feature]) } else { [Ext::ZERO; 2] }
        };
        Self::new((0..1 << bits_for(layout.features)).map(pair), 2, |[a, b]| a * b)
    }

    /// A list of places for each strip of each query, one after another. Only places are ever bound.
    pub fn claims(layout: &Layout, rows: &[&[Base]], queries: &[Query]) -> Self {
        let mut points = Vec::new();
        for Query { slice, columns } in queries {
            let holders = layout.holders(slice.table);
            let grid = layout.grid(slice.table, holders.start);
            let (within, tiles) = slice.rows.split(grid.tile_bits);
            let (within, tiles) = (within.all(), tiles.all());
            for strip in 0..grid.strips() {
                let mut places = vec![[Ext::ZERO; 2]; layout.code.width()];
                for (row, &weight) in within.iter().enumerate() {
                    grid.strip(strip)
                        .for_each(|column| places[grid.place(row, column).1][0] = weight * columns[column]);
                }
                for (shard, &by_shard) in holders.clone().zip(&slice.shards) {
                    for (tile, &by_tile) in
                        tiles.iter().enumerate().take(layout.grid(slice.table, shard).tiles())
                    {
                        let row = rows[layout.top(slice.table, shard) + tile * grid.strips() + strip];
                        let weight = by_shard * by_tile;
                        places.iter_mut().zip(row).for_each(|(place, &value)| place[1] += weight * value);
                    }
                }
                points.extend(places);
            }
        }
        Self::new(points.into_iter(), 2, |[weight, value]| weight * value)
    }
}
