//! Every table of a proof, each computed from those before it.

use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, bits_for};
use zkv_core::keys::Seed;
use zkv_core::layout::{Layout, Small, Table, TreeId};
use zkv_core::multilinear::{Tensor, outer};
use zkv_core::valuation::{self, NORM};

use crate::sheet::Sheets;
use crate::{Cheat, Sealed, Sheet, Stage, segments, signed};

pub(crate) struct Witness<'a> {
    pub layout: &'a Layout,
    /// The tables that the operator works from.
    pub used: Sheets,
    /// The tables under the commitments. An honest operator's are the same.
    pub committed: Sheets,
    entries: Vec<(Small, Sheet)>,
    /// The dot products that the keys and the spread follow.
    tallied_dots: Sheet,
    pub keys: Sheet,
    pub totals: Vec<i64>,
    pub pool: u64,
}

/// A row that some party really has.
#[derive(Clone, Copy)]
pub(crate) struct Live {
    pub row: usize,
    pub trains: bool,
}

pub(crate) fn live_rows(layout: &Layout) -> impl Iterator<Item = Live> {
    layout.blocks.iter().enumerate().flat_map(|(shard, block)| {
        let trains = block.party < layout.providers;
        (shard << layout.block_bits..).take(block.rows.len()).map(move |row| Live { row, trains })
    })
}

/// A field element as an index, if it is one below `count`.
fn index(x: Base, count: usize) -> Option<usize> {
    usize::try_from(signed(x)).ok().filter(|&index| index < count)
}

/// The dot product of the first `count` entries.
fn dot(a: &[Base], b: &[Base], count: usize) -> Base {
    a.iter().zip(b).take(count).map(|(&a, &b)| a * b).sum()
}

impl<'a> Witness<'a> {
    /// Computes all that no challenge affects.
    pub fn new(sealed: &'a Sealed, cheat: &mut Cheat) -> Self {
        let (layout, committed) = (&sealed.layout, sealed.sheets.clone());
        let (mut used, empty) = (committed.clone(), Sheet::zeros(0, 0));
        used.iter_mut().for_each(|(table, sheet)| cheat.see(Stage::Table(*table, sheet)));
        let (tallied_dots, keys) = (empty.clone(), empty);
        let mut witness = Self {
            layout,
            used,
            committed,
            entries: Vec::new(),
            tallied_dots,
            keys,
            totals: Vec::new(),
            pool: 0,
        };
        if let Some(axes) = layout.axes {
            witness.project(axes, cheat);
        }
        witness.hash(sealed.statement.seed(), cheat);
        witness.count(cheat);
        witness.weigh(cheat);
        witness.score(cheat);
        witness.total(cheat);
        witness
    }

    /// The entries of a range check, row by lane.
    pub fn entries(&self, small: Small) -> &Sheet {
        &self.entries.iter().find(|(other, _)| *other == small).expect("the entries have been computed").1
    }

    fn keep(&mut self, table: Table, mut sheet: Sheet, cheat: &mut Cheat) {
        cheat.see(Stage::Table(table, &mut sheet));
        self.used.insert(table, sheet.clone());
        cheat.see(Stage::Committed(table, &mut sheet));
        self.committed.insert(table, sheet);
    }

    /// Works out a range check's entries, and returns those that are to be tallied.
    fn keep_entries(
        &mut self,
        small: Small,
        cheat: &mut Cheat,
        entry: impl Fn(&Self, usize, usize) -> Base,
    ) -> Sheet {
        let shape = self.layout.shape(TreeId::Entries(small));
        let mut sheet = Sheet::zeros(shape.row_bits + shape.shard_bits(), shape.lane_bits);
        sheet.places().for_each(|(row, lane)| sheet[(row, lane)] = entry(self, row, lane));
        cheat.see(Stage::Entries(small, &mut sheet));
        self.entries.push((small, sheet.clone()));
        cheat.see(Stage::Tallied(small, &mut sheet));
        sheet
    }

    fn project(&mut self, axes: usize, cheat: &mut Cheat) {
        let (features, norm) = (self.layout.features, Base::from_i32(NORM));
        let product = |witness: &Self, row, axis| {
            dot(witness.used[Table::Features].row(row), witness.used[Table::Basis].row(axis), features)
        };
        let mut reduced = Sheet::of(self.layout, Table::Reduced);
        for (row, axis) in reduced.places().filter(|&(_, axis)| axis < axes) {
            reduced.add((row, axis), valuation::reduce(signed(product(self, row, axis))));
        }
        self.keep(Table::Reduced, reduced, cheat);

        for small in Small::PROJECTED {
            let entries = self.keep_entries(small, cheat, |witness, row, axis| {
                let basis = &witness.committed[Table::Basis];
                let reduced =
                    || if axis < axes { witness.used[Table::Reduced][(row, axis)] } else { Base::ZERO };
                match small {
                    Small::Reduced => reduced(),
                    Small::Remainders => product(witness, row, axis) - norm * reduced(),
                    Small::Basis if row < features => basis[(axis, row)],
                    Small::Skew if basis.rows().contains(&row) => {
                        let identity = Base::from_bool(row == axis && axis < axes);
                        dot(basis.row(row), basis.row(axis), features) - identity * norm.square()
                    }
                    _ => Base::ZERO,
                }
            });
            let mut tally = Sheet::of(self.layout, Table::Tally(small));
            for value in entries.places().filter_map(|place| tally_row(small, entries[place])) {
                tally.add((value, 0), 1);
            }
            self.keep(Table::Tally(small), tally, cheat);
        }
    }

    /// A dot product's lane is (k, table). Bit k of a key is set when dot product k is negative.
    fn hash(&mut self, seed: Seed, cheat: &mut Cheat) {
        let &Layout { tables, depth, axes, features, .. } = self.layout;
        let (hashed, width) = axes.map_or((Table::Features, features), |axes| (Table::Reduced, axes));
        let in_field = |plane: Vec<i16>| plane.into_iter().map(Base::from_i16).collect();
        let planes: Vec<Vec<Base>> = valuation::planes(seed, tables * depth, width).map(in_field).collect();
        let lanes = depth.next_power_of_two();
        let dots = self.keep_entries(Small::Dots, cheat, |witness, row, lane| {
            let (table, k) = (lane / lanes, lane % lanes);
            if table < tables && k < depth {
                dot(witness.used[hashed].row(row), &planes[table * depth + k], width)
            } else {
                Base::ZERO
            }
        });
        self.keys = Sheet::zeros(self.layout.row_bits(), bits_for(tables));
        let negative = -(Small::Dots.zero() as i64)..0;
        for (row, lane) in dots.places().filter(|&place| negative.contains(&signed(dots[place]))) {
            self.keys.add((row, lane / lanes), 1 << (lane % lanes));
        }
        cheat.see(Stage::Keys(&mut self.keys));
        self.tallied_dots = dots;
    }

    /// Each live row with its (bucket, class) in each table. A row that names no cell is left out.
    fn cells(&self) -> impl Iterator<Item = (Live, usize, usize)> {
        let layout = self.layout;
        let pairs = live_rows(layout).flat_map(|live| (0..layout.tables).map(move |table| (live, table)));
        pairs.filter_map(|(live, table)| {
            let bucket = self.keys[(live.row, table)] + Base::from_usize(table << layout.depth);
            let class = index(self.used[Table::Labels][(live.row, 0)], layout.classes.next_power_of_two())?;
            Some((live, index(bucket, layout.groups << layout.group_bits)?, class))
        })
    }

    fn count(&mut self, cheat: &mut Cheat) {
        let mut counts = Sheet::of(self.layout, Table::Counts);
        for (live, bucket, class) in self.cells() {
            counts.add((bucket, 2 * class + usize::from(!live.trains)), 1);
        }
        self.keep(Table::Counts, counts, cheat);
    }

    /// A bucket's (training, validation) counts, class by class.
    pub fn counts(&self, bucket: usize) -> &[[Base; 2]] {
        &self.used[Table::Counts].row(bucket).as_chunks().0[..self.layout.classes]
    }

    /// What a bucket's validation rows together gain from a label.
    pub fn worth(&self, bucket: usize, label: usize) -> Base {
        let val = |truth: usize| self.used[Table::Counts][(bucket, 2 * truth + 1)];
        match &self.layout.payoff {
            None => val(label),
            Some(payoff) => {
                (0..payoff.classes()).map(|truth| Base::from_i32(payoff.get(label, truth)) * val(truth)).sum()
            }
        }
    }

    /// M.
    pub fn size(&self, bucket: usize) -> Base {
        self.counts(bucket).iter().map(|&[train, _]| train).sum()
    }

    fn weigh(&mut self, cheat: &mut Cheat) {
        let layout = self.layout;
        let (mut coefficients, mut uses) =
            (Sheet::of(layout, Table::Coefficients), Sheet::of(layout, Table::Uses));
        let public: Vec<_> = valuation::coefficients(layout.fraction_bits).take(uses.rows().len()).collect();
        for bucket in 0..layout.groups << layout.group_bits {
            if let Some(size) = index(self.size(bucket), public.len()) {
                coefficients.add((bucket, 0), public[size].gain);
                coefficients.add((bucket, 1), public[size].loss);
                uses.add((size, 0), 1);
            }
            let cells = self.counts(bucket).iter().enumerate();
            coefficients[(bucket, 2)] =
                cells.map(|(label, &[train, _])| train * self.worth(bucket, label)).sum();
        }
        self.keep(Table::Coefficients, coefficients, cheat);
        self.keep(Table::Uses, uses, cheat);
    }

    fn score(&mut self, cheat: &mut Cheat) {
        let mut scores = Sheet::of(self.layout, Table::Scores);
        for (live, bucket, class) in self.cells().filter(|(live, ..)| live.trains) {
            let [gain, loss, agree] =
                [0, 1, 2].map(|column| self.used[Table::Coefficients][(bucket, column)]);
            scores[(live.row, 0)] += self.worth(bucket, class) * gain - agree * loss;
        }
        self.keep(Table::Scores, scores, cheat);
    }

    fn total(&mut self, cheat: &mut Cheat) {
        let layout = self.layout;
        let mut totals = vec![0; layout.providers];
        for (shard, block) in layout.blocks[..layout.training_blocks].iter().enumerate() {
            for (_, row) in Sheet::committed_rows(layout, Table::Scores, shard) {
                totals[block.party] += signed(self.used[Table::Scores][(row, 0)]);
            }
        }
        cheat.see(Stage::Totals(&mut totals));
        let mut digits = Sheet::of(layout, Table::Digits);
        for (provider, digit) in digits.places().filter(|&(provider, _)| provider < totals.len()) {
            digits.add((provider, digit), ((totals[provider] + (1 << 62)) >> digit) & 1);
        }
        self.keep(Table::Digits, digits, cheat);
        self.pool = valuation::pool(&totals);
        self.totals = totals;
        cheat.see(Stage::Pool(&mut self.pool));
    }

    pub fn add_share(&mut self, point: &[Ext], cheat: &mut Cheat) {
        let (by_row, mut share) = (Tensor::at(point).all(), Sheet::of(self.layout, Table::Share));
        for (live, bucket, class) in self.cells().filter(|(live, ..)| live.trains) {
            share.add_ext(bucket, class, by_row[live.row]);
        }
        self.keep(Table::Share, share, cheat);
    }

    /// Takes each segment's point and weight, and returns the weight of each of its dot products.
    pub fn add_spread(&mut self, ends: &[(&[Ext], Ext)], cheat: &mut Cheat) -> Vec<Vec<Ext>> {
        let layout = self.layout;
        let dots = Vec::from_iter(self.tallied_dots.places().map(|place| self.tallied_dots[place]));
        let mut spread = Sheet::of(layout, Table::Tally(Small::Dots));
        let mut all = Vec::new();
        for (segment, &(point, scale)) in ends.iter().enumerate() {
            let (row, table) = point.split_at(point.len() - bits_for(layout.tables));
            let powers: Vec<Ext> =
                Ext::TWO.shifted_powers(scale).take(layout.depth.next_power_of_two()).collect();
            let weights = outer(&outer(&Tensor::at(table).all(), &powers), &Tensor::at(row).all());
            for (dot, &weight) in segments::part(layout, segment, &dots, Base::ZERO).into_iter().zip(&weights)
            {
                if let Some(value) = tally_row(Small::Dots, dot) {
                    spread.add_ext(value, 0, weight);
                }
            }
            all.push(weights);
        }
        self.keep(Table::Tally(Small::Dots), spread, cheat);
        all
    }
}

/// Where an entry is tallied, if it is in range.
fn tally_row(small: Small, entry: Base) -> Option<usize> {
    index(entry + Base::from_usize(small.zero()), 1 << small.bits())
}
