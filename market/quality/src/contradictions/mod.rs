//! The rows whose labels a party's own other rows contradict. It needs nobody else's rows.
//!
//! A row's nearest rows vote with their labels. A rare class gets few votes even where it is right, so a class's
//! votes are set against those that its own rows usually get, as in Northcutt et al., "Confident Learning":
//!
//! ```text
//! standing(class) = min(1, (votes + 1) / (usual votes + 1))
//! support = standing(label) / (standing(label) + standing(rival))
//! ```
//!
//! The rival is the other class with the most votes.

mod neighbours;

use rayon::prelude::*;
use zkv_core::valuation::Rows;

pub(crate) use self::neighbours::Neighbours;
use crate::classes::class_counts;

/// A row is contradicted below this support, where its label stands under a third as high as its rival.
const LOW_SUPPORT: f64 = 0.25;
/// A row is not listed if chance gives more than this fraction of its class as few votes.
const FALSE_ALARM: f64 = 0.02;

/// How a row's label fares among the row's neighbours.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contradiction {
    /// The row's index, from 0.
    pub row: usize,
    /// From 0 to 1. At a half, the neighbours bear the label out as well as they do any other.
    pub support: f64,
    /// The other class that most neighbours have.
    pub likelier: u16,
}

/// The rows whose labels are probably wrong, worst first. Time is at most linear in the rows, and the threads
/// change nothing.
///
/// Rows that are not quantised, or not labelled with these classes, give none.
pub fn contradicted_rows(rows: &Rows, classes: usize) -> Vec<Contradiction> {
    let verdicts = verdicts(rows, classes).into_iter();
    let mut found =
        Vec::from_iter(verdicts.filter(|verdict| verdict.is_listed).map(|verdict| verdict.finding));
    found.sort_by(|a, b| a.support.total_cmp(&b.support));
    found
}

pub(crate) struct Verdict {
    pub finding: Contradiction,
    pub is_listed: bool,
}

/// One verdict for each row, or none at all if the rows cannot be searched.
pub(crate) fn verdicts(rows: &Rows, classes: usize) -> Vec<Verdict> {
    let Some(neighbours) = Neighbours::search(rows, classes) else { return Vec::new() };
    let count =
        |row: usize| Votes::count(rows.labels[row], neighbours.of(row).map(|other| rows.labels[other]));
    let votes: Vec<Votes> = (0..rows.len()).into_par_iter().map(count).collect();

    let sizes = class_counts(&rows.labels, classes);
    let mut usual = vec![0.0; classes];
    for (votes, &label) in votes.iter().zip(&rows.labels) {
        usual[usize::from(label)] += votes.own as f64 / sizes[usize::from(label)] as f64;
    }
    let standing =
        |class: u16, votes: usize| ((votes + 1) as f64 / (usual[usize::from(class)] + 1.0)).min(1.0);
    let fewest_by_chance =
        Vec::from_iter(usual.iter().map(|&usual| fewest_by_chance(usual, neighbours.each())));

    let verdict = |(row, (votes, &label)): (usize, (&Votes, &u16))| {
        let own = standing(label, votes.own);
        let rival = if votes.for_rival == 0 { 0.0 } else { standing(votes.rival, votes.for_rival) };
        let support = own / (own + rival);
        let is_beyond_chance = votes.own < fewest_by_chance[usize::from(label)];
        let is_listed = support < LOW_SUPPORT && votes.for_rival > votes.own && is_beyond_chance;
        Verdict { finding: Contradiction { row, support, likelier: votes.rival }, is_listed }
    };
    votes.iter().zip(&rows.labels).enumerate().map(verdict).collect()
}

/// The fewest votes that chance explains, where each voter alike gives a class its usual part.
fn fewest_by_chance(usual: f64, voters: usize) -> usize {
    let share = (usual / voters as f64).min(1.0);
    let mut ways = 1.0;
    let mut at_most = 0.0;
    for votes in 0..voters {
        at_most += ways * share.powi(votes as i32) * (1.0 - share).powi((voters - votes) as i32);
        if at_most > FALSE_ALARM {
            return votes;
        }
        ways *= (voters - votes) as f64 / (votes + 1) as f64;
    }
    voters
}

struct Votes {
    own: usize,
    /// The row's own label, if no neighbour has another.
    rival: u16,
    for_rival: usize,
}

impl Votes {
    fn count(label: u16, voters: impl Iterator<Item = u16>) -> Self {
        let mut voters = Vec::from_iter(voters);
        voters.sort_unstable();
        let mut votes = Self { own: 0, rival: label, for_rival: 0 };
        for alike in voters.chunk_by(|a, b| a == b) {
            if alike[0] == label {
                votes.own = alike.len();
            } else if alike.len() > votes.for_rival {
                votes.rival = alike[0];
                votes.for_rival = alike.len();
            }
        }
        votes
    }
}
