//! The keys behind the prover's randomness.

use serde::{Deserialize, Serialize};
use zkv_core::keys::{Fingerprint, Key};
use zkv_core::layout::{Layout, Step, Table};
use zkv_core::market::{Basis, Roster, Statement, Voucher};
use zkv_kernels::internal::block_score_key;
use zkv_kernels::{Job, ShardId, ShardInput};

/// The parties' secrets: all that the driver needs besides the statement. Workers and receipts get
/// one-way subkeys, never these.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Secrets {
    fingerprint: Fingerprint,
    parties: Vec<Key>,
    master: Key,
}

impl Secrets {
    /// The master key depends on every secret, and on all that the transcript first absorbs.
    #[doc(hidden)]
    pub fn new(statement: &Statement, parties: Vec<Key>) -> Self {
        let fingerprint = statement.fingerprint();
        let mut hasher = blake3::Hasher::new_derive_key("zkv 1 prover");
        hasher.update(&statement.format().version().to_le_bytes()).update(&fingerprint.0);
        for secret in &parties {
            hasher.update(secret.expose());
        }
        Self { fingerprint, parties, master: Key::new(hasher.finalize().into()) }
    }

    /// Whether these were made for this statement, and are whole.
    #[doc(hidden)]
    pub fn belong_to(&self, statement: &Statement) -> bool {
        self.parties.len() == statement.roster().parties().count()
            && *self == Self::new(statement, self.parties.clone())
    }

    /// The secret of the party with this place in the roster.
    #[doc(hidden)]
    pub fn party(&self, party: usize) -> &Key {
        &self.parties[party]
    }

    /// The key behind a provider's commitment to its scores.
    pub(crate) fn scores(&self, provider: usize) -> Key {
        self.master.derive("scores", provider)
    }

    /// The key of the pads, the masks and their commitment.
    pub(crate) fn masks(&self) -> Key {
        self.master.derive("masks", 0)
    }

    /// The key under which a cluster keeps the receipts.
    #[doc(hidden)]
    pub fn result_key(&self) -> Key {
        self.master.derive("result", 0)
    }

    /// The voucher for a provider's total.
    #[doc(hidden)]
    pub fn voucher(&self, roster: &Roster, provider: usize, total: i64) -> Voucher {
        Voucher::new(
            self.fingerprint,
            roster.party(provider).party.name.clone(),
            total,
            &self.scores(provider),
        )
    }

    /// What a shard needs besides its rows, given the buyer's axes.
    #[doc(hidden)]
    pub fn input(&self, job: &Job, shard: ShardId, basis: Option<&Basis>) -> ShardInput {
        let (layout, roster) = (job.layout(), job.statement().roster());
        let keys =
            layout.matrices_of(shard.index()).map(|index| self.matrix(roster, layout, index)).collect();
        let is_group = layout.holders(Table::Counts).contains(&shard.index());
        ShardInput { keys, rows: None, basis: basis.filter(|_| !is_group).cloned() }
    }

    /// The key of one of the layout's matrices.
    fn matrix(&self, roster: &Roster, layout: &Layout, index: usize) -> Key {
        let matrix = &layout.matrices[index];
        if matrix.step == Step::Statement {
            let (party, number) = layout.committer(matrix);
            roster.party(party).party.matrix_key(number, self.party(party))
        } else if matrix.tables == [Table::Scores] {
            let block = &layout.blocks[matrix.shard];
            block_score_key(&self.scores(block.party), block.number)
        } else {
            self.master.derive("matrix", index)
        }
    }
}
