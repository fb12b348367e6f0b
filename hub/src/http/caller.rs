//! Who is calling, and the extractors by which a handler says who may.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use hex::FromHex;
use zkv_core::keys::MarketId;
use zkv_core::market::PartyName;
use zkv_hub_api::code;
use zkv_steps::internal::hub::token_hash;

use crate::fault::{Fault, Result};
use crate::hub::Hub;

/// One subscriber has a whole /64 of IPv6.
const NETWORK_MASK: u128 = u128::MAX << 64;

/// Whom a call is charged to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Caller {
    Buyer(String),
    /// A link of the market in the path.
    Link(MarketId, PartyName),
    /// Anyone with no good token.
    Stranger(IpAddr),
}

impl Caller {
    pub async fn identify(hub: &Arc<Hub>, parts: &mut Parts, peer: IpAddr) -> Result<Self> {
        let stranger = Self::Stranger(match peer.to_canonical() {
            IpAddr::V6(address) => IpAddr::V6((address.to_bits() & NETWORK_MASK).into()),
            address => address,
        });
        let Some(hash) = bearer(parts).map(token_hash) else { return Ok(stranger) };
        let market = market_in_path(parts).await;
        hub.read(move |records| {
            if let Some(buyer) = records.buyer_with_token(&hash)? {
                return Ok(Self::Buyer(buyer));
            }
            let Some(id) = market else { return Ok(stranger) };
            Ok(records.provider_with_token(id, &hash)?.map_or(stranger, |name| Self::Link(id, name)))
        })
        .await
    }

    /// The caller that the gate found, unless it is a stranger.
    fn known(parts: &Parts) -> Result<Self> {
        let known = parts.extensions.get::<Self>().filter(|caller| !matches!(caller, Self::Stranger(_)));
        known.cloned().ok_or_else(|| {
            let cause = "the token is missing, unknown or revoked, or its market is abandoned";
            Fault::refused(StatusCode::UNAUTHORIZED, code::BAD_TOKEN, cause)
        })
    }
}

fn bearer(parts: &Parts) -> Option<&str> {
    let (scheme, token) = parts.headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

async fn market_in_path(parts: &mut Parts) -> Option<MarketId> {
    let Path(id) = Path::<String>::from_request_parts(parts, &()).await.ok()?;
    FromHex::from_hex(id).ok().map(MarketId)
}

fn forbidden(cause: &str) -> Fault {
    Fault::refused(StatusCode::FORBIDDEN, code::FORBIDDEN, cause)
}

/// Anyone, with the market in the path, which may not exist.
pub struct Anyone(pub MarketId);

/// Any buyer, with the market in the path, which may not exist or be its own.
pub struct AnyBuyer {
    pub id: MarketId,
    pub name: String,
}

/// The market's buyer.
pub struct Owner(pub MarketId);

/// The holder of one of the market's links.
pub struct Provider {
    pub id: MarketId,
    pub name: PartyName,
}

/// The market's buyer, or the holder of one of its links.
pub struct Party {
    pub id: MarketId,
    pub is_buyer: bool,
}

impl FromRequestParts<Arc<Hub>> for Anyone {
    type Rejection = Fault;

    async fn from_request_parts(parts: &mut Parts, _: &Arc<Hub>) -> Result<Self> {
        market_in_path(parts).await.map(Self).ok_or_else(Fault::no_market)
    }
}

impl FromRequestParts<Arc<Hub>> for AnyBuyer {
    type Rejection = Fault;

    async fn from_request_parts(parts: &mut Parts, hub: &Arc<Hub>) -> Result<Self> {
        let Caller::Buyer(name) = Caller::known(parts)? else {
            return Err(forbidden("only the buyer may make this call"));
        };
        let Anyone(id) = Anyone::from_request_parts(parts, hub).await?;
        Ok(Self { id, name })
    }
}

impl FromRequestParts<Arc<Hub>> for Owner {
    type Rejection = Fault;

    async fn from_request_parts(parts: &mut Parts, hub: &Arc<Hub>) -> Result<Self> {
        let AnyBuyer { id, name } = AnyBuyer::from_request_parts(parts, hub).await?;
        let market = hub.read(move |records| records.market(id)).await?;
        if market.buyer == name { Ok(Self(id)) } else { Err(Fault::no_market()) }
    }
}

impl FromRequestParts<Arc<Hub>> for Provider {
    type Rejection = Fault;

    async fn from_request_parts(parts: &mut Parts, _: &Arc<Hub>) -> Result<Self> {
        match Caller::known(parts)? {
            Caller::Link(id, name) => Ok(Self { id, name }),
            _ => Err(forbidden("only a provider may make this call, with its link's token")),
        }
    }
}

impl FromRequestParts<Arc<Hub>> for Party {
    type Rejection = Fault;

    async fn from_request_parts(parts: &mut Parts, hub: &Arc<Hub>) -> Result<Self> {
        if let Caller::Link(id, _) = Caller::known(parts)? {
            return Ok(Self { id, is_buyer: false });
        }
        let Owner(id) = Owner::from_request_parts(parts, hub).await?;
        Ok(Self { id, is_buyer: true })
    }
}
