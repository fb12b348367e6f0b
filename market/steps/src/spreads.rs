//! How far a provider's share would move under other seeds.
//!
//! A total is a sum over tables that are drawn independently, so the tables' own totals tell its spread.

use zkv_core::market::{Basis, Statement};
use zkv_core::valuation::Rows;
use zkv_kernels::Scores;
use zkv_quality::internal::share_deviations;

use crate::Result;
use crate::value::{Rules, project};

/// The most work for a proved market's spreads, in multiplications: a small part of the proof's own.
const WORK: usize = 1 << 30;
/// Counting and scoring a row in one table takes about as long as this many multiplications.
const WORK_OF_COUNTING: usize = 256;
/// Fewer tables than this tell too little.
const LEAST_TABLES: usize = 8;

/// The standard deviation over seeds of each provider's fraction of the budget. One table gives no estimate.
pub fn of(scores: &Scores) -> Vec<Option<f64>> {
    let deviations = share_deviations(&scores.by_table).into_iter().zip(&scores.by_table);
    deviations.map(|(deviation, totals)| (totals.len() > 1).then_some(deviation)).collect()
}

/// Whether enough tables can be scored again within [`WORK`].
#[cfg(all(unix, feature = "folder", feature = "cluster"))]
pub fn are_cheap(statement: &Statement) -> bool {
    affordable_tables(statement) >= LEAST_TABLES.min(statement.terms().tables)
}

fn affordable_tables(statement: &Statement) -> usize {
    let (terms, roster) = (statement.terms(), statement.roster());
    let rows = roster.training_rows() + roster.validation_rows();
    WORK / rows.saturating_mul(terms.depth * terms.hashed_width() + WORK_OF_COUNTING)
}

/// [`of`], for a proved market, whose proof keeps no table's totals. In a large one only the first tables are
/// scored again, and the spread is scaled to all of them. The buyer's rows are last.
pub fn of_market(
    statement: &Statement,
    parties: &[&Rows],
    basis: Option<&Basis>,
) -> Result<Vec<Option<f64>>> {
    let mut terms = statement.terms().clone();
    terms.tables = affordable_tables(statement).max(LEAST_TABLES).min(terms.tables);
    let scale = (terms.tables as f64 / statement.terms().tables as f64).sqrt();

    let parties = parties.iter().map(|rows| project(rows, basis)).collect::<Result<Vec<_>>>()?;
    let scores =
        Rules { terms: &terms, payoff: statement.payoff(), basis }.scores(statement.seed(), &parties)?;
    Ok(of(&scores).into_iter().map(|spread| Some(spread? * scale)).collect())
}
