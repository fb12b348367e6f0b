//! The valuation alone, with no proof.

use rayon::prelude::*;
use zkv_core::keys::Seed;
use zkv_core::market::Payoff;
use zkv_core::valuation::{self, Rows};

use crate::directions::Directions;
use crate::hashing::RowError;
use crate::lookup::Cells;
use crate::weight::Buckets;

/// The rules of one LSH-Shapley game. They must be within [`zkv_core::limits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Game {
    /// The seed of the planes.
    pub seed: Seed,
    /// L.
    pub tables: usize,
    /// K.
    pub depth: usize,
    /// The number of classes.
    pub classes: usize,
}

/// What a game gives the providers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scores {
    /// For each provider, each row's score.
    pub rows: Vec<Vec<i64>>,
    /// For each provider, what each table adds to its total.
    pub by_table: Vec<Vec<i64>>,
}

impl Game {
    /// Each provider's integer scores: the same that a proof would show.
    pub fn scores(&self, providers: &[&Rows], validation: &Rows) -> Result<Vec<Vec<i64>>, RowError> {
        Ok(self.scores_under(None, providers, validation)?.rows)
    }

    /// [`Game::scores`] under a payoff for the game's classes, with each table's part of the totals.
    #[doc(hidden)]
    pub fn scores_under(
        &self,
        payoff: Option<&Payoff>,
        providers: &[&Rows],
        validation: &Rows,
    ) -> Result<Scores, RowError> {
        if payoff.is_some_and(|payoff| payoff.classes() != self.classes) {
            return Err(RowError::Shape);
        }
        let planes = Directions::planes(self.seed, self.tables * self.depth, validation.width);
        let parties: Vec<&Rows> = providers.iter().copied().chain([validation]).collect();
        let buckets: Vec<_> =
            parties.par_iter().map(|rows| self.buckets(&planes, rows)).collect::<Result<_, _>>()?;
        let Self { tables, depth, classes, .. } = *self;
        let cells = |party: usize| Cells {
            buckets: &buckets[party],
            labels: &parties[party].labels,
            first: 0,
            tables,
            depth,
            classes,
        };

        let mut counts = vec![[0; 2]; (tables << depth) * classes];
        for party in 0..parties.len() {
            let side = usize::from(party == providers.len());
            cells(party).rows().flatten().for_each(|cell| counts[cell][side] += 1);
        }
        let fraction_bits = valuation::fraction_bits_under(payoff, tables, validation.len());
        let weights = Buckets::new(counts, classes, payoff, fraction_bits).weights(payoff);
        let of_provider = |party| cells(party).scores_and_totals(&weights);
        let (rows, by_table) = (0..providers.len()).into_par_iter().map(of_provider).unzip();
        Ok(Scores { rows, by_table })
    }

    /// Each row's bucket in each table, row by row: `table * 2^depth` plus the signs of its dot products.
    pub fn hash(&self, rows: &Rows) -> Result<Vec<u32>, RowError> {
        self.buckets(&Directions::planes(self.seed, self.tables * self.depth, rows.width), rows)
    }

    fn buckets(&self, planes: &Directions, rows: &Rows) -> Result<Vec<u32>, RowError> {
        if !fits(rows, planes.width(), self.classes) {
            return Err(RowError::Shape);
        }
        planes.buckets(&rows.features, self.depth)
    }
}

/// Whether the rows are whole, of this width, and labelled with these classes.
pub(crate) fn fits(rows: &Rows, width: usize, classes: usize) -> bool {
    rows.width == width
        && rows.features.len() == rows.len() * width
        && rows.labels.iter().all(|&label| usize::from(label) < classes)
}
