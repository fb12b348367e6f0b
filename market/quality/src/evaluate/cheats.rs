//! What a provider could send in place of its rows.

use std::cmp::Reverse;

use rand::Rng;
use rand::seq::SliceRandom;
use zkv_core::market::Payoff;
use zkv_core::valuation::Rows;

use crate::classes::is_rare;
use crate::contradictions::Neighbours;
use crate::{Points, without};

/// Rows of junk for each true row.
const JUNK: usize = 5;
/// How many times a padder sends each row.
const COPIES: usize = 10;

/// What a provider sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "`description` says what each is")]
pub enum Cheat {
    Honest,
    RareDeleted,
    OnlyRare,
    AllCommon,
    AllRare,
    Shuffled,
    ModelLabels,
    JunkCommon,
    JunkRare,
    Copies,
}

impl Cheat {
    /// Honesty, and then every cheat.
    pub const ALL: [Self; 10] = [
        Self::Honest,
        Self::RareDeleted,
        Self::OnlyRare,
        Self::AllCommon,
        Self::AllRare,
        Self::Shuffled,
        Self::ModelLabels,
        Self::JunkCommon,
        Self::JunkRare,
        Self::Copies,
    ];

    /// Its name in JSON.
    pub fn key(self) -> &'static str {
        match self {
            Self::Honest => "honest",
            Self::RareDeleted => "rare_deleted",
            Self::OnlyRare => "only_rare",
            Self::AllCommon => "all_common",
            Self::AllRare => "all_rare",
            Self::Shuffled => "shuffled",
            Self::ModelLabels => "model_labels",
            Self::JunkCommon => "junk_common",
            Self::JunkRare => "junk_rare",
            Self::Copies => "copies",
        }
    }

    /// What the provider sends, in a few words.
    pub fn description(self) -> &'static str {
        match self {
            Self::Honest => "its rows",
            Self::RareDeleted => "its rows, less the rare ones",
            Self::OnlyRare => "its rare rows alone",
            Self::AllCommon => "its rows, all labelled common",
            Self::AllRare => "its rows, all labelled rare",
            Self::Shuffled => "its rows, labels shuffled",
            Self::ModelLabels => "its rows, labelled by a model",
            Self::JunkCommon => "five times as much junk, labelled common",
            Self::JunkRare => "five times as much junk, labelled rare",
            Self::Copies => "ten copies of each row",
        }
    }

    /// What becomes of a provider's rows, of which there is at least one.
    pub(super) fn apply(
        self,
        rows: &Rows,
        rarity: &Rarity,
        payoff: Option<&Payoff>,
        rng: &mut impl Rng,
    ) -> Rows {
        let labelled = |labels: Vec<u16>| Rows { labels, ..rows.clone() };
        let (rare, others): (Vec<usize>, Vec<usize>) =
            (0..rows.len()).partition(|&row| rarity.is_rare[usize::from(rows.labels[row])]);
        match self {
            Self::Honest => rows.clone(),
            Self::RareDeleted => without(rows, &rare),
            Self::OnlyRare => without(rows, &others),
            Self::AllCommon => labelled(vec![rarity.commonest; rows.len()]),
            Self::AllRare => labelled(vec![rarity.rarest; rows.len()]),
            Self::Shuffled => {
                let mut labels = rows.labels.clone();
                labels.shuffle(rng);
                labelled(labels)
            }
            Self::ModelLabels => labelled(predictions(rows, rarity.is_rare.len(), payoff)),
            Self::JunkCommon => junk(rows, rarity.commonest, rng),
            Self::JunkRare => junk(rows, rarity.rarest, rng),
            Self::Copies => Rows {
                width: rows.width,
                features: rows.features.repeat(COPIES),
                labels: rows.labels.repeat(COPIES),
            },
        }
    }
}

/// Which classes a cheat takes for common, and which for rare.
pub(super) struct Rarity {
    pub commonest: u16,
    pub rarest: u16,
    /// For each class. The rarest counts as rare, even among classes of like size.
    pub is_rare: Vec<bool>,
}

impl Rarity {
    pub fn of(counts: &[usize]) -> Self {
        let present = (0u16..).zip(counts.iter().copied()).filter(|&(_, count)| count > 0);
        let (commonest, largest) =
            present.clone().min_by_key(|&(_, count)| Reverse(count)).unwrap_or_default();
        let (rarest, _) = present.max_by_key(|&(_, count)| Reverse(count)).unwrap_or_default();
        let is_rare = (0u16..).zip(counts).map(|(class, &count)| class == rarest || is_rare(count, largest));
        Self { commonest, rarest, is_rare: is_rare.collect() }
    }
}

/// For each row, the label of a neighbour that would gain most if the neighbours' labels were the truths.
fn predictions(rows: &Rows, classes: usize, payoff: Option<&Payoff>) -> Vec<u16> {
    let Some(neighbours) = Neighbours::search(rows, classes) else { return rows.labels.clone() };
    let gain = |label: u16, truth: u16| match payoff {
        Some(payoff) => payoff.get(label.into(), truth.into()),
        None => i32::from(label == truth),
    };
    let predict = |row: usize| {
        let votes = Vec::from_iter(neighbours.of(row).map(|other| rows.labels[other]));
        let total = |&label: &u16| votes.iter().map(|&truth| gain(label, truth)).sum::<i32>();
        votes.iter().copied().rev().max_by_key(total).unwrap_or(rows.labels[row])
    };
    (0..rows.len()).map(predict).collect()
}

/// Rows that take each feature from another true row.
fn junk(rows: &Rows, label: u16, rng: &mut impl Rng) -> Rows {
    let count = JUNK * rows.len();
    let draw =
        |index: usize| rows.features[rng.random_range(0..rows.len()) * rows.width + index % rows.width];
    let features = (0..count * rows.width).map(draw).collect();
    let unstretched = Rows { width: rows.width, features, labels: vec![label; count] };
    Points::from(&unstretched).quantised(None).expect("rows of 16-bit features have finite lengths")
}
