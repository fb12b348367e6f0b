//! The sumchecks outside the trees. Groups begin the weights'; the driver does the rest itself.

use zkv_core::field::{Ext, PrimeCharacteristicRing, bits_for};
use zkv_core::layout::Table;
use zkv_core::multilinear::{Tensor, eq};
use zkv_core::proof::Sum;
use zkv_kernels::internal::{BucketSum, Cube, PoolSum, ProductSum};
use zkv_kernels::{Command, Module};

use super::crew::Crew;
use super::slices::{Claims, Slices};
use crate::ProveError;

/// The tables of the sumcheck in hand.
#[derive(Default)]
enum Tables {
    /// The groups hold them.
    #[default]
    Elsewhere,
    Buckets(BucketSum),
    Pool(PoolSum),
    Products(ProductSum),
    Claims(Claims),
}

#[derive(Default)]
pub(super) struct Summing {
    tables: Tables,
    /// The table of each query that the opening answers.
    pub queried: Vec<Table>,
}

impl Summing {
    /// Begins a sumcheck, or binds its latest challenge. Returns the round's three coefficients.
    pub fn round(
        &mut self,
        crew: &mut Crew,
        slices: &mut Slices,
        totals: &[i64],
        sum: Sum,
        bound: &[Ext],
    ) -> Result<[Ext; 3], ProveError> {
        match (bound.last(), &mut self.tables) {
            (None, _) => self.tables = self.begin(crew, slices, totals, sum)?,
            (Some(_), Tables::Elsewhere | Tables::Claims(_)) => {}
            (Some(&r), Tables::Buckets(sum)) => sum.0.bind(r),
            (Some(&r), Tables::Pool(sum)) => sum.0.bind(r),
            (Some(&r), Tables::Products(sum)) => sum.bind(r),
        }
        Ok(match (&mut self.tables, sum) {
            (Tables::Elsewhere, Sum::Weight { point, mix }) => self.ask_groups(crew, point, mix, bound)?,
            (Tables::Elsewhere, _) => unreachable!("groups hold the weights' tables and no others"),
            (Tables::Buckets(sum), _) => sum.round(),
            (Tables::Pool(sum), _) => sum.round(),
            (Tables::Products(sum), _) => sum.round(),
            (Tables::Claims(claims), _) => claims.round(crew, bound)?,
        })
    }

    fn begin(
        &mut self,
        crew: &mut Crew,
        slices: &mut Slices,
        totals: &[i64],
        sum: Sum,
    ) -> Result<Tables, ProveError> {
        Ok(match sum {
            Sum::Weight { .. } => Tables::Elsewhere,
            Sum::Pool { point, mix } => Tables::Pool(PoolSum::new(totals, point, mix)),
            Sum::Product([left, right]) => {
                let sides = [slices.columns(crew, left)?.to_vec(), slices.columns(crew, right)?.to_vec()];
                let entry = |feature: usize| {
                    sides.each_ref().map(|side| side.get(feature).copied().unwrap_or(Ext::ZERO))
                };
                Tables::Products(ProductSum(vec![Cube::new(sides[0].len().next_power_of_two(), entry)]))
            }
            Sum::Claims(queries) => {
                crew.clock.enter(Module::Opening);
                crew.clock.reach(0.93);
                self.queried = queries.iter().map(|query| query.slice.table).collect();
                Tables::Claims(std::mem::take(slices).claims(queries))
            }
        })
    }

    /// A round of the weights' sumcheck while the groups hold it, and the first one after.
    fn ask_groups(
        &mut self,
        crew: &mut Crew,
        point: &[Ext],
        mix: Ext,
        bound: &[Ext],
    ) -> Result<[Ext; 3], ProveError> {
        let (layout, dense) = (crew.layout(), !crew.tuning.sparse);
        let (groups, class_bits) = (layout.holders(Table::Counts), bits_for(layout.classes));
        let begin = || Command::SumWeights { point: point.to_vec(), mix, dense };
        let command = bound.last().map_or_else(begin, |&r| Command::BindWeights(r));
        if bound.len() < class_bits + layout.group_bits {
            return Ok(crew
                .add_up(groups, command, vec![Ext::ZERO; 3])?
                .try_into()
                .expect("three were added up"));
        }
        // A padding group's tables are zero, but for eq.
        let (values, (bucket, group)) =
            (crew.elements(groups, command, |_| 7)?, point.split_at(layout.group_bits));
        let (scale, by_group) = (mix * eq(bucket, &bound[class_bits..]), Tensor::at(group).all());
        let entry = |group: usize| {
            let mut entry =
                std::array::from_fn(|table| values.get(group).map_or(Ext::ZERO, |values| values[table]));
            entry[6] = scale * by_group[group];
            entry
        };
        let sum = BucketSum(Cube::new(by_group.len(), entry));
        let round = sum.round();
        self.tables = Tables::Buckets(sum);
        Ok(round)
    }
}
