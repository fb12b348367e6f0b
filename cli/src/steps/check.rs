//! A provider's three checks.

use std::path::Path;

use zeroize::Zeroizing;
use zkv_core::keys::Fingerprint;
use zkv_core::market::{Commitment, Opening, Receipt, Statement};
use zkv_core::{MAX_PROOF_BYTES, Verified};
use zkv_tables::{ReadOptions, Source};

use super::commit::read_table;
use crate::report::{Account, Assurance};
use crate::{Error, Notice, Result, Share, files};

/// Each check's name, and what it shows.
pub const CHECKS: [(&str, &str); 3] = [
    ("Your rows", "the statement commits to your file, name and row count"),
    ("Your scores", "the receipt's scores are those that the proof commits to"),
    ("The proof", "the committed scores are the values of the committed rows"),
];

/// What else [`check`] is told.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The fingerprint that the buyer published. Without it, the caller must compare the statement's.
    pub fingerprint: Option<Fingerprint>,
    /// The hints that [`commit`](crate::commit()) was given.
    pub read: ReadOptions,
}

/// A receipt that passed all three checks.
#[derive(Clone)]
#[non_exhaustive]
pub struct Checked {
    /// What was proved.
    pub statement: Statement,
    /// The sum of all providers' non-negative totals.
    pub pool: u64,
    /// The provider's total, and the payout due.
    pub share: Share,
    /// Each row's integer score.
    pub scores: Vec<i64>,
    /// Each row's ID, if the table has IDs.
    pub ids: Vec<String>,
    /// How the table was read.
    pub notices: Vec<Notice>,
}

impl Checked {
    /// The scores, in the form of `NAME.scores.csv`.
    pub fn scores_csv(&self) -> String {
        self.account().csv()
    }

    /// The provider's report, as one HTML page.
    pub fn report_html(&self) -> String {
        self.account().html(Assurance::Checked)
    }

    fn account(&self) -> Account<'_> {
        let Self { statement, pool, share, scores, ids, .. } = self;
        Account { statement, pool: *pool, share, scores, ids }
    }
}

impl std::fmt::Debug for Checked {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Checked").field("provider", &self.share.name).finish_non_exhaustive()
    }
}

/// A provider's last step: checks the proof, that it is about `data`, and that the receipt has its scores.
///
/// A failed check, or a damaged proof or receipt, is an error of the kind [`Rejected`](crate::ErrorKind::Rejected).
pub fn check(receipt: &Path, proof: &Path, data: &Path, options: &CheckOptions) -> Result<Checked> {
    let reject =
        |path: &Path, cause: String, remedy: &str| Err(Error::rejected(cause).in_file(path).remedy(remedy));
    let receipt_path = receipt;
    let receipt_bytes = Zeroizing::new(files::read(receipt_path)?);
    let proof_bytes = files::read_at_most(proof, MAX_PROOF_BYTES as u64 + 1)?;
    let source = Source::open(data)?;
    let receipt = match Receipt::from_bytes(&receipt_bytes) {
        Ok(receipt) => receipt,
        Err(error) => {
            return reject(receipt_path, error.to_string(), "Ask the operator for your receipt again.");
        }
    };
    let name = &receipt.name;

    let ask_for_proof = "Ask the operator for the proof of your market.";
    let Verified { statement, pool, score_roots, .. } = match zkv_core::verify(&proof_bytes) {
        Ok(verified) => verified,
        Err(rejection) => {
            return reject(proof, format!("the proof is not valid: {rejection}"), ask_for_proof);
        }
    };
    let (terms, found) = (statement.terms(), statement.fingerprint());
    if let Some(expected) = options.fingerprint.filter(|&expected| expected != found) {
        let cause = format!("this is another market's proof: its fingerprint is {found}, not {expected}");
        return reject(proof, cause, ask_for_proof);
    }
    let Some(index) = statement.roster().provider_index(name) else {
        let cause =
            format!("{name} is not on the roster of this proof's market, {found}, so it pays {name} nothing");
        return reject(
            proof,
            cause,
            "Ask the buyer whether it left your commitment out, or this is another market.",
        );
    };
    if receipt.fingerprint != found {
        let cause = format!(
            "this is another market's proof: it is of {found}, and the receipt of {}",
            receipt.fingerprint
        );
        return reject(proof, cause, ask_for_proof);
    }

    let mut notices = Vec::new();
    let table = read_table(&source, &terms.schema, &options.read, &mut notices)?;
    let committed = &statement.roster().providers[index];
    let (party, secret) = (committed.party.clone(), receipt.secret.clone());
    let opening = Opening { party, secret, rows: table.rows, basis: None, ids: table.ids };
    if let Some(difference) = difference(&opening, committed, &statement) {
        let cause = format!("your rows do not match the commitment of {name} in the statement: {difference}");
        let remedy = format!(
            "Check that you are {name}, whose receipt this is, and give the file and the options that you gave \
             zkv commit. If you did, the market did not use your rows."
        );
        return reject(data, cause, &remedy);
    }

    let scored = receipt.scores.len() == committed.party.rows;
    if !scored || zkv_worker::score_roots(terms, &receipt) != score_roots[index] {
        let cause = "your scores do not match their commitment in the proof".into();
        return reject(
            receipt_path,
            cause,
            "Do not accept a payout based on them: ask the operator for the true receipt.",
        );
    }
    let share = Share::of(&receipt, &statement, pool);
    Ok(Checked { statement, pool, share, scores: receipt.scores, ids: opening.ids, notices })
}

/// How an opening differs from a commitment, as closely as the roots can tell.
fn difference(opening: &Opening, committed: &Commitment, statement: &Statement) -> Option<String> {
    let (terms, rows) = (statement.terms(), committed.party.rows);
    if opening.rows.len() != rows {
        return Some(format!("the file has {} rows, and the commitment {rows}", opening.rows.len()));
    }
    let own = zkv_worker::commit(terms, opening);
    (own != *committed).then(|| {
        let mut blocks = terms.blocks(rows).zip(own.roots.iter().zip(&committed.roots));
        let block = blocks.find(|(_, (own, theirs))| own != theirs).map_or(0..rows, |(block, _)| block);
        format!("a value, a label or the order differs in rows {} to {}", block.start + 1, block.end)
    })
}
