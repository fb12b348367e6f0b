//! Filling the tables and committing them.

use zkv_core::keys::Root;
use zkv_core::layout::{Small, Step, Table};
use zkv_core::proof::Commit;
use zkv_kernels::{Command, Reply};

use super::crew::{Crew, scatter};
use super::{by_cells, by_keys};
use crate::ProveError;

/// Commits each party's rows again, unless their crown is known, and holds the roots to the statement.
pub(super) fn check_parties(crew: &mut Crew) -> Result<(), ProveError> {
    let (layout, roster) = (crew.layout(), crew.job.statement().roster());
    let matrices = layout.matrices.iter().filter(|matrix| matrix.step == Step::Statement);
    for (matrix, root) in matrices.zip(roots(crew, Step::Statement)?) {
        let (party, number) = layout.committer(matrix);
        if !roster.party(party).holds(number, root) {
            return Err(crew.mismatch(party));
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
        let (uses, all) = if crew.job.plan().keyed { by_keys::score(crew) } else { by_cells::score(crew) }?;

        let (mut scores, mut orders, mut rest) = (vec![Vec::new(); layout.providers], Vec::new(), &all[..]);
        for (shard, block) in layout.holders(Table::Scores).zip(&layout.blocks) {
            let own = rest.split_off(..block.rows.len()).expect("each training row has a score");
            scores[block.party].extend_from_slice(own);
            orders.push((vec![shard], Command::SetScores(own.to_vec())));
        }
        let total = |scores: &Vec<i64>| scores.iter().fold(0, |total: i64, &score| total.wrapping_add(score));
        let totals: Vec<i64> = scores.iter().map(total).collect();

        let largest_bucket = uses.iter().rposition(|&count| count > 0).unwrap_or(0);
        let record =
            Command::Record { uses: uses[..=largest_bucket].to_vec(), totals: totals.clone(), tallies };
        crew.tell([(crew.parts(layout.holders(Table::Uses)), record)].into_iter().chain(orders))?;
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
    crew.exchange([(crew.parts(blocks.clone()), Command::Project)], |shard, reply| {
        let Reply::Counts(counts) = reply else { return None };
        // Every part of a block reduces the same rows.
        scatter(&mut tallies, counts, |tally, count| {
            *tally += i64::from(count) * i64::from(blocks.contains(&shard))
        })
    })?;
    Ok(tallies)
}

/// Fills the table that a step's challenge calls for, and commits the step.
pub(super) fn commit(crew: &mut Crew, commit: Commit) -> Result<Vec<Root>, ProveError> {
    match commit {
        Commit::Results => {}
        Commit::Share { point } => {
            if crew.job.plan().keyed { by_keys::share(crew, point) } else { by_cells::share(crew, point) }?;
            crew.clock.reach(0.27);
        }
        Commit::Spread { point } => return commit_spread(crew, Command::GatherSpread(point.to_vec())),
    }
    roots(crew, commit.step())
}

/// Has the blocks gather the spread by this command, and commits it.
pub(super) fn commit_spread(crew: &mut Crew, gather: Command) -> Result<Vec<Root>, ProveError> {
    let layout = crew.layout();
    let spread = crew.gather(crew.parts(layout.holders(Table::Labels)), gather, 1 << Small::Dots.bits())?;
    crew.tell([(layout.holders(Table::Uses), Command::SetSpread(spread))])?;
    crew.clock.reach(0.4);
    roots(crew, Step::Spread)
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
    Ok(crew.collect(crew.all().filter(|&shard| due(shard) > 0), Command::Commit(step), of_shard)?.concat())
}
