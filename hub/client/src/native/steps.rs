//! A provider's steps on this machine, each under its folder's lock, and either party's status.

use std::path::Path;

use zkv_core::market::PartyName;
use zkv_files::Lock;
use zkv_hub_api::{Actor, State};
use zkv_steps::folder::Market;
use zkv_steps::internal::Input;
use zkv_steps::{CommitOptions, Error, Notice, Result};

use super::{Machine, finish};
use crate::buyer::{Buyer, is_buyer};
use crate::check::{CheckOptions, Outcome, check_on};
use crate::join::{Joined, join_on, withdraw_on};
use crate::provider::{Provider, has_link};
use crate::status::{Status, provider_status};

/// A provider's one step before the proof: commits to `data` under the terms that its `link` pins, and uploads
/// its opening, which the operator cannot read until the buyer seals.
///
/// It is safe to repeat. Until the seal, another table from the same folder replaces the entry.
pub fn join(link: &str, data: &Path, options: &CommitOptions, out: &Market) -> Result<Joined> {
    join_input(link, &data.into(), options, out)
}

/// [`join`], of a table that may be in memory.
pub fn join_input(link: &str, data: &Input, options: &CommitOptions, out: &Market) -> Result<Joined> {
    let link = link.parse()?;
    let _lock = Lock::alone(out.root())?;
    finish(join_on(&Machine, link, data, options, out))
}

/// Takes back the entry that was made from this folder, and gives its provider's name. It may join again.
///
/// Nothing but the hub's honesty keeps the entry from the buyer. If it is sealed all the same, [`check`](crate::check())
/// says so.
pub fn withdraw(market: &Market) -> Result<PartyName> {
    let _lock = Lock::alone(market.root())?;
    finish(withdraw_on(&Machine, market))
}

/// A provider's last step: fetches the proof, its voucher and any receipt, holds them to its link and its own
/// entry, and keeps them in `market`. From then on it reads those, and needs no hub.
///
/// Before there is a proof it fails as [`NotProved`](zkv_steps::ErrorCode::NotProved), having kept the roster as
/// [`status`](crate::status()) does.
pub fn check(market: &Market, options: &CheckOptions) -> Result<Outcome> {
    let _lock = Lock::alone(market.root())?;
    finish(check_on(&Machine, market, options))
}

/// Asks the hub how far the market in a buyer's or a provider's folder has come.
///
/// For a provider it also checks a roster that has no proof yet, and keeps it, so that [`check`](crate::check()) holds
/// the proof to it. A buyer with no `token` takes `ZKV_HUB_TOKEN`.
pub fn status(market: &Market, token: Option<&str>) -> Result<Status> {
    if is_buyer(market) {
        return of_buyer(&Buyer::load(market)?, token);
    }
    if !is_provider(market) {
        return Err(Error::input("this is not the folder of a market on a hub")
            .in_file(market.root())
            .remedy("Name the one that zkv join made, or zkv terms with --hub."));
    }
    let _lock = Lock::alone(market.root())?;
    finish(provider_status(&Provider::load(&Machine, market)?))
}

fn of_buyer(buyer: &Buyer, token: Option<&str>) -> Result<Status> {
    let mut status = finish(Status::fetch(&buyer.connect(token)?, &buyer.listing))?;
    let Some(sealed) = buyer.sealed()? else { return Ok(status) };
    if status.state == State::Open {
        status.next = Actor::Buyer;
        status
            .notices
            .push(Notice::warning("you have fixed the roster, but the hub does not have your seal"));
        return Ok(status);
    }
    let told = status.providers.clone();
    status.go_by(Some(sealed.lineup()));
    if status.providers != told {
        status
            .notices
            .push(Notice::warning("the hub tells of another roster than the one that you last sealed"));
    }
    Ok(status)
}

/// Whether this is the folder of a provider who has a link.
pub fn is_provider(market: &Market) -> bool {
    has_link(&Machine, market)
}
