//! The valuation where rows outnumber cells. Each worker's sums by cell meet here on their way to the groups,
//! and the groups' weights on their way back. None of those grows with the rows.

use zkv_core::field::{Ext, split};
use zkv_core::layout::{Layout, Table};
use zkv_kernels::{Command, Reply};

use super::by_keys::add_scores;
use super::crew::{Crew, scatter};
use crate::ProveError;

/// How many buckets have each size, and each training row's score.
pub(super) fn score(crew: &mut Crew) -> Result<(Vec<u32>, Vec<i64>), ProveError> {
    let (layout, parts) = (crew.layout(), crew.job.parts());
    let counts = count(crew)?;
    let (weights, uses) = weigh(crew, counts)?;

    let training = &layout.blocks[..layout.training_blocks];
    let mut scores = Vec::from_iter(training.iter().map(|block| vec![0; block.rows.len()]));
    crew.exchange([(crew.parts(layout.holders(Table::Scores)), Command::Score(weights))], |shard, reply| {
        add_scores(&mut scores[parts[shard].origin], reply)
    })?;
    Ok((uses, scores.concat()))
}

/// Each cell's training rows and validation rows.
fn count(crew: &mut Crew) -> Result<Vec<[u32; 2]>, ProveError> {
    let (layout, parts) = (crew.layout(), crew.job.parts());
    let mut cells = vec![[0; 2]; layout.groups * group_cells(layout)];
    let sides = [0..layout.training_blocks, layout.training_blocks..layout.blocks.len()];
    crew.merge(sides.map(|blocks| (crew.parts(blocks), Command::Hash)), |shards, reply| {
        let Reply::Counts(counts) = reply else { return None };
        // Each table must count each row once. Then no bucket outgrows the public table.
        let mut due = vec![0u64; layout.tables];
        for part in shards.iter().map(|shard| &parts[shard.index()]) {
            let rows = layout.blocks[part.origin].rows.len() as u64;
            due[part.lanes.clone()].iter_mut().for_each(|due| *due += rows);
        }
        for &(cell, count) in &counts {
            let due = due.get_mut(((cell / layout.classes as u32) >> layout.depth) as usize)?;
            *due = due.checked_sub(count.into())?;
        }
        let side = usize::from(parts[shards[0].index()].origin >= layout.training_blocks);
        due.iter()
            .all(|&due| due == 0)
            .then(|| scatter(&mut cells, counts, |cell, count| cell[side] += count))?
    })?;
    Ok(cells)
}

/// Each cell's weight, and how many buckets have each size.
fn weigh(crew: &mut Crew, counts: Vec<[u32; 2]>) -> Result<(Vec<i64>, Vec<u32>), ProveError> {
    let layout = crew.layout();
    let (mut all_weights, mut all_uses) = (vec![0; counts.len()], vec![0u32; layout.training_rows + 1]);
    crew.exchange(by_group(layout, &counts, |counts| Command::Weigh(counts.to_vec())), |shard, reply| {
        let Reply::Weights { weights, uses } = reply else { return None };
        let place = all_weights.chunks_mut(group_cells(layout)).nth(shard - layout.blocks.len())?;
        (weights.len() == place.len()).then(|| place.copy_from_slice(&weights))?;
        scatter(&mut all_uses, uses, |uses, count| *uses = uses.wrapping_add(count))
    })?;
    Ok((all_weights, all_uses))
}

/// Gives the groups their shares.
pub(super) fn share(crew: &mut Crew, point: &[Ext]) -> Result<(), ProveError> {
    let (layout, gather) = (crew.layout(), Command::GatherShare(point.to_vec()));
    let blocks = crew.parts(layout.holders(Table::Scores));
    let share = crew.gather(blocks, gather, layout.groups * group_cells(layout))?;
    crew.tell(by_group(layout, &share, |share| Command::SetShare(share.iter().copied().map(split).collect())))
}

fn group_cells(layout: &Layout) -> usize {
    layout.classes << layout.group_bits
}

/// A command for each group, from its part of a table of cells.
fn by_group<T>(
    layout: &Layout,
    cells: &[T],
    command: impl Fn(&[T]) -> Command,
) -> Vec<([usize; 1], Command)> {
    let parts = layout.holders(Table::Counts).zip(cells.chunks(group_cells(layout)));
    parts.map(|(group, cells)| ([group], command(cells))).collect()
}
