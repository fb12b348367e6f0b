//! What the page asks of a hub as it opens. The program has no use for these, since it always has a folder.

use zkv_core::keys::MarketId;
use zkv_core::market::{Commitment, PartyName};
use zkv_hub_api::State;
use zkv_steps::folder::Market;
use zkv_steps::internal::hub::{Link, Listing};
use zkv_steps::{Error, ErrorCode, Result};
use zkv_verify::internal::Audit;

use crate::address::Address;
use crate::connection::bad_answer;
use crate::host::Host;
use crate::join::{held_entry, returning};
use crate::provider::{connect, has_link};
use crate::remote::Remote;
use crate::status::{Status, provider_status};

/// Where the holder of a link stands.
pub struct Standing {
    /// Its name in the terms.
    pub name: PartyName,
    /// The terms that the link pins, and how far the market has come.
    pub status: Status,
    /// While the market is open, its own commitment, if the hub holds one that the folder stands by.
    pub held: Option<Commitment>,
}

/// Holds the hub's terms to a link, and makes the checks of `status` if `market` has been joined from.
pub async fn standing(host: &dyn Host, link: Link, market: &Market) -> Result<Standing> {
    let remote = connect(host, &link)?;
    if !has_link(host, market) {
        let listing = remote.listing().await?;
        let name = link.check(&listing)?;
        return Ok(Standing { name, status: Status::fetch(&remote, &listing).await?, held: None });
    }
    let provider = returning(host, market, &link)?;
    let status = provider_status(&provider).await?;
    let held = if status.state == State::Open { held_entry(&provider, &remote).await? } else { None };
    if let Some(entry) = &held {
        provider.confirm(entry)?;
    }
    Ok(Standing { name: provider.name, status, held: held.map(|entry| entry.commitment) })
}

/// The hub's word on a market, for a buyer who has its token and not its folder.
pub async fn buyer_status(host: &dyn Host, hub: Address, market: MarketId, token: String) -> Result<Status> {
    let remote = Remote::new(host, hub, Some(token), market)?;
    let listing: Listing = remote.listing().await?;
    listing.check().map_err(bad_answer)?;
    if listing.id()? != market {
        return Err(bad_answer("it has another market's terms"));
    }
    Status::fetch(&remote, &listing).await
}

/// Fetches and verifies a market's proof, if it has one, and gives its bytes too. Anyone may.
pub async fn public_proof(
    host: &dyn Host,
    hub: Address,
    market: MarketId,
) -> Result<Option<(Audit, Vec<u8>)>> {
    let Some(mut proof) = Remote::new(host, hub, None, market)?.any_proof().await? else { return Ok(None) };
    let audit =
        Audit::of(&proof.bytes).map_err(|refusal| Error::new(ErrorCode::InvalidProof, refusal).tamed())?;
    let clauses = audit.verified().statement.contract().clauses.as_ref();
    if clauses.is_none_or(|clauses| clauses.id != market) {
        return Err(Error::new(ErrorCode::OtherMarket, "the hub gives another market's proof"));
    }
    Ok(Some((audit, std::mem::take(&mut proof.bytes))))
}
