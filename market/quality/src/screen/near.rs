//! Each row's near neighbours with its label, found by hashing.
//!
//! A pass sorts the rows by the signs of 32 dot products. Rows that are very near mostly end up side by
//! side, so each is measured only against the closest in that order from each group of parties.

use rayon::prelude::*;
use zkv_core::keys::Seed;
use zkv_core::valuation::Rows;
use zkv_kernels::{Game, RowError};

use super::Origin;
use super::chance::Twins;
use super::pool::Pool;

/// Each pass sorts by one table of 16 planes, and then by the next.
const PASSES: usize = 12;
/// A twin is at most half as far as any row outside its party. Distances are held squared.
const NEARER: u32 = 4;
/// In a sparse region that would reach too far, so nothing counts as more distant than the outside
/// neighbour of this share of the buyer's rows.
const USUAL: f64 = 0.9;

/// Another row, its party, and its squared distance.
#[derive(Clone, Copy)]
struct Link {
    row: u32,
    party: u32,
    distance: u32,
}

impl Link {
    const NONE: Self = Self { row: u32::MAX, party: u32::MAX, distance: u32::MAX };

    fn keep_nearer(&mut self, other: Self) {
        if other.distance < self.distance {
            *self = other;
        }
    }
}

/// The nearest rows to one row that the search has met.
#[derive(Clone, Copy)]
struct Nearest {
    /// The nearest of all, and the nearest that is not of that one's party.
    two: [Link; 2],
    /// The nearest of each [`Origin`]. Of its own party's rows, only earlier ones count.
    by_origin: [Link; 3],
}

impl Nearest {
    fn meet(&mut self, link: Link, origin: Option<Origin>) {
        let [first, second] = &mut self.two;
        match () {
            _ if link.party == first.party => first.keep_nearer(link),
            _ if link.distance < first.distance => *second = std::mem::replace(first, link),
            _ => second.keep_nearer(link),
        }
        if let Some(origin) = origin {
            self.by_origin[origin as usize].keep_nearer(link);
        }
    }
}

pub(super) struct Neighbours<'a> {
    pool: &'a Pool<'a>,
    nearest: Vec<Nearest>,
    /// The squared distance of [`USUAL`].
    reach: u32,
}

impl<'a> Neighbours<'a> {
    /// Searches among the rows that are `distinct`, so that exact repeats crowd nothing out.
    pub fn search(pool: &'a Pool, distinct: &[bool], seed: Seed) -> Result<Self, RowError> {
        let mut nearest = vec![Nearest { two: [Link::NONE; 2], by_origin: [Link::NONE; 3] }; pool.len()];
        let game = Game { seed, tables: PASSES, depth: 16, classes: pool.classes };
        let buckets: Vec<_> =
            pool.parties.par_iter().map(|rows| game.hash(rows)).collect::<Result<_, _>>()?;
        for pass in 0..PASSES {
            let order = sorted(pool, distinct, &buckets, pass);
            // Distances are measured in this order, since rows that are side by side in it share the cache.
            let (mut places, mut found) = (vec![u32::MAX; pool.len()], vec![[Link::NONE; 6]; order.len()]);
            (0..).zip(&order).for_each(|(place, entry)| places[entry.row as usize] = place);
            let mut rest = &mut found[..];
            let classes = order.chunk_by(|a, b| a.key >> 48 == b.key >> 48);
            let classes = Vec::from_iter(classes.map(|class| (class, rest.split_off_mut(..class.len()))));
            classes.into_par_iter().for_each(|(class, found)| {
                let found = found.expect("each entry has its links");
                walk(pool, class.iter().zip(found.iter_mut().map(|links| &mut links[..3])));
                walk(pool, class.iter().zip(found.iter_mut().map(|links| &mut links[3..])).rev());
            });
            nearest.par_iter_mut().zip(places).enumerate().for_each(|(row, (nearest, place))| {
                let links = found.get(place as usize).into_iter().flatten();
                for (&link, origin) in links.zip(Origin::ALL.into_iter().cycle()) {
                    nearest
                        .meet(link, (origin != Origin::Own || (link.row as usize) < row).then_some(origin));
                }
            });
        }
        let outside = nearest[pool.rows_of(pool.buyer())].iter().map(|nearest| nearest.two[1].distance);
        let mut outside = Vec::from_iter(outside.filter(|distance| (1..u32::MAX).contains(distance)));
        outside.sort_unstable();
        let reach = outside.get((USUAL * outside.len() as f64) as usize).copied().unwrap_or(0);
        Ok(Self { pool, nearest, reach })
    }

    /// Whether a row of `party` at this distance from `row` is its twin.
    fn is_twin(&self, row: usize, party: u32, distance: u32) -> bool {
        let [first, second] = self.nearest[row].two;
        let outside = if first.party == party { second } else { first };
        distance <= outside.distance.min(self.reach) / NEARER
    }

    /// Whether a provider's row is the twin of one from `origin`.
    pub fn is_copy(&self, row: usize, origin: Origin) -> bool {
        let Link { row: original, distance, .. } = self.nearest[row].by_origin[origin as usize];
        original != Link::NONE.row && self.is_twin(original as usize, self.pool.party(row) as u32, distance)
    }

    /// Who has near twins where, among the `lone` rows, which have no exact one.
    pub fn twins(&self, lone: &[bool]) -> Twins {
        let (pool, mut twins) = (self.pool, Twins::exclusive(self.pool));
        for row in (0..pool.len()).filter(|&row| lone[row]) {
            let (Link { party, distance, .. }, holder, label) =
                (self.nearest[row].two[0], pool.party(row), pool.label(row));
            match party as usize {
                _ if !self.is_twin(row, party, distance) => twins.add_rows(holder, label, 1),
                party if party == holder => twins.add_twins(party, Origin::Own, label, 1),
                party if party == pool.buyer() => twins.add_twins_in_buyer(holder, label, 1),
                party if holder == pool.buyer() => twins.add_twins(party, Origin::Buyer, label, 1),
                party => twins.add_twins(party, Origin::Others, label, 1),
            }
        }
        twins
    }
}

/// A row's place in one pass's order: by label, then by signs, then by one feature.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    key: u64,
    row: u32,
    party: u32,
}

/// The distinct rows in one pass's order.
fn sorted(pool: &Pool, distinct: &[bool], buckets: &[Vec<u32>], pass: usize) -> Vec<Entry> {
    let of_party = |(party, rows): (usize, &&Rows)| {
        let all = pool
            .rows_of(party)
            .zip(rows.iter().zip(&rows.labels))
            .zip(buckets[party].as_chunks::<PASSES>().0);
        Vec::from_iter(all.filter(|((row, _), _)| distinct[*row]).map(
            |((row, (features, &label)), buckets)| {
                let [high, low] = [pass, (pass + 1) % PASSES].map(|table| buckets[table] as u16);
                let parts = [label, high, low, features[pass % rows.width].abs_diff(i16::MIN)];
                let key = parts.into_iter().fold(0, |key, part| key << 16 | u64::from(part));
                Entry { key, row: row as u32, party: party as u32 }
            },
        ))
    };
    let mut order = pool.parties.par_iter().enumerate().map(of_party).collect::<Vec<_>>().concat();
    order.par_sort_unstable();
    order
}

/// Links each row to the last one before it of each [`Origin`].
fn walk<'a>(pool: &Pool, rows: impl Iterator<Item = (&'a Entry, &'a mut [Link])>) {
    // Each party's last row, with its features, and the last two providers that were met.
    let (mut last, mut recent) = (vec![None::<(Entry, &[i16])>; pool.parties.len()], [None; 2]);
    for (&entry, links) in rows {
        let (party, features) =
            (entry.party as usize, pool.features_in(entry.party as usize, entry.row as usize));
        let other = recent[usize::from(recent[0] == Some(party))].and_then(|other: usize| last[other]);
        for (link, before) in links.iter_mut().zip([last[pool.buyer()], last[party], other]) {
            if let Some((Entry { row, party, .. }, theirs)) = before {
                *link = Link { row, party, distance: squared_distance(features, theirs) };
            }
        }
        last[party] = Some((entry, features));
        if party != pool.buyer() && recent[0] != Some(party) {
            recent = [Some(party), recent[0]];
        }
    }
}

/// Hashing has shown both rows to be short, so nothing wraps.
fn squared_distance(a: &[i16], b: &[i16]) -> u32 {
    let differences = a.iter().zip(b).map(|(&a, &b)| i32::from(a.wrapping_sub(b)));
    differences.fold(0, |sum: i32, x| sum.wrapping_add(x * x)).cast_unsigned()
}
