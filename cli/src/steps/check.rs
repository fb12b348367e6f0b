//! A provider's checks, of a voucher or of a receipt.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;
use zkv_core::keys::Fingerprint;
use zkv_core::market::{Commitment, FormatError, JsonFile, PartyName, Receipt, Statement, Voucher};
use zkv_core::{MAX_PROOF_BYTES, Verified};
use zkv_tables::ReadOptions;

use super::beacon;
use super::commit::recommit;
use crate::input::Input;
use crate::market::load;
use crate::report::{Account, Assurance};
use crate::{Error, Notice, Result, Share, files};

/// Each of a receipt's checks, and what it shows.
pub const CHECKS: [(&str, &str); 3] = [
    ("Your rows", "the statement commits to your file, name and row count"),
    ("Your scores", "the receipt's scores are those that the proof commits to"),
    ("The proof", "the committed scores are the values of the committed rows"),
];

/// The same of a voucher.
pub const VOUCHER_CHECKS: [(&str, &str); 2] = [
    ("Your total", "the voucher's total is the one that the proof holds"),
    ("The proof", "that total is the value of the rows committed under your name"),
];

/// The warning for a check that was given no commitment.
pub const UNPINNED: &str = "nothing shows that this is the market that you joined: the operator could have committed \
                            your rows again under other terms. Give --commitment the file that your zkv commit wrote";

/// What else [`check`] and [`check_voucher`] are told.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The fingerprint that the buyer published. Without it, the caller must compare the statement's.
    pub fingerprint: Option<Fingerprint>,
    /// The provider's own copy of its commitment, never one that the operator sent. Without it, the market
    /// may be one into which the operator has committed the provider's rows again, under other terms.
    pub commitment: Option<PathBuf>,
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

/// A voucher that passed its checks.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Vouched {
    /// What was proved.
    pub statement: Statement,
    /// The sum of all providers' non-negative totals.
    pub pool: u64,
    /// The provider's total, and the payout due.
    pub share: Share,
    /// What the provider should know.
    pub notices: Vec<Notice>,
}

/// A provider's last step: checks the proof, and that the voucher has its total. It needs no table.
/// Only with [`CheckOptions::commitment`] does it show that this is the market which the provider joined.
///
/// A failed check, or a damaged proof or voucher, is an error of the kind [`Rejected`](crate::ErrorKind::Rejected).
pub fn check_voucher(voucher: &Path, proof: &Path, options: &CheckOptions) -> Result<Vouched> {
    let (path, bytes) = (voucher, files::read(voucher)?);
    let claim = Claim::read(proof, options)?;
    let reject = |cause: &dyn Display| {
        Error::rejected(cause)
            .in_file(path)
            .remedy("Do not accept a payout based on it: ask the operator for the true voucher.")
    };
    let voucher = Voucher::from_json(&bytes).map_err(|error| reject(&error))?;
    let (verified, index) = claim.verify(&voucher.name, voucher.fingerprint, "voucher")?;
    verified.payout(&voucher).map_err(|error| reject(&error))?;
    let Verified { statement, pool, .. } = verified;
    let share = Share::new(
        voucher.name,
        statement.roster().providers[index].party.rows,
        voucher.total,
        &statement,
        pool,
    );
    Ok(Vouched { notices: Vec::from_iter(beacon::breach(&statement)), statement, pool, share })
}

/// The same for a receipt: also checks that the proof is about `data`, and that the receipt has its scores.
pub fn check(receipt: &Path, proof: &Path, data: &Path, options: &CheckOptions) -> Result<Checked> {
    check_input(receipt, proof, &data.into(), options)
}

/// [`check`], of a table that may be in memory.
pub fn check_input(receipt: &Path, proof: &Path, data: &Input, options: &CheckOptions) -> Result<Checked> {
    let (path, bytes) = (receipt, Zeroizing::new(files::read(receipt)?));
    let (claim, source) = (Claim::read(proof, options)?, data.open()?);
    let receipt = Receipt::from_bytes(&bytes).map_err(|error| {
        Error::rejected(error).in_file(path).remedy("Ask the operator for your receipt again.")
    })?;
    let name = &receipt.name;
    let (verified, index) = claim.verify(name, receipt.fingerprint, "receipt")?;
    let (terms, committed) = (verified.statement.terms(), &verified.statement.roster().providers[index]);

    let mut notices = Vec::from_iter(beacon::breach(&verified.statement));
    let ids = recommit(&source, &options.read, receipt.secret.clone(), committed, terms, &mut notices)?;
    let ids = ids.map_err(|difference| {
        Error::rejected(format!("your rows do not match the commitment of {name} in the statement: {difference}"))
            .in_file(data.name())
            .remedy(format!(
                "Check that you are {name}, whose receipt this is, and give the file and the options that you gave \
                 zkv commit. If you did, the market did not use your rows."
            ))
    })?;
    let scored = receipt.scores.len() == committed.party.rows;
    if !scored || zkv_kernels::score_roots(terms, &receipt) != verified.score_roots[index] {
        return Err(Error::rejected("your scores do not match their commitment in the proof")
            .in_file(path)
            .remedy("Do not accept a payout based on them: ask the operator for the true receipt."));
    }
    if verified.statement.format().has_vouchers() && verified.payout(&receipt.voucher()).is_err() {
        return Err(Error::rejected(
            "your scores are proved, but the proof has no good voucher for their total",
        )
        .in_file(proof)
        .remedy("The buyer cannot check your payout with it. Show the buyer this receipt's check."));
    }
    let Verified { statement, pool, .. } = verified;
    let share = Share::of(&receipt, &statement, pool);
    Ok(Checked { statement, pool, share, scores: receipt.scores, ids, notices })
}

/// Refuses a receipt that comes with no table, and a voucher that comes with one.
pub fn ensure_paper_suits(file: &Path, has_table: bool) -> Result<()> {
    // A pipe can be read only once.
    let start = if file.is_file() { files::read_at_most(file, 1 << 12)? } else { Vec::new() };
    let is_receipt = !matches!(Receipt::from_bytes(&start), Err(FormatError::WrongKind { .. }));
    let (cause, remedy) = match has_table {
        false if is_receipt => ("a receipt is checked against your table", "Give it as --data."),
        true if Voucher::from_json(&start).is_ok() => {
            ("a voucher has no rows to check or report on", "Leave out --data, and give --commitment.")
        }
        _ => return Ok(()),
    };
    Err(Error::input(cause).in_file(file).remedy(remedy))
}

/// A proof that is not yet verified, and what the provider knows of its market without the operator.
struct Claim<'a> {
    path: &'a Path,
    proof: Vec<u8>,
    fingerprint: Option<Fingerprint>,
    own: Option<Commitment>,
}

impl<'a> Claim<'a> {
    fn read(path: &'a Path, options: &CheckOptions) -> Result<Self> {
        let own = options.commitment.as_deref().map(load).transpose();
        let own =
            own.map_err(|error| error.remedy("Give --commitment the file that your zkv commit wrote."))?;
        let proof = files::read_at_most(path, MAX_PROOF_BYTES as u64 + 1)?;
        Ok(Self { path, proof, fingerprint: options.fingerprint, own })
    }

    /// What the proof shows, and the index of the provider whose `paper` names this market.
    fn verify(&self, name: &PartyName, market: Fingerprint, paper: &str) -> Result<(Verified, usize)> {
        const ASK: &str = "Ask the operator for the proof of your market.";
        let reject = |cause: String, remedy: &str| Error::rejected(cause).in_file(self.path).remedy(remedy);
        let verified = zkv_core::verify(&self.proof)
            .map_err(|rejection| reject(format!("the proof is not valid: {rejection}"), ASK))?;
        let (roster, found) = (verified.statement.roster(), verified.statement.fingerprint());
        if let Some(expected) = self.fingerprint.filter(|&expected| expected != found) {
            return Err(reject(
                format!("this is another market's proof: its fingerprint is {found}, not {expected}"),
                ASK,
            ));
        }
        if let Some(own) = self.own.as_ref().map(|own| &own.party.name).filter(|&own| own != name) {
            let remedy = "Give your own of each, or ask the operator for yours.";
            return Err(Error::rejected(format!("the {paper} is {name}'s, but the commitment is {own}'s"))
                .remedy(remedy));
        }
        let Some(index) = roster.provider_index(name) else {
            return Err(reject(
                format!(
                    "{name} is not on the roster of this proof's market, {found}, so it pays {name} nothing"
                ),
                "Ask the buyer whether it left your commitment out, or this is another market.",
            ));
        };
        if market != found {
            return Err(reject(
                format!("this is another market's proof: it is of {found}, and the {paper} of {market}"),
                ASK,
            ));
        }
        if let Some(own) = self.own.as_ref().filter(|&own| *own != roster.providers[index]) {
            let terms = if own.party.terms == roster.terms.hash() { "" } else { ", made under other terms" };
            return Err(reject(
                format!(
                    "this is not the market that you joined: its roster has another commitment of {name}{terms}"
                ),
                "Accept no payout from it, and tell the buyer.",
            ));
        }
        Ok((verified, index))
    }
}
