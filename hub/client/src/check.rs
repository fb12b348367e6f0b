//! A provider's whole check.

use zkv_core::keys::Fingerprint;
use zkv_core::market::{JsonFile, Statement};
use zkv_files::Access;
use zkv_hub_api::State;
use zkv_steps::folder::Market;
use zkv_steps::internal::hub::Entry;
use zkv_steps::internal::{Document, Known, check_receipt_alone, check_receipt_by_opening, check_voucher};
use zkv_steps::{Checked, Error, ErrorCode, Result, Vouched};

use crate::connection::bad_answer;
use crate::host::Host;
use crate::provider::{Provider, connect};
use crate::status::{Status, fetch_roster, follow_roster};

/// What else [`check`](crate::check()) is told.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The only statement to accept.
    pub fingerprint: Option<Fingerprint>,
}

/// A provider's part in a proved market, with every check passed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The market and the payout. Its `roster` is there only if the provider fetched one before the proof.
    pub vouched: Vouched,
    /// Where the terms name a drand round, whether the provider fetched the roster before it.
    pub seen_before_round: Option<bool>,
    /// Each row's score, if the buyer allowed a receipt. A folder that the page saved has no rows to check it by.
    pub receipt: Option<Checked>,
}

/// What the operator hands a provider.
struct Papers {
    proof: Document,
    voucher: Document,
    receipt: Option<Document>,
}

/// The work of `check`, on any host.
pub async fn check_on(host: &dyn Host, market: &Market, options: &CheckOptions) -> Result<Outcome> {
    let provider = Provider::load(host, market)?;
    let name = &provider.name;
    if host.exists(&market.proof()) {
        let statement: Statement = host.load(&market.statement())?;
        let receipt = market.receipt(name);
        let papers = Papers {
            proof: host.read(&market.proof())?,
            voucher: host.read(&market.voucher(name))?,
            receipt: host.exists(&receipt).then(|| host.read(&receipt)).transpose()?,
        };
        return verify(&provider, &provider.find(statement.lineup())?, &papers, options);
    }

    let (entry, papers) = fetch(&provider).await?;
    let outcome = verify(&provider, &entry, &papers, options);
    let outcome = outcome.map_err(|error| keep_refused(host, error, market, &papers.proof))?;
    provider.confirm(&entry)?;
    if let Some(receipt) = &papers.receipt {
        host.replace(&market.receipt(name), Access::Private, &receipt.bytes)?;
    }
    host.replace(&market.voucher(name), Access::Private, &papers.voucher.bytes)?;
    host.replace(&market.statement(), Access::Public, outcome.vouched.statement.to_json().as_bytes())?;
    host.replace(&market.proof(), Access::Public, &papers.proof.bytes)?;
    Ok(outcome)
}

/// The papers, and the provider's entry on the roster that the hub shows with them.
async fn fetch(provider: &Provider<'_>) -> Result<(Entry, Papers)> {
    let remote = connect(provider.host, &provider.link)?;
    let state = Status::fetch(&remote, &provider.listing).await?.state;
    let roster = fetch_roster(provider, &remote, state).await?;
    let entry = roster.map(|roster| follow_roster(provider, &roster, state)).transpose()?;
    let Some(entry) = entry.filter(|_| state == State::Proved) else {
        let kept =
            if provider.sighting()?.is_some() { "The roster has your commitment, and is kept. " } else { "" };
        return Err(Error::new(
            ErrorCode::NotProved,
            format!("there is no proof yet: the market's state is {state}"),
        )
        .remedy(format!("{kept}Check again later.")));
    };
    let mut papers = Papers {
        proof: remote.proof().await?,
        voucher: remote
            .voucher()
            .await?
            .ok_or_else(|| bad_answer("it has a proof, and no voucher for you"))?,
        receipt: remote.receipt(entry.commitment.party.rows).await?,
    };
    if let Some(receipt) = &mut papers.receipt {
        receipt.bytes = provider.key.decrypt(&receipt.bytes)?;
    }
    Ok((entry, papers))
}

fn verify(provider: &Provider, entry: &Entry, papers: &Papers, options: &CheckOptions) -> Result<Outcome> {
    let known = Known {
        fingerprint: options.fingerprint,
        commitment: Some(entry.commitment.clone()),
        sighting: provider.sighting()?,
        ..Known::default()
    };
    let vouched = check_voucher(&papers.voucher, &papers.proof, &known).map_err(Error::tamed)?;
    provider.find(vouched.statement.lineup())?;
    let check_receipt = |file| match provider.opening(entry)? {
        Some(opening) => check_receipt_by_opening(file, &papers.proof, &known, &opening).map(Some),
        None => check_receipt_alone(file, &papers.proof, &known).map(|()| None),
    };
    let receipt = papers.receipt.as_ref().map_or(Ok(None), check_receipt).map_err(Error::tamed)?;
    let was_seen = vouched.roster.as_ref().is_some_and(|roster| roster.seen_before_round == Some(true));
    let seen_before_round = vouched.statement.terms().round().map(|_| was_seen);
    Ok(Outcome { vouched, seen_before_round, receipt })
}

/// Keeps a proof that came with a failed check, since the hub may never show it again.
pub fn keep_refused(host: &dyn Host, error: Error, market: &Market, proof: &Document) -> Error {
    let path = market.private().join("refused-proof.zkv");
    match host.replace(&path, Access::Private, &proof.bytes) {
        Ok(()) => error.remedy(format!("The hub's proof is kept as {}.", path.display())),
        Err(_) => error,
    }
}
