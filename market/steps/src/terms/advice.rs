//! Warnings of terms that would value rows badly.

use std::path::Path;

use zkv_core::keys::Seed;
use zkv_core::market::{Basis, Contract, Distance, Schema};
use zkv_core::valuation::{self, Rows};
use zkv_kernels::Game;
use zkv_quality::PayoffRule;
use zkv_quality::internal::payoff_warning;

use crate::Notice;
use crate::prove::TOLERATED_LOSS_ERROR;
use crate::report::grouped;
use crate::value::project;

/// With fewer features than this, rows that lie far apart often have one direction.
const FEW_FEATURES: usize = 3;

/// The tables that are tried in order to see how full a bucket gets. More would only find a little more.
const TRIED_TABLES: usize = 8;

pub fn few_features(schema: &Schema, table: &Path) -> Option<Notice> {
    let features = schema.features.len();
    (features < FEW_FEATURES && schema.distance() == Distance::Cosine).then(|| {
        Notice::warning(format!(
            "{}: only a row's direction counts, which says little with {}. Use --distance euclidean",
            table.display(),
            if features == 1 { "one feature" } else { "two features" }
        ))
    })
}

/// For a payoff that does not suit the buyer's classes, as accuracy does not suit a rare one.
pub fn payoff(rule: &PayoffRule, schema: &Schema, rows: &Rows, table: &Path) -> Option<Notice> {
    let warning = payoff_warning(rule, &schema.classes, &rows.labels)?;
    Some(Notice::warning(format!("{}: {warning}", table.display())))
}

/// For terms under which fixed point would be coarse in the largest bucket, if the providers' rows crowd
/// together as the buyer's do.
pub fn precision(
    contract: &Contract,
    buyer: &Rows,
    basis: Option<&Basis>,
    expected_rows: usize,
) -> Option<Notice> {
    let terms = &contract.terms;
    let fraction_bits = valuation::fraction_bits_under(contract.payoff(), terms.tables, buyer.len());
    let coarse =
        |size| Some(valuation::loss_error(size, fraction_bits)).filter(|&error| error > TOLERATED_LOSS_ERROR);
    // Most markets are safe even with every row in one bucket.
    coarse(expected_rows)?;

    let game =
        Game { seed: Seed([0; 32]), tables: TRIED_TABLES, depth: terms.depth, classes: terms.classes() };
    let mut buckets = game.hash(&*project(buyer, basis).ok()?).ok()?;
    buckets.sort_unstable();
    let fullest = buckets.chunk_by(u32::eq).map(<[_]>::len).max()?;
    let size = (expected_rows as f64 * fullest as f64 / buyer.len() as f64) as usize;
    let smaller_payoffs =
        if contract.payoff().is_some() { ", or a --payoff with smaller numbers" } else { "" };
    coarse(size).map(|error| {
        Notice::warning(format!(
            "with {} rows from providers, a bucket may hold about {}, and would lose precision: its loss weight \
             would be off by about {:.0}%. Use a --depth above {}, fewer --tables{smaller_payoffs}",
            grouped(expected_rows),
            grouped(size),
            100.0 * error.min(1.0),
            terms.depth
        ))
    })
}
