//! An invitation as a link.

use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hex::FromHex;
use serde::{Deserialize, Serialize};
use zkv_core::internal::signing::{SigningKey, subkey};
use zkv_core::keys::{Key, MarketId, PublicKey};
use zkv_core::market::{BuyerKey, Invitation, PartyName};

use super::{Listing, message, pin};
use crate::{Error, ErrorCode, Result};

/// What comes between the hub's address and the market's ID.
const MARKET_PATH: &str = "/m/";
/// Enough to tell a link that was mistyped from a hub that lies.
const CHECKSUM_BYTES: usize = 3;
/// The pin, the secret, the place and the checksum, in base64.
const FRAGMENT_CHARACTERS: usize = (32 + 32 + 2 + CHECKSUM_BYTES) / 3 * 4;

/// One provider's way into one market: `HUB/m/MARKET#FRAGMENT`.
///
/// The fragment, which no browser or client sends, has the listing's pin, a secret, the provider's place among the
/// invited as two little-endian bytes, and a checksum, in base64url.
#[derive(Clone, PartialEq)]
pub struct Link {
    hub: String,
    market: MarketId,
    pin: [u8; 32],
    secret: Key,
    place: u16,
}

/// What a hub is told of a link. Nothing here lets it act as the link's holder.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Seat {
    /// The invited provider.
    pub name: PartyName,
    /// The key that signs its entries.
    pub key: PublicKey,
    /// The hash of its bearer token.
    #[serde(with = "hex")]
    pub token_hash: [u8; 32],
}

/// What a hub keeps in place of a token. Tokens are random, so a fast hash is enough.
pub fn token_hash(token: &str) -> [u8; 32] {
    blake3::derive_key("zkv 3 token", token.as_bytes())
}

impl Link {
    /// Each invited provider's seat and link. They follow from the buyer's key, so it can always make them again.
    pub fn all(hub: &str, listing: &Listing, key: &BuyerKey) -> Result<Vec<(Seat, Self)>> {
        let market = listing.id()?;
        let pin = pin(&listing.buyer);
        let invite = |(invitation, place): (&Invitation, u16)| {
            let name = invitation.name.clone();
            let secret = subkey(key, "zkv 3 link", &message(&[&pin, name.as_str().as_bytes()]));
            let link = Self { hub: hub.trim_end_matches('/').into(), market, pin, secret, place };
            (Seat { name, key: link.signing_key().public(), token_hash: token_hash(&link.token()) }, link)
        };
        Ok(listing.invited().iter().zip(0..).map(invite).collect())
    }

    /// The hub's address, with no slash at its end.
    pub fn hub(&self) -> &str {
        &self.hub
    }

    /// The market's ID.
    pub fn market(&self) -> MarketId {
        self.market
    }

    /// What the hub knows this link's holder by.
    pub fn token(&self) -> String {
        hex::encode(self.secret.derive("token", 0).expose())
    }

    /// The link itself, which is a secret.
    pub fn to_text(&self) -> String {
        let mut fragment = [&self.pin[..], self.secret.expose(), &self.place.to_le_bytes()].concat();
        fragment.extend(checksum(self.market, &fragment));
        format!("{}{MARKET_PATH}{}#{}", self.hub, self.market, URL_SAFE_NO_PAD.encode(fragment))
    }

    /// Checks that this is the listing that the buyer made the link for, and gives the provider's name in it.
    pub fn check(&self, listing: &Listing) -> Result<PartyName> {
        let is_pinned = pin(&listing.buyer) == self.pin
            && listing.buyer.party.terms == listing.terms.hash()
            && listing.id().is_ok_and(|id| id == self.market);
        let invitation = listing.invited().get(usize::from(self.place)).filter(|_| is_pinned);
        let Some(invitation) = invitation else {
            let cause =
                "the hub shows other terms, or other rows of the buyer's, than your link was made for";
            return Err(
                Error::new(ErrorCode::OtherMarket, cause).remedy("Send nothing to it, and tell the buyer.")
            );
        };
        listing.check().map(|()| invitation.name.clone())
    }

    pub(super) fn signing_key(&self) -> SigningKey {
        SigningKey::new(*self.secret.derive("signing", 0).expose())
    }

    /// The one link in a text, whatever surrounds it.
    ///
    /// Mail breaks a link over lines, quotes those, and puts invisible marks where it may break.
    fn find(text: &str) -> Option<Self> {
        let is_filler =
            |c: char| c.is_whitespace() || matches!(c, '>' | '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}');
        let text = text.replace(is_filler, "");
        let mut links =
            text.match_indices('#').filter_map(|(at, _)| Self::read(&text[..at], &text[at + 1..]));
        let first = links.next()?;
        links.all(|other| other == first).then_some(first)
    }

    /// The link whose address ends `before`, and whose fragment begins `after`.
    fn read(before: &str, after: &str) -> Option<Self> {
        let lower = before.to_ascii_lowercase();
        let address = &before[lower.rfind("https://").max(lower.rfind("http://"))?..];
        // A newsletter's tracking adds a query.
        let address = address.split('?').next()?;
        let (hub, market) = address.trim_end_matches('/').rsplit_once(MARKET_PATH)?;
        let market = MarketId(FromHex::from_hex(market).ok()?);
        let fragment = URL_SAFE_NO_PAD.decode(after.get(..FRAGMENT_CHARACTERS)?).ok()?;
        let (body, sum) = fragment.split_last_chunk()?;
        let (pin, rest) = body.split_first_chunk()?;
        let (secret, place) = rest.split_first_chunk()?;
        let place = u16::from_le_bytes(place.try_into().ok()?);
        (*sum == checksum(market, body)).then(|| Self {
            hub: hub.into(),
            market,
            pin: *pin,
            secret: Key::new(*secret),
            place,
        })
    }
}

fn checksum(market: MarketId, body: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let hash = blake3::derive_key("zkv 3 link checksum", &[&market.0[..], body].concat());
    std::array::from_fn(|index| hash[index])
}

impl FromStr for Link {
    type Err = Error;

    /// The error never repeats the text, which is a secret.
    fn from_str(text: &str) -> Result<Self> {
        Self::find(text).ok_or_else(|| {
            Error::input("this link is cut short or mistyped, or is more than one link").remedy(
                "Copy all of it from the buyer's message, with what follows the #, and put it in quotes.",
            )
        })
    }
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link").field("hub", &self.hub).field("market", &self.market).finish_non_exhaustive()
    }
}
