//! A hub's check and screen of a sealed market, whose openings it reads a block at a time.

use std::path::Path;

use rayon::prelude::*;
use zkv_core::market::Statement;
use zkv_core::valuation::Rows;
use zkv_quality::Finding;
use zkv_quality::internal::Sketch;

use super::Market;
use super::openings::Openings;
use crate::{Error, ErrorCode, Result};

/// Parties are read side by side while they have no more values than this together, which is one block's.
const VALUES_AT_ONCE: usize = 1 << 23;
/// The rows of a market with more values than this are screened by their sketches.
const WHOLE_VALUES: usize = 1 << 25;
/// What the screen takes for each row, besides its features: its neighbours, its buckets and its place in an order.
const SCREEN_ROW_BYTES: u64 = 256;

/// Holds each opening to its commitment. The error has the problem of every party that has one.
pub fn check_openings(market: &Market, statement: &Statement, key: &Path) -> Result<()> {
    fold(market, statement, key, || (), |(), _| {}).map(drop)
}

/// The same, and what the screen finds of each provider. It works out no share.
pub fn find_copies(market: &Market, statement: &Statement, key: &Path) -> Result<Vec<Finding>> {
    let features = statement.terms().features();
    let rows: usize = statement.roster().parties().map(|commitment| commitment.party.rows).sum();
    let is_sketched = features > Sketch::WIDTH && rows.saturating_mul(features) > WHOLE_VALUES;
    let sketch = is_sketched.then(|| Sketch::new(features, statement.seed()));
    let width = if is_sketched { Sketch::WIDTH } else { features };
    ensure_room(rows, width)?;

    let keep = |kept: &mut Rows, block: Rows| match &sketch {
        Some(sketch) => sketch.add(&block.features, &block.labels, kept),
        None => {
            kept.features.extend(block.features);
            kept.labels.extend(block.labels);
        }
    };
    let parties = fold(market, statement, key, || Rows::new(width), keep)?;
    let (buyer, providers) = parties.split_last().expect("a roster has a buyer");
    zkv_quality::screen(&Vec::from_iter(providers), buyer, statement.seed()).map_err(Error::input)
}

/// Refuses a screen that would take the machine's whole memory, and every other market down with it.
fn ensure_room(rows: usize, width: usize) -> Result<()> {
    let bytes = rows as u64 * (SCREEN_ROW_BYTES + (size_of::<i16>() * width) as u64);
    if bytes <= zkv_system::memory() {
        return Ok(());
    }
    let cause = format!("screening this market needs {} of memory", zkv_system::size::text(bytes));
    Err(Error::new(ErrorCode::NotEnoughMemory, cause))
}

/// Checks each party's opening, and folds its blocks into a value. The values are in the roster's order.
fn fold<T: Send>(
    market: &Market,
    statement: &Statement,
    key: &Path,
    empty: impl Fn() -> T + Sync,
    add: impl Fn(&mut T, Rows) + Sync,
) -> Result<Vec<T>> {
    let openings = Openings::new(market, statement.lineup(), Some(statement), Some(key))?;
    let fold_one = |party: &usize| {
        let (expected, source) = openings.open(*party)?;
        let mut value = empty();
        expected.check(source, |rows| add(&mut value, rows)).map(|()| value)
    };
    let features = statement.terms().features();
    let values =
        statement.roster().parties().map(|commitment| commitment.party.rows.saturating_mul(features));
    let mut results = Vec::new();
    for parties in turns(values) {
        results.par_extend(parties.par_iter().map(fold_one));
    }
    Error::all(results)
}

/// The places of parties with so many values, in runs that may be read at once.
fn turns(values: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
    let mut turns: Vec<Vec<usize>> = Vec::new();
    let mut room = 0;
    for (party, values) in values.enumerate() {
        match turns.last_mut() {
            Some(turn) if values <= room => turn.push(party),
            _ => {
                turns.push(vec![party]);
                room = VALUES_AT_ONCE;
            }
        }
        room = room.saturating_sub(values);
    }
    turns
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_party_is_read_alone() {
        let half = VALUES_AT_ONCE / 2;
        let found = turns([half, half, 1, 3 * half, 1, 1].into_iter());
        assert_eq!(found, [vec![0, 1], vec![2], vec![3], vec![4, 5]]);
    }
}
