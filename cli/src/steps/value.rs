//! Values with no proof.

use std::path::{Path, PathBuf};

use zkv_core::keys::{PublicKey, Seed};
use zkv_core::limits;
use zkv_core::market::PartyName;
use zkv_core::valuation::{self, Rows};
use zkv_worker::Game;

use super::TermsOptions;
use super::commit::{check_names, read_tables};
use super::terms::Validation;
use crate::{Error, Notice, Result};

/// How [`value`] values rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// LSH-Shapley, which is what a proof proves. A market's seed and options give that market's values.
    Lsh(Seed),
    /// Exact KNN-Shapley with this many neighbours. Rows that tie share their values equally.
    Knn(usize),
}

/// What [`value`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Values {
    /// For each provider in the order given, the Shapley value of each of its rows.
    pub providers: Vec<Vec<f64>>,
    /// What each provider would be paid from the budget.
    pub payouts: Vec<u64>,
    /// How the tables were read.
    pub notices: Vec<Notice>,
}

/// Values the providers' rows against `validation`, with no commitment, proof or file written.
pub fn value(
    validation: &Path,
    providers: &[(PartyName, PathBuf)],
    options: &TermsOptions,
    method: Method,
) -> Result<Values> {
    check_names(providers.iter().map(|(name, _)| name))?;
    let buyer = Validation::read(validation, options)?;
    // Nothing is sealed, so these terms need no real key.
    let terms = buyer.terms(options, None, PublicKey([0; 32]))?;
    let Validation { table, basis, mut notices, .. } = buyer;
    let tables = read_tables(providers, &terms.schema, &mut notices)?;

    let project = |rows: Rows, path: &Path| match &basis {
        Some(basis) => zkv_worker::reduce(&rows, basis).map_err(|error| Error::input(error).in_file(path)),
        None => Ok(rows),
    };
    let probes = project(table.rows, validation)?;
    let rows = tables.into_iter().zip(providers).map(|(table, (_, path))| project(table.rows, path));
    let rows: Vec<Rows> = rows.collect::<Result<_>>()?;
    let rows: Vec<&Rows> = rows.iter().collect();
    let count = rows.iter().map(|rows| rows.len()).sum();
    limits::check("the number of training rows", count, limits::TRAINING_ROWS).map_err(Error::input)?;

    let (providers, totals): (Vec<Vec<f64>>, Vec<i64>) = match method {
        Method::Lsh(seed) => {
            let game = Game { seed, tables: terms.tables, depth: terms.depth, classes: terms.classes() };
            let value = |&score: &i64| valuation::shapley_value(score, terms.tables, probes.len());
            let account = |scores: Vec<i64>| (scores.iter().map(value).collect(), scores.iter().sum::<i64>());
            game.scores(&rows, &probes).map_err(Error::input)?.into_iter().map(account).unzip()
        }
        Method::Knn(neighbours) => {
            let values = zkv_quality::knn_shapley(&rows, &probes, neighbours).map_err(Error::input)?;
            let total = |values: &Vec<f64>| (values.iter().sum::<f64>() * KNN_UNITS) as i64;
            let totals = values.iter().map(total).collect();
            (values, totals)
        }
    };
    let pool = valuation::pool(&totals);
    let payouts = totals.iter().map(|&total| valuation::payout(total, pool, terms.budget)).collect();
    Ok(Values { providers, payouts, notices })
}

/// The payout rule takes integers, so KNN totals are counted in units of 2^-52.
const KNN_UNITS: f64 = (1u64 << 52) as f64;
