//! What the operator's report says of the rows, found as they pass.
//!
//! It goes to the cluster as the job's notes, and comes back with the result. So whoever fetches that needs no row.

use serde::{Deserialize, Serialize};
use zkv_core::market::{Basis, Statement};
use zkv_core::valuation::Rows;
use zkv_driver::Secrets;
use zkv_quality::Repeats;
use zkv_quality::internal::Digests;

use crate::spreads;

/// The most values that are held for the sake of the spreads: as many as the largest block has.
const HELD_VALUES: usize = 1 << 23;

pub struct Survey {
    /// The buyer's axes, if it has any.
    pub basis: Option<Basis>,
    digests: Digests,
    /// Each party's rows, if the market is small enough for its spreads to be worked out.
    rows: Option<Vec<Rows>>,
}

impl Survey {
    pub fn new(statement: &Statement, secrets: &Secrets) -> Self {
        let counts = Vec::from_iter(statement.roster().parties().map(|commitment| commitment.party.rows));
        let width = statement.terms().features();
        let is_small = counts.iter().sum::<usize>() * width <= HELD_VALUES && spreads::are_cheap(statement);
        Self {
            basis: None,
            digests: Digests::new(&counts, &secrets.result_key()),
            rows: is_small.then(|| vec![Rows::new(width); counts.len()]),
        }
    }

    /// Takes a party's next rows.
    pub fn add(&mut self, party: usize, rows: &Rows) {
        self.digests.add(party, rows);
        if let Some(held) = &mut self.rows {
            held[party].features.extend(&rows.features);
            held[party].labels.extend(&rows.labels);
        }
    }

    /// What was found, and the providers' labels.
    pub fn finish(self, statement: &Statement) -> (Findings, Vec<u16>) {
        // Rows that cannot be scored are named by the workers.
        let of_rows =
            |rows: Vec<Rows>| spreads::of_market(statement, &Vec::from_iter(&rows), self.basis.as_ref()).ok();
        let spreads = self.rows.and_then(of_rows).unwrap_or_default();
        (Findings { repeats: self.digests.repeats(), spreads }, self.digests.providers_labels())
    }
}

/// Each list has an item for each provider, or is empty.
pub struct Findings {
    pub repeats: Vec<Repeats>,
    pub spreads: Vec<Option<f64>>,
}

/// [`Findings`] as a cluster stores them.
#[derive(Default, Serialize, Deserialize)]
struct Notes {
    /// The copies of the buyer's rows, of a provider's own and of the others', and whether they are unusual.
    repeats: Vec<([usize; 3], bool)>,
    spreads: Vec<Option<f64>>,
}

impl Findings {
    pub fn to_bytes(&self) -> Vec<u8> {
        let counts =
            |Repeats { exact, unusual, .. }: &Repeats| ([exact.buyer, exact.own, exact.others], *unusual);
        let notes =
            Notes { repeats: self.repeats.iter().map(counts).collect(), spreads: self.spreads.clone() };
        serde_json::to_vec(&notes).expect("the notes have only string keys")
    }

    /// A job that a program or an earlier release submitted has no notes, and so no findings.
    pub fn read(notes: &[u8], providers: usize) -> Self {
        let Notes { mut repeats, mut spreads } = serde_json::from_slice(notes).unwrap_or_default();
        repeats.truncate(providers);
        spreads.resize(providers, None);
        let repeats = repeats.into_iter().map(|(counts, unusual)| Repeats::new(counts, unusual)).collect();
        Self { repeats, spreads }
    }
}
