//! Values with no proof.

use std::borrow::Cow;
use std::path::PathBuf;

use zkv_core::keys::{PublicKey, Seed};
use zkv_core::limits;
use zkv_core::market::{Basis, Distance, PartyName, Payoff, Schema, Terms};
use zkv_core::valuation::{self, Rows};
use zkv_kernels::{Game, Scores};
use zkv_quality::Points;
use zkv_quality::internal::{knn_shapley_euclidean_under, knn_shapley_under};
use zkv_tables::ReadOptions;

use crate::input::Input;
use crate::terms::{Validation, terms_of};
use crate::{Error, Notice, Result, TermsOptions, names, spreads, tables};

/// How rows are valued with no proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// LSH-Shapley, which is what a proof proves. A market's seed and options give that market's values.
    Lsh(Seed),
    /// Exact KNN-Shapley with this many neighbours, by the options' distance. Rows that tie share their values equally.
    Knn(usize),
}

/// What valuing found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Values {
    /// For each provider in the order given, the Shapley value of each of its rows.
    pub providers: Vec<Vec<f64>>,
    /// For each provider, its rows' IDs, or none if its table has no such column.
    pub ids: Vec<Vec<String>>,
    /// Each provider's fraction of the budget.
    pub shares: Vec<f64>,
    /// The standard deviation of each of those over seeds. KNN has no seed, and one table gives no estimate.
    pub spreads: Vec<Option<f64>>,
    /// What each provider would be paid from the budget.
    pub payouts: Vec<u64>,
    /// How the tables were read.
    pub notices: Vec<Notice>,
}

/// Values the providers' rows against `validation`, with no commitment or proof.
pub fn value_inputs(
    validation: &Input,
    providers: &[(PartyName, Input)],
    options: &TermsOptions,
    method: Method,
) -> Result<Values> {
    let tables = Tables::read(validation, providers, options)?;
    let Rules { terms, payoff, .. } = tables.rules();
    let (values, totals, spreads): (Vec<Vec<f64>>, Vec<i64>, _) = match method {
        Method::Lsh(seed) => {
            let scores = tables.rules().scores(seed, &tables.hashed()?)?;
            let value = |&score: &i64| {
                valuation::shapley_value_under(payoff, score, terms.tables, tables.buyer.len())
            };
            let values = scores.rows.iter().map(|scores| scores.iter().map(value).collect());
            (values.collect(), totals(&scores), spreads::of(&scores))
        }
        Method::Knn(neighbours) => {
            let values = match (terms.schema.distance(), &tables.basis) {
                (Distance::Euclidean, None) => {
                    let read = |(name, input): &(PartyName, Input)| {
                        read_points(input, &terms.schema, &options.reading(name))
                    };
                    let providers = providers.iter().map(read).collect::<Result<Vec<_>>>()?;
                    let buyer = read_points(validation, &terms.schema, &options.table.reading())?;
                    knn_shapley_euclidean_under(payoff, &Vec::from_iter(&providers), &buyer, neighbours)
                }
                (Distance::Euclidean, Some(_)) => {
                    let points = Vec::from_iter(tables.hashed()?.iter().map(|rows| Points::from(&**rows)));
                    let (providers, buyer) = split(points.iter());
                    knn_shapley_euclidean_under(payoff, &providers, buyer, neighbours)
                }
                _ => {
                    let parties = tables.hashed()?;
                    let (providers, buyer) = split(parties.iter().map(|rows| &**rows));
                    knn_shapley_under(payoff, &providers, buyer, neighbours)
                }
            };
            let values = values.map_err(Error::input)?;
            let unit = ((KNN_FRACTION_BITS - payoff.map_or(0, Payoff::range_bits)) as f64).exp2();
            let totals = values.iter().map(|values| (values.iter().sum::<f64>() * unit) as i64).collect();
            (values, totals, vec![None; providers.len()])
        }
    };
    let pool = valuation::pool(&totals);
    let payouts = totals.iter().map(|&total| valuation::payout(total, pool, terms.budget)).collect();
    let Tables { ids, notices, .. } = tables;
    Ok(Values { providers: values, ids, shares: zkv_quality::fractions(&totals), spreads, payouts, notices })
}

/// Every party's rows, under the terms that the buyer's table would give.
pub(crate) struct Tables {
    terms: Terms,
    payoff: Option<Payoff>,
    basis: Option<Basis>,
    pub buyer: Rows,
    /// The providers'.
    pub rows: Vec<Rows>,
    ids: Vec<Vec<String>>,
    /// What messages call each table, with the buyer's last.
    names: Vec<PathBuf>,
    pub notices: Vec<Notice>,
}

impl Tables {
    pub fn read(
        validation: &Input,
        providers: &[(PartyName, Input)],
        options: &TermsOptions,
    ) -> Result<Self> {
        names::check(providers.iter().map(|(name, _)| name))?;
        let buyer = Validation::read(validation, options)?;
        // Nothing is sealed, so these terms need no real key.
        let terms = terms_of(buyer.proposal(options), PublicKey([0; 32]))?;
        let Validation { table, basis, payoff, mut notices, .. } = buyer;
        let tables = tables::read_all(providers, &terms.schema, options, &mut notices)?;
        let (rows, ids): (Vec<_>, _) = tables.into_iter().map(|table| (table.rows, table.ids)).unzip();
        let count = rows.iter().map(Rows::len).sum();
        limits::check("the number of training rows", count, limits::TRAINING_ROWS).map_err(Error::input)?;
        let inputs = providers.iter().map(|(_, input)| input).chain([validation]);
        let names = inputs.map(|input| input.name().to_owned()).collect();
        Ok(Self { terms, payoff, basis, buyer: table.rows, rows, ids, names, notices })
    }

    pub fn rules(&self) -> Rules<'_> {
        Rules { terms: &self.terms, payoff: self.payoff.as_ref(), basis: self.basis.as_ref() }
    }

    /// Every party's rows as they are hashed, with the buyer's last.
    fn hashed(&self) -> Result<Vec<Cow<'_, Rows>>> {
        let parties = self.rows.iter().chain([&self.buyer]).zip(&self.names);
        parties
            .map(|(rows, name)| project(rows, self.basis.as_ref()).map_err(|error| error.in_file(name)))
            .collect()
    }
}

/// All that decides a row's score, but for the rows and the seed.
#[derive(Clone, Copy)]
pub(crate) struct Rules<'a> {
    pub terms: &'a Terms,
    pub payoff: Option<&'a Payoff>,
    pub basis: Option<&'a Basis>,
}

impl Rules<'_> {
    /// The providers' integer scores, from every party's projected rows with the buyer's last.
    pub fn scores(self, seed: Seed, parties: &[Cow<Rows>]) -> Result<Scores> {
        let Terms { tables, depth, .. } = *self.terms;
        let game = Game { seed, tables, depth, classes: self.terms.classes() };
        let (providers, buyer) = split(parties.iter().map(|rows| &**rows));
        game.scores_under(self.payoff, &providers, buyer).map_err(Error::input)
    }
}

/// Each provider's total.
pub(crate) fn totals(scores: &Scores) -> Vec<i64> {
    scores.rows.iter().map(|scores| scores.iter().sum()).collect()
}

/// The rows as they are hashed.
pub(crate) fn project<'a>(rows: &'a Rows, basis: Option<&Basis>) -> Result<Cow<'a, Rows>> {
    let reduced = basis.map(|basis| zkv_kernels::reduce(rows, basis)).transpose().map_err(Error::input)?;
    Ok(reduced.map_or(Cow::Borrowed(rows), Cow::Owned))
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

/// The payout rule takes integers, so KNN totals are counted with this many fraction bits, less the payoff's.
const KNN_FRACTION_BITS: usize = 52;
