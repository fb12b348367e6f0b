//! The valuation where cells outnumber rows. The driver passes the blocks' keys on to the groups unread, and
//! no table of cells leaves its group.

use std::ops::Range;

use zkv_core::field::Ext;
use zkv_core::layout::Table;
use zkv_kernels::internal::group_tables;
use zkv_kernels::{Column, Command, Reply};

use super::crew::{Crew, scatter};
use crate::ProveError;

/// How many buckets have each size, and each training row's score.
pub(super) fn score(crew: &mut Crew) -> Result<(Vec<u32>, Vec<i64>), ProveError> {
    let uses = count(crew)?;
    let layout = crew.layout();
    let mut scores = vec![0; layout.training_rows];
    let mut rest = &mut scores[..];
    for wave in crew.job.plan().waves(layout, layout.training_blocks) {
        let rows: usize = layout.blocks[wave.clone()].iter().map(|block| block.rows.len()).sum();
        let own = rest.split_off_mut(..rows).expect("the blocks' rows add up");
        let command = (layout.holders(Table::Counts), Command::ScoreKeysOf(wave));
        crew.merge([command], |_, reply| add_scores(own, reply))?;
    }
    Ok((uses, scores))
}

/// Gives the groups their keys. Returns how many buckets have each size.
fn count(crew: &mut Crew) -> Result<Vec<u32>, ProveError> {
    let layout = crew.layout();
    let blocks = locate(crew)?;
    let to_groups = |wave: Range<usize>, command: fn(Vec<Column>) -> Command| {
        let to_group = |(number, group): (usize, usize)| {
            let columns = blocks[wave.clone()]
                .iter()
                .flat_map(|(labels, keys)| [labels].into_iter().chain(&keys[group_tables(layout, number)]));
            ([group], command(columns.cloned().collect()))
        };
        Vec::from_iter(layout.holders(Table::Counts).enumerate().map(to_group))
    };
    let mut waves = crew.job.plan().waves(layout, layout.blocks.len());
    let last = waves.pop().expect("a market has blocks");
    for wave in waves {
        crew.tell(to_groups(wave, Command::TakeKeys))?;
    }

    let mut uses = vec![0u32; layout.training_rows + 1];
    crew.exchange(to_groups(last, Command::Count), |_, reply| {
        let Reply::Counts(counts) = reply else { return None };
        scatter(&mut uses, counts, |uses, count| *uses = uses.wrapping_add(count))
    })?;
    Ok(uses)
}

/// Each block's labels, and its keys in each table.
fn locate(crew: &mut Crew) -> Result<Vec<(Column, Vec<Column>)>, ProveError> {
    let (parts, shards) = (crew.job.parts(), crew.parts(crew.layout().holders(Table::Labels)));
    let whole = |shard: usize, reply| match reply {
        Reply::Keys(columns) if columns.len() == 1 + parts[shard].lanes.len() => Some(columns),
        _ => None,
    };
    // A block's first part comes before its others, and they come in the order of their tables.
    let mut blocks: Vec<(Column, Vec<Column>)> = Vec::new();
    for (mut labels, &shard) in crew.collect(shards.clone(), Command::Locate, whole)?.into_iter().zip(&shards)
    {
        let keys = labels.split_off(1);
        match blocks.get_mut(parts[shard].origin) {
            Some((_, earlier)) => earlier.extend(keys),
            None => blocks.push((labels.remove(0), keys)),
        }
    }
    Ok(blocks)
}

/// Adds what some tables give each row, or gives `None` if the reply is not that.
pub(super) fn add_scores(scores: &mut [i64], reply: Reply) -> Option<()> {
    let Reply::Scores(parts) = reply else { return None };
    let add = |(score, &part): (&mut i64, &i64)| *score = score.wrapping_add(part);
    (parts.len() == scores.len()).then(|| scores.iter_mut().zip(&parts).for_each(add))
}

/// Gives the groups their shares.
pub(super) fn share(crew: &mut Crew, point: &[Ext]) -> Result<(), ProveError> {
    crew.tell([(crew.layout().holders(Table::Counts), Command::ShareKeys(point.to_vec()))])
}
