//! Rows that are equal, label and all.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use rayon::prelude::*;

use super::Origin;
use super::chance::Twins;
use super::pool::Pool;

/// With this many slots for each row, about one lone row in as many shares its slot.
const SLOTS_A_ROW: usize = 8;

/// What the groups of equal rows show.
pub(super) struct Groups {
    /// Whose row each provider's row repeats, if any.
    pub origins: Vec<Option<Origin>>,
    /// Whether each row is its party's first of its group.
    pub distinct: Vec<bool>,
    /// Whether each row is the only one of its group.
    pub lone: Vec<bool>,
    pub twins: Twins,
}

impl Groups {
    pub fn new(pool: &Pool) -> Self {
        let content = |row: u32| (pool.label(row as usize), pool.features(row as usize));
        let hash = |row| FixedState::default().hash_one(content(row)) as u32;
        let mut order = shared(&(0..pool.len() as u32).into_par_iter().map(hash).collect::<Vec<_>>());
        let compare =
            |a: &(u32, u32), b: &(u32, u32)| a.0.cmp(&b.0).then_with(|| content(a.1).cmp(&content(b.1)));
        order.par_sort_unstable_by(|a, b| compare(a, b).then(a.1.cmp(&b.1)));

        let (mut origins, mut twins) = (vec![None; pool.len()], Twins::new(pool));
        let (mut distinct, mut lone) = (vec![true; pool.len()], vec![true; pool.len()]);
        for (party, rows) in pool.parties.iter().enumerate() {
            let mut counts = vec![0; pool.classes];
            rows.labels.iter().for_each(|&label| counts[usize::from(label)] += 1);
            for (label, count) in counts.into_iter().enumerate().filter(|&(_, count)| count > 0) {
                twins.add_rows(party, label as u16, count);
            }
        }
        let party = |&(_, row): &(u32, u32)| pool.party(row as usize);
        for group in order.chunk_by(|a, b| compare(a, b).is_eq()).filter(|group| group.len() > 1) {
            let label = content(group[0].1).0;
            let of_buyer = group.iter().rev().take_while(|row| party(row) == pool.buyer()).count();
            for held in group.chunk_by(|a, b| party(a) == party(b)) {
                let (holder, own) = (party(&held[0]), if held.len() > 1 { held.len() } else { 0 });
                twins.add_twins(holder, Origin::Own, label, own);
                if holder != pool.buyer() {
                    twins.add_twins(holder, Origin::Buyer, label, of_buyer);
                    twins.add_twins(holder, Origin::Others, label, group.len() - held.len() - of_buyer);
                    twins.add_twins_in_buyer(holder, label, if of_buyer > 0 { held.len() } else { 0 });
                }
                for (earlier, &(_, row)) in held.iter().enumerate() {
                    (distinct[row as usize], lone[row as usize]) = (earlier == 0, false);
                    origins[row as usize] = match () {
                        _ if of_buyer > 0 => Some(Origin::Buyer),
                        _ if earlier > 0 => Some(Origin::Own),
                        _ => (held.len() < group.len()).then_some(Origin::Others),
                    };
                }
            }
        }
        Self { origins, distinct, lone, twins }
    }
}

/// Each hash that may occur twice, with its row. Most rows have no copy, and need not be sorted.
fn shared(hashes: &[u32]) -> Vec<(u32, u32)> {
    let words = (SLOTS_A_ROW * hashes.len()).div_ceil(64).next_power_of_two();
    let slot = |hash: u32| ((hash / 64) as usize & (words - 1), 1u64 << (hash % 64));
    // The slots that were met once, and those that were met again.
    let mut met = vec![[0; 2]; words];
    for (word, bit) in hashes.iter().copied().map(slot) {
        let [once, again] = &mut met[word];
        *again |= *once & bit;
        *once |= bit;
    }
    let is_shared = |&(hash, _): &(u32, u32)| met[slot(hash).0][1] & slot(hash).1 != 0;
    hashes.iter().copied().zip(0..).filter(is_shared).collect()
}
