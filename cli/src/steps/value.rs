//! Values with no proof.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use zkv_core::keys::{PublicKey, Seed};
use zkv_core::limits;
use zkv_core::market::{Basis, Distance, PartyName, Schema, Terms};
use zkv_core::valuation::{self, Rows};
use zkv_kernels::Game;
use zkv_quality::Points;
use zkv_tables::ReadOptions;

use super::TermsOptions;
use super::commit::{check_names, read_tables};
use super::terms::Validation;
use crate::input::Input;
use crate::{Error, Notice, Result};

/// How [`value`] values rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// LSH-Shapley, which is what a proof proves. A market's seed and options give that market's values.
    Lsh(Seed),
    /// Exact KNN-Shapley with this many neighbours, by the options' distance. Rows that tie share their values equally.
    Knn(usize),
}

/// What [`value`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Values {
    /// For each provider in the order given, the Shapley value of each of its rows.
    pub providers: Vec<Vec<f64>>,
    /// For each provider, its rows' IDs, or none if its table has no such column.
    pub ids: Vec<Vec<String>>,
    /// Each provider's fraction of the budget.
    pub shares: Vec<f64>,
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
    value_inputs(&validation.into(), &Input::of_providers(providers), options, method)
}

/// [`value`], of tables that may be in memory.
pub fn value_inputs(
    validation: &Input,
    providers: &[(PartyName, Input)],
    options: &TermsOptions,
    method: Method,
) -> Result<Values> {
    let Tables { terms, basis, buyer, rows, ids, notices } = Tables::read(validation, providers, options)?;
    let inputs = providers.iter().map(|(_, input)| input).chain([validation]);
    let hashed = || {
        let project = |(rows, input): (_, &Input)| {
            project(rows, basis.as_ref()).map_err(|error| error.in_file(input.name()))
        };
        rows.iter().chain([&buyer]).zip(inputs.clone()).map(project).collect::<Result<Vec<_>>>()
    };
    let (providers, totals): (Vec<Vec<f64>>, Vec<i64>) = match method {
        Method::Lsh(seed) => {
            let value = |&score: &i64| valuation::shapley_value(score, terms.tables, buyer.len());
            let account = |scores: Vec<i64>| (scores.iter().map(value).collect(), scores.iter().sum::<i64>());
            scores(&terms, seed, &hashed()?)?.into_iter().map(account).unzip()
        }
        Method::Knn(neighbours) => {
            let values = match terms.schema.distance() {
                Distance::Euclidean => {
                    let points: Vec<Points> = match basis {
                        Some(_) => hashed()?.iter().map(|rows| Points::from(&**rows)).collect(),
                        None => {
                            let hints = providers.iter().map(|(name, _)| options.reading(name));
                            let tables = inputs.clone().zip(hints.chain([options.table.reading()]));
                            tables
                                .map(|(input, hints)| read_points(input, &terms.schema, &hints))
                                .collect::<Result<_>>()?
                        }
                    };
                    let (providers, buyer) = split(points.iter());
                    zkv_quality::knn_shapley_euclidean(&providers, buyer, neighbours)
                }
                _ => {
                    let parties = hashed()?;
                    let (providers, buyer) = split(parties.iter().map(|rows| &**rows));
                    zkv_quality::knn_shapley(&providers, buyer, neighbours)
                }
            };
            let account = |values: Vec<f64>| {
                let total = (values.iter().sum::<f64>() * KNN_UNITS) as i64;
                (values, total)
            };
            values.map_err(Error::input)?.into_iter().map(account).unzip()
        }
    };
    let pool = valuation::pool(&totals);
    let payouts = totals.iter().map(|&total| valuation::payout(total, pool, terms.budget)).collect();
    Ok(Values { providers, ids, shares: zkv_quality::fractions(&totals), payouts, notices })
}

/// Every party's rows, under the terms that the buyer's table would give.
pub(super) struct Tables {
    pub terms: Terms,
    pub basis: Option<Basis>,
    pub buyer: Rows,
    /// The providers'.
    pub rows: Vec<Rows>,
    pub ids: Vec<Vec<String>>,
    pub notices: Vec<Notice>,
}

impl Tables {
    pub fn read(
        validation: &Input,
        providers: &[(PartyName, Input)],
        options: &TermsOptions,
    ) -> Result<Self> {
        check_names(providers.iter().map(|(name, _)| name))?;
        let buyer = Validation::read(validation, options)?;
        // Nothing is sealed, so these terms need no real key.
        let terms = buyer.terms(options, None, PublicKey([0; 32]))?;
        let Validation { table, basis, mut notices, .. } = buyer;
        let tables = read_tables(providers, &terms.schema, options, &mut notices)?;
        let (rows, ids): (Vec<_>, _) = tables.into_iter().map(|table| (table.rows, table.ids)).unzip();
        let count = rows.iter().map(Rows::len).sum();
        limits::check("the number of training rows", count, limits::TRAINING_ROWS).map_err(Error::input)?;
        Ok(Self { terms, basis, buyer: table.rows, rows, ids, notices })
    }
}

/// The rows as they are hashed.
pub(super) fn project<'a>(rows: &'a Rows, basis: Option<&Basis>) -> Result<Cow<'a, Rows>> {
    let reduced = basis.map(|basis| zkv_kernels::reduce(rows, basis)).transpose().map_err(Error::input)?;
    Ok(reduced.map_or(Cow::Borrowed(rows), Cow::Owned))
}

/// The providers' integer scores, from every party's projected rows with the buyer's last.
pub(super) fn scores(terms: &Terms, seed: Seed, parties: &[Cow<Rows>]) -> Result<Vec<Vec<i64>>> {
    let game = Game { seed, tables: terms.tables, depth: terms.depth, classes: terms.classes() };
    let (providers, buyer) = split(parties.iter().map(|rows| &**rows));
    game.scores(&providers, buyer).map_err(Error::input)
}

/// The providers' items, and the buyer's, which is last.
fn split<T>(parties: impl Iterator<Item = T>) -> (Vec<T>, T) {
    let mut providers = Vec::from_iter(parties);
    let buyer = providers.pop().expect("there is a buyer");
    (providers, buyer)
}

/// Quantised rows have lost their lengths, so the table is read again.
fn read_points(input: &Input, schema: &Schema, options: &ReadOptions) -> Result<Points> {
    let numbers = zkv_tables::read_numbers(&input.open()?, schema, options)?;
    Ok(Points::new(numbers.features, numbers.labels, &schema.centre(), &schema.scale()))
}

/// The payout rule takes integers, so KNN totals are counted in units of 2^-52.
const KNN_UNITS: f64 = (1u64 << 52) as f64;
