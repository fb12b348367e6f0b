//! A provider's checks, of a voucher or of a receipt.

use std::fmt::Display;

use zkv_core::Verified;
use zkv_core::keys::Fingerprint;
use zkv_core::market::{
    Absence, Commitment, JsonFile, Opening, PartyName, Receipt, Sighting, Statement, Terms, Voucher,
};
use zkv_tables::ReadOptions;

use crate::commit::recommit;
use crate::input::{Document, Input};
use crate::reading::Reading;
use crate::report::{Account, Assurance};
use crate::{Error, ErrorCode, Notice, Result, Share, beacon};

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

/// What a provider knows of its market without the operator's word.
#[derive(Default)]
pub struct Known {
    /// The fingerprint that the buyer published.
    pub fingerprint: Option<Fingerprint>,
    /// The commitment that it made.
    pub commitment: Option<Commitment>,
    /// What it saw when it sent its opening.
    pub sighting: Option<Sighting>,
    /// How its table was read, as its delivery key records.
    pub reading: Reading,
}

/// How a proof's roster stands to the one that a provider sent its opening for, which it has passed as.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RosterCheck {
    /// The providers that have been removed since.
    pub removed: Vec<PartyName>,
    /// Where the terms name a drand round, whether the provider saw the roster that drew the planes before it.
    pub seen_before_round: Option<bool>,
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
    /// How the roster stands to the one that was sent for, if a record of that was found.
    pub roster: Option<RosterCheck>,
    /// Each row's integer score.
    pub scores: Vec<i64>,
    /// Each row's index in the terms' classes.
    pub labels: Vec<u16>,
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
        let Self { statement, pool, share, scores, labels, ids, .. } = self;
        Account { statement, pool: *pool, share, scores, labels, ids }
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
    /// How the roster stands to the one that was sent for, if a record of that was found.
    pub roster: Option<RosterCheck>,
    /// What the provider should know.
    pub notices: Vec<Notice>,
}

impl From<Checked> for Vouched {
    fn from(Checked { statement, pool, share, roster, notices, .. }: Checked) -> Self {
        Self { statement, pool, share, roster, notices }
    }
}

/// Checks the proof, that it is of the `known` market, and that the voucher has its total.
pub fn check_voucher(file: &Document, proof: &Document, known: &Known) -> Result<Vouched> {
    let reject = |cause: &dyn Display| {
        file.error(ErrorCode::BadVoucher, cause)
            .remedy("Do not accept a payout based on it: ask the operator for the true voucher.")
    };
    let voucher = Voucher::from_json(&file.bytes).map_err(|error| reject(&error))?;
    let Proven { verified, index, roster, notices } =
        verify(proof, known, &voucher.name, voucher.fingerprint, "voucher")?;
    verified.payout(&voucher).map_err(|error| reject(&error))?;
    let Verified { statement, pool, .. } = verified;
    let rows = statement.roster().providers[index].party.rows;
    let share = Share::new(voucher.name, rows, voucher.total, &statement, pool);
    Ok(Vouched { statement, pool, share, roster, notices })
}

/// The same for a receipt: also checks that the proof is about `data`, and that the receipt has its scores.
pub fn check_receipt(
    file: &Document,
    proof: &Document,
    known: &Known,
    data: &Input,
    read: &ReadOptions,
) -> Result<Checked> {
    let source = data.open()?;
    check_scores(file, proof, known, |receipt, committed, terms, notices| {
        let name = &receipt.name;
        let (read, taken) = known.reading.complete(read);
        notices.extend(taken.iter().map(|effect| Notice::note(format!("your delivery key {effect}"))));
        let opening = known.reading.repeat(&source, &read, notices, |read, notices| {
            recommit(&source, read, receipt.secret.clone(), committed, terms, notices)
        })?;
        opening.map(Described::from).map_err(|difference| {
            let cause = format!("your rows do not match the commitment of {name} in the statement: {difference}");
            Error::new(ErrorCode::OtherTable, cause).in_file(data.name()).remedy(format!(
                "Check that you are {name}, whose receipt this is, and give the file and the options that you gave \
                 zkv commit. If you did, the market did not use your rows."
            ))
        })
    })
}

/// The same for a provider that has kept its opening, which has its rows.
pub fn check_receipt_by_opening(
    file: &Document,
    proof: &Document,
    known: &Known,
    kept: &Document,
) -> Result<Checked> {
    check_scores(file, proof, known, |_, committed, terms, _| {
        let opening =
            Opening::from_bytes(&kept.bytes).map_err(|error| kept.error(ErrorCode::BadOpening, error))?;
        if opening.party != committed.party || zkv_kernels::commit(terms, &opening) != *committed {
            return Err(kept.error(ErrorCode::BadOpening, "this is not the opening of your commitment"));
        }
        Ok(opening.into())
    })
}

/// Checks a receipt's scores against the proof, for a provider whose rows are not at hand.
pub fn check_receipt_alone(file: &Document, proof: &Document, known: &Known) -> Result<()> {
    check_scores(file, proof, known, |_, _, _, _| Ok(Described::default())).map(drop)
}

/// What a report says of each row besides its score.
#[derive(Default)]
struct Described {
    labels: Vec<u16>,
    ids: Vec<String>,
}

impl From<Opening> for Described {
    fn from(opening: Opening) -> Self {
        Self { labels: opening.rows.labels, ids: opening.ids }
    }
}

/// Checks a receipt, with the rows that `rows` finds for the commitment on the proof's roster.
fn check_scores(
    file: &Document,
    proof: &Document,
    known: &Known,
    rows: impl FnOnce(&Receipt, &Commitment, &Terms, &mut Vec<Notice>) -> Result<Described>,
) -> Result<Checked> {
    let receipt = Receipt::from_bytes(&file.bytes).map_err(|error| {
        file.error(ErrorCode::BadReceipt, error).remedy("Ask the operator for your receipt again.")
    })?;
    let name = &receipt.name;
    let Proven { verified, index, roster, mut notices } =
        verify(proof, known, name, receipt.fingerprint, "receipt")?;
    let terms = verified.statement.terms();
    let committed = &verified.statement.roster().providers[index];

    let Described { labels, ids } = rows(&receipt, committed, terms, &mut notices)?;
    let scored = receipt.scores.len() == committed.party.rows;
    if !scored || zkv_kernels::score_roots(terms, &receipt) != verified.score_roots[index] {
        return Err(file
            .error(ErrorCode::BadReceipt, "your scores do not match their commitment in the proof")
            .remedy("Do not accept a payout based on them: ask the operator for the true receipt."));
    }
    if verified.statement.format().has_vouchers() && verified.payout(&receipt.voucher()).is_err() {
        return Err(proof
            .error(
                ErrorCode::BadVoucher,
                "your scores are proved, but the proof has no good voucher for their total",
            )
            .remedy("The buyer cannot check your payout with it. Show the buyer this receipt's check."));
    }
    let Verified { statement, pool, .. } = verified;
    let share = Share::of(&receipt, &statement, pool);
    Ok(Checked { statement, pool, share, roster, scores: receipt.scores, labels, ids, notices })
}

/// A valid proof of the market that a provider knows.
struct Proven {
    verified: Verified,
    /// The provider's place on its roster.
    index: usize,
    roster: Option<RosterCheck>,
    notices: Vec<Notice>,
}

/// Verifies a proof, and holds it to what is known. The provider's `paper` has this `name` and `market`.
fn verify(
    proof: &Document,
    known: &Known,
    name: &PartyName,
    market: Fingerprint,
    paper: &str,
) -> Result<Proven> {
    const ASK: &str = "Ask the operator for the proof of your market.";
    const REFUSE: &str = "Accept no payout from it, and tell the buyer.";
    let reject = |code, cause: String, remedy: &str| proof.error(code, cause).about(name).remedy(remedy);
    let other_market = |detail: String| {
        reject(ErrorCode::OtherMarket, format!("this is another market's proof: {detail}"), ASK)
    };

    let verified = zkv_core::verify(&proof.bytes).map_err(|rejection| {
        reject(ErrorCode::InvalidProof, format!("the proof is not valid: {rejection}"), ASK)
    })?;
    let statement = &verified.statement;
    let found = statement.fingerprint();
    if let Some(expected) = known.fingerprint.filter(|&expected| expected != found) {
        return Err(other_market(format!("its fingerprint is {found}, not {expected}")));
    }
    if let Some(own) = known.commitment.as_ref().map(|own| &own.party.name).filter(|&own| own != name) {
        let cause = format!("the {paper} is {name}'s, but the commitment is {own}'s");
        return Err(Error::new(ErrorCode::OtherMarket, cause)
            .remedy("Give your own of each, or ask the operator for yours."));
    }
    let Some(index) = statement.roster().provider_index(name) else {
        let remedy = match statement.dropped().contains(name) {
            true => "The buyer dropped you from it. Ask it why.",
            false => "Ask the buyer whether it left your commitment out, or this is another market.",
        };
        let cause =
            format!("{name} is not on the roster of this proof's market, {found}, so it pays {name} nothing");
        return Err(reject(ErrorCode::NotOnRoster, cause, remedy));
    };
    if market != found {
        return Err(other_market(format!("it is of {found}, and the {paper} of {market}")));
    }
    if let Some(Err(absence)) = known.commitment.as_ref().map(|own| statement.lineup().find(own)) {
        let terms = if absence == Absence::OtherTerms { ", made under other terms" } else { "" };
        let cause = format!(
            "this is not the market that you joined: its roster has another commitment of {name}{terms}"
        );
        return Err(reject(ErrorCode::NotOnRoster, cause, REFUSE));
    }

    let mut notices = Vec::from_iter(beacon::breach(statement));
    let mut roster = None;
    if let Some(sighting) = &known.sighting {
        let removed = sighting.admits(statement).map_err(|departure| {
            let cause = format!("this is not the market that you sent your opening for: {departure}");
            reject(ErrorCode::RosterChanged, cause, REFUSE)
        })?;
        notices.extend(beacon::unchecked(statement, sighting));
        let keeps_planes = sighting.keeps_planes(statement);
        if !keeps_planes {
            notices.push(Notice::warning(
                "removing providers has drawn other planes, so the buyer may have chosen whom to remove by them",
            ));
        }
        let seen_before_round = sighting.before_round().map(|before| before && keeps_planes);
        roster = Some(RosterCheck { removed, seen_before_round });
    }
    Ok(Proven { verified, index, roster, notices })
}
