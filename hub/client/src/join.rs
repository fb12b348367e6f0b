//! A provider enters a market, replaces its entry, or withdraws it.

use zkv_core::market::{JsonFile, PartyName};
use zkv_hub_api::{Refusal, State, code, route};
use zkv_steps::folder::Market;
use zkv_steps::internal::hub::{Entry, Link, Withdrawal};
use zkv_steps::internal::{DeliveryKey, Input, Written, commit_to};
use zkv_steps::{CommitOptions, Committed, Error, ErrorCode, Notice, Result};

use crate::connection::refused;
use crate::draft::Draft;
use crate::host::Host;
use crate::provider::{Provider, connect, has_link};
use crate::remote::Remote;

/// An entry that a hub has taken.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Joined {
    /// The terms, the commitment, and how the table was read.
    pub committed: Committed,
    /// The hub's address.
    pub hub: String,
    /// Whether it takes the place of an entry with other rows.
    pub replaced: bool,
}

/// The work of `join`, on any host.
pub async fn join_on(
    host: &dyn Host,
    link: Link,
    data: &Input,
    options: &CommitOptions,
    out: &Market,
) -> Result<Joined> {
    let remote = connect(host, &link)?;
    let provider = match has_link(host, out) {
        true => returning(host, out, &link)?,
        false => Provider::new(host, out, link, remote.listing().await?)?,
    };
    let is_open = remote.status().await?.state == State::Open;
    let held = held_entry(&provider, &remote).await?;
    if !is_open && held.is_none() {
        return Err(too_late(&provider.name, "join"));
    }

    let terms = provider.listing.terms.clone();
    let serial = provider.next_serial();
    let (mut committed, mut opening) =
        commit_to(data, terms, &provider.name, options, host.now(), || provider.draft(serial))?;
    let mut replaced = held.is_some();
    let entry = match held {
        Some(entry) if has_same_rows(&provider, &entry, &mut opening)? => {
            committed.notices.push(Notice::note("the hub has these rows already, so nothing was sent"));
            replaced = false;
            entry
        }
        _ if !is_open => return Err(too_late(&provider.name, "change its table")),
        _ => enter(&provider, &remote, serial, opening, options)
            .await
            .map_err(|error| error.after(&committed.notices))?,
    };
    provider.confirm(&entry)?;
    committed.commitment = entry.commitment;
    Ok(Joined { committed, hub: remote.address().to_string(), replaced })
}

/// The work of `withdraw`, on any host.
pub async fn withdraw_on(host: &dyn Host, market: &Market) -> Result<PartyName> {
    let provider = Provider::load(host, market)?;
    let remote = connect(host, &provider.link)?;
    if remote.status().await?.state != State::Open {
        return Err(too_late(&provider.name, "withdraw"));
    }
    if let Some(entry) = held_entry(&provider, &remote).await? {
        let answer = remote.post(route::WITHDRAWAL, &Withdrawal::new(&entry, &provider.key)).await?;
        answer.map_err(|refusal| explain(refusal, &provider.name, "withdraw"))?;
    }
    for entry in provider.standing_entries()? {
        provider.confirm_withdrawal(&entry)?;
    }
    Ok(provider.name)
}

pub fn returning<'a>(host: &'a dyn Host, market: &'a Market, link: &Link) -> Result<Provider<'a>> {
    let provider = Provider::load(host, market)?;
    if provider.link.token() != link.token() {
        return Err(Error::new(ErrorCode::FileExists, "this folder was made with another link")
            .in_file(market.root())
            .remedy("Give --out a new folder for each link."));
    }
    Ok(provider)
}

/// The entry that the hub holds for this link, which must be one that the folder stands by.
pub async fn held_entry(provider: &Provider<'_>, remote: &Remote) -> Result<Option<Entry>> {
    let Some(entry) = remote.entry().await? else { return Ok(None) };
    let name = &provider.name;
    if !entry.is_by(&provider.key) {
        return Err(Error::new(
            ErrorCode::BadKey,
            format!("somebody has joined as {name} from another folder"),
        )
        .about(name)
        .remedy("Use the folder that you used then. If that was not you, tell the buyer."));
    }
    if !provider.standing_entries()?.contains(&entry) {
        let cause = format!(
            "the hub holds an entry of {name} that was replaced, withdrawn, or made from a copy of this folder"
        );
        return Err(Error::new(ErrorCode::BadAnswer, cause)
            .about(name)
            .remedy("Use the newest copy. If there is no other, ask the buyer to seal without you."));
    }
    Ok(Some(entry))
}

fn has_same_rows(provider: &Provider, entry: &Entry, new: &mut Written<Box<dyn Draft>>) -> Result<bool> {
    let kept = provider.opening_file(entry.serial);
    if !provider.host.exists(&kept) {
        return Ok(false);
    }
    new.has_rows_of(&entry.commitment, provider.host.open(&kept)?).map_err(Error::of_stream)
}

/// Everything is on the disk before anything is sent, so a lost answer loses nothing.
async fn enter(
    provider: &Provider<'_>,
    remote: &Remote,
    serial: u64,
    opening: Written<Box<dyn Draft>>,
    options: &CommitOptions,
) -> Result<Entry> {
    let Provider { link, listing, key, name, .. } = provider;
    let delivery_key = DeliveryKey::of(&opening, &options.read).to_json();
    let Written { mut file, commitment, .. } = opening;
    let mut upload = provider.draft(serial)?;
    let entry = Entry::with_upload(link, listing, key, serial, commitment, &mut file, &mut upload)?;
    provider.keep(&entry, file, &delivery_key)?;

    let upload = upload.into_content()?;
    remote.upload(route::UPLOAD, upload).await?.map_err(|refusal| explain(refusal, name, "join"))?;
    remote.put(route::ENTRY, &entry).await?.map_err(|refusal| explain(refusal, name, "join"))?;
    Ok(entry)
}

fn explain(refusal: Refusal, name: &PartyName, action: &str) -> Error {
    if refusal.code == code::SEALED_ALREADY { too_late(name, action) } else { refused(refusal) }
}

fn too_late(name: &PartyName, action: &str) -> Error {
    Error::new(
        ErrorCode::SealedAlready,
        format!("the buyer has sealed this market, so {name} cannot {action}"),
    )
    .about(name)
    .remedy("Tell the buyer.")
}
