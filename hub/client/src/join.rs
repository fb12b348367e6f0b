//! A provider enters a market, replaces its entry, or withdraws it.

use std::path::Path;
use std::time::SystemTime;

use zkv_core::market::{JsonFile, Opening, PartyName};
use zkv_files::Lock;
use zkv_hub_api::{Refusal, State, code, route};
use zkv_steps::folder::Market;
use zkv_steps::folder::internal::read;
use zkv_steps::internal::hub::{Entry, Link, Withdrawal};
use zkv_steps::internal::{DeliveryKey, Input, Party, commit};
use zkv_steps::{CommitOptions, Committed, Error, ErrorCode, Notice, Result};

use crate::connection::refused;
use crate::provider::{Provider, connect, is_provider};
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

/// A provider's one step before the proof: commits to `data` under the terms that its `link` pins, and uploads
/// its opening, which the operator cannot read until the buyer seals.
///
/// It is safe to repeat. Until the seal, another table from the same folder replaces the entry.
pub fn join(link: &str, data: &Path, options: &CommitOptions, out: &Market) -> Result<Joined> {
    join_input(link, &data.into(), options, out)
}

/// [`join`], of a table that may be in memory.
pub fn join_input(link: &str, data: &Input, options: &CommitOptions, out: &Market) -> Result<Joined> {
    let link: Link = link.parse()?;
    let remote = connect(&link)?;
    let _lock = Lock::alone(out.root())?;
    let provider =
        if is_provider(out) { returning(out, &link)? } else { Provider::new(out, link, remote.listing()?)? };
    let is_open = remote.status()?.state == State::Open;
    let held = held_entry(&provider, &remote)?;
    if !is_open && held.is_none() {
        return Err(too_late(&provider.name, "join"));
    }

    let terms = provider.listing.terms.clone();
    let (mut committed, party) = commit(data, terms, &provider.name, options, SystemTime::now())?;
    let mut replaced = held.is_some();
    let entry = match held {
        Some(entry) if has_same_rows(&provider, &entry, &party.opening)? => {
            committed.notices.push(Notice::note("the hub has these rows already, so nothing was sent"));
            replaced = false;
            entry
        }
        _ if !is_open => return Err(too_late(&provider.name, "change its table")),
        _ => enter(&provider, &remote, party, options).map_err(|error| error.after(&committed.notices))?,
    };
    provider.confirm(&entry)?;
    committed.commitment = entry.commitment;
    Ok(Joined { committed, hub: remote.address().to_string(), replaced })
}

/// Takes back the entry that was made from this folder, and gives its provider's name. It may join again.
///
/// Nothing but the hub's honesty keeps the entry from the buyer. If it is sealed all the same, [`check`](crate::check())
/// says so.
pub fn withdraw(market: &Market) -> Result<PartyName> {
    let _lock = Lock::alone(market.root())?;
    let provider = Provider::load(market)?;
    let remote = connect(&provider.link)?;
    if remote.status()?.state != State::Open {
        return Err(too_late(&provider.name, "withdraw"));
    }
    if let Some(entry) = held_entry(&provider, &remote)? {
        let answer = remote.post(route::WITHDRAWAL, &Withdrawal::new(&entry, &provider.key))?;
        answer.map_err(|refusal| explain(refusal, &provider.name, "withdraw"))?;
    }
    for entry in provider.standing_entries()? {
        provider.confirm_withdrawal(&entry)?;
    }
    Ok(provider.name)
}

fn returning<'a>(market: &'a Market, link: &Link) -> Result<Provider<'a>> {
    let provider = Provider::load(market)?;
    if provider.link.token() != link.token() {
        return Err(Error::new(ErrorCode::FileExists, "this folder was made with another link")
            .in_file(market.root())
            .remedy("Give --out a new folder for each link."));
    }
    Ok(provider)
}

/// The entry that the hub holds for this link, which must be one that the folder stands by.
fn held_entry(provider: &Provider, remote: &Remote) -> Result<Option<Entry>> {
    let Some(entry) = remote.entry()? else { return Ok(None) };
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

fn has_same_rows(provider: &Provider, entry: &Entry, new: &Opening) -> Result<bool> {
    let file = read(&provider.opening(entry))?;
    let kept = Opening::from_bytes(&file.bytes);
    let kept = kept.map_err(|error| Error::new(ErrorCode::BadOpening, error).in_file(&file.name))?;
    Ok(kept.rows == new.rows && kept.ids == new.ids)
}

/// Everything is on the disk before anything is sent, so a lost answer loses nothing.
fn enter(provider: &Provider, remote: &Remote, party: Party, options: &CommitOptions) -> Result<Entry> {
    let Provider { link, listing, key, name, .. } = provider;
    let Party { opening, crowns, commitment } = party;
    let delivery_key = DeliveryKey::new(&opening, &options.read).to_json();
    let file = opening.to_bytes_with_crowns(&crowns);
    drop(opening);
    let (entry, upload) = Entry::new(link, listing, key, provider.next_serial(), commitment, &file)?;
    provider.keep(&entry, &file, &delivery_key)?;
    drop(file);

    remote.upload(route::UPLOAD, upload)?.map_err(|refusal| explain(refusal, name, "join"))?;
    remote.put(route::ENTRY, &entry)?.map_err(|refusal| explain(refusal, name, "join"))?;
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
