//! Filling the tables and committing them. Blocks' partial histograms meet here on their way to the
//! groups, and the groups' weights on their way back.

use std::ops::Range;

use zkv_core::field::{Ext, PrimeCharacteristicRing, split};
use zkv_core::keys::Root;
use zkv_core::layout::{Layout, Small, Step, Table};
use zkv_core::proof::Commit;
use zkv_worker::{Command, Reply};

use super::crew::Crew;
use crate::ProveError;

/// Commits each party's rows again, and holds the roots to the statement.
pub(super) fn check_parties(crew: &mut Crew) -> Result<(), ProveError> {
    let (layout, roster) = (crew.layout(), crew.job.statement().roster());
    let matrices = layout.matrices.iter().filter(|matrix| matrix.step == Step::Statement);
    for (matrix, root) in matrices.zip(roots(crew, Step::Statement)?) {
        let (party, number) = layout.committer(matrix);
        if !roster.party(party).holds(number, root) {
            let party = roster.party(party).party.name.clone();
            return Err(ProveError::Opening {
                party,
                problem: "it does not match the commitment in the statement".into(),
            });
        }
    }
    crew.clock.reach(0.15);
    Ok(())
}

/// The valuation, as the operator learns it.
pub(super) struct Results {
    /// By provider.
    pub scores: Vec<Vec<i64>>,
    pub totals: Vec<i64>,
    pub largest_bucket: usize,
}

impl Results {
    /// Has the shards fill every table of step 1.
    pub fn work_out(crew: &mut Crew) -> Result<Self, ProveError> {
        let layout = crew.layout();
        let tallies = project(crew)?;
        let counts = count(crew)?;
        let (weights, uses) = weigh(crew, counts)?;

        let of_block = |block: usize, reply| match reply {
            Reply::Scores(scores) if scores.len() == layout.blocks[block].rows.len() => Some(scores),
            _ => None,
        };
        let mut scores = vec![Vec::new(); layout.providers];
        for (block, part) in layout.blocks.iter().zip(crew.collect(
            layout.holders(Table::Scores),
            Command::Score(weights),
            of_block,
        )?) {
            scores[block.party].extend(part);
        }
        let total = |scores: &Vec<i64>| scores.iter().fold(0, |total: i64, &score| total.wrapping_add(score));
        let totals: Vec<i64> = scores.iter().map(total).collect();

        let largest_bucket = uses.iter().rposition(|&count| count > 0).unwrap_or(0);
        crew.tell([(
            layout.holders(Table::Uses),
            Command::Record { uses, totals: totals.clone(), tallies },
        )])?;
        crew.clock.reach(0.2);
        Ok(Self { scores, totals, largest_bucket })
    }
}

/// The tallies of the reduced values and of their remainders, if there is a projection.
fn project(crew: &mut Crew) -> Result<Vec<i64>, ProveError> {
    let blocks = crew.layout().holders(Table::Reduced);
    if blocks.is_empty() {
        return Ok(Vec::new());
    }
    let mut tallies = vec![0; (1 << Small::Reduced.bits()) + (1 << Small::Remainders.bits())];
    crew.exchange([(blocks, Command::Project)], |_, reply| {
        let Reply::Counts(counts) = reply else { return None };
        scatter(&mut tallies, counts, |tally, count| *tally += i64::from(count))
    })?;
    Ok(tallies)
}

/// Each cell's training rows and validation rows.
fn count(crew: &mut Crew) -> Result<Vec<[u32; 2]>, ProveError> {
    let layout = crew.layout();
    let mut cells = vec![[0; 2]; layout.groups * group_cells(layout)];
    crew.exchange([(layout.holders(Table::Labels), Command::Hash)], |block, reply| {
        let Reply::Counts(counts) = reply else { return None };
        // Each table must count each row once. Then no bucket outgrows the public table.
        let (mut rest, rows) = (&counts[..], layout.blocks[block].rows.len() as u64);
        for table in 0..layout.tables {
            let cells =
                table * (layout.classes << layout.depth)..(table + 1) * (layout.classes << layout.depth);
            let run = rest.split_off(
                ..rest.iter().take_while(|&&(cell, _)| cells.contains(&(cell as usize))).count(),
            )?;
            (run.iter().map(|&(_, count)| u64::from(count)).sum::<u64>() == rows).then_some(())?;
        }
        let side = usize::from(block >= layout.training_blocks);
        rest.is_empty().then(|| scatter(&mut cells, counts, |cell, count| cell[side] += count))?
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

/// Fills the table that a step's challenge calls for, and commits the step.
pub(super) fn commit(crew: &mut Crew, commit: Commit) -> Result<Vec<Root>, ProveError> {
    let layout = crew.layout();
    match commit {
        Commit::Results => {}
        Commit::Share { point } => {
            let cells = layout.groups * group_cells(layout);
            let share =
                gather(crew, layout.holders(Table::Scores), Command::GatherShare(point.to_vec()), cells)?;
            crew.tell(by_group(layout, &share, |share| {
                Command::SetShare(share.iter().copied().map(split).collect())
            }))?;
            crew.clock.reach(0.27);
        }
        Commit::Spread { point } => {
            let spread = gather(
                crew,
                layout.holders(Table::Labels),
                Command::GatherSpread(point.to_vec()),
                1 << Small::Dots.bits(),
            )?;
            crew.tell([(layout.holders(Table::Uses), Command::SetSpread(spread))])?;
            crew.clock.reach(0.4);
        }
    }
    roots(crew, commit.step())
}

fn roots(crew: &mut Crew, step: Step) -> Result<Vec<Root>, ProveError> {
    let layout = crew.layout();
    let due = |shard| {
        layout.matrices[layout.matrices_of(shard)].iter().filter(|matrix| matrix.step == step).count()
    };
    let of_shard = |shard, reply| match reply {
        Reply::Roots(roots) if roots.len() == due(shard) => Some(roots),
        _ => None,
    };
    Ok(crew.collect(crew.all(), Command::Commit(step), of_shard)?.concat())
}

/// Adds up the blocks' sparse sums.
fn gather(
    crew: &mut Crew,
    blocks: Range<usize>,
    command: Command,
    length: usize,
) -> Result<Vec<Ext>, ProveError> {
    let mut table = Ext::zero_vec(length);
    crew.exchange([(blocks, command)], |_, reply| {
        let Reply::Sums(sums) = reply else { return None };
        scatter(&mut table, sums, |entry, sum| *entry += sum)
    })?;
    Ok(table)
}

/// Adds a sparse list to a table, or gives `None` if an index lies outside it.
fn scatter<T, U>(table: &mut [T], list: Vec<(u32, U)>, add: impl Fn(&mut T, U)) -> Option<()> {
    list.into_iter()
        .try_for_each(|(index, value)| table.get_mut(index as usize).map(|entry| add(entry, value)))
}

fn group_cells(layout: &Layout) -> usize {
    layout.classes << layout.group_bits
}

/// A command for each group, from its part of a table of cells.
fn by_group<T>(
    layout: &Layout,
    cells: &[T],
    command: impl Fn(&[T]) -> Command,
) -> Vec<(Range<usize>, Command)> {
    let parts = layout.holders(Table::Counts).zip(cells.chunks(group_cells(layout)));
    parts.map(|(group, cells)| (group..group + 1, command(cells))).collect()
}
