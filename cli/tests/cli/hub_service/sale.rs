//! The parties of one market, who work in memory and speak the API.

use std::io::Cursor;
use std::time::SystemTime;

use reqwest::Method;
use serde::Serialize;
use zkv_core::keys::MarketId;
use zkv_core::market::{Format, Invitation, Lineup, PartyName};
use zkv_hub_api::{HubInfo, NewMarket, Seal, SealedRoster, State, Status, Vouchers, route};
use zkv_steps::internal::hub::{Entry, Link, Listing, OwnKey, Release, Seat, Withdrawal};
use zkv_steps::internal::{Input, Offer, Party, commit, offer, send};
use zkv_steps::{CommitOptions, TermsOptions};
use zkv_tables::Source;

use super::{Answer, Calls};
use crate::cluster::process::until;
use crate::market::table;

pub const NAMES: [&str; 3] = ["north", "south", "west"];
pub const ROWS: usize = 40;
/// The round whose value is [`crate::beacon::SIGNATURE`].
pub const ROUND: &str = "drand-quicknet:657413";

pub fn buyers_table() -> String {
    table(1, ROWS)
}

pub fn name(text: &str) -> PartyName {
    text.parse().unwrap()
}

fn input(csv: String) -> Input {
    Input::Held(Source::from_bytes("table.csv", csv.into_bytes()))
}

fn to_json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).unwrap()
}

pub struct Sale {
    pub id: MarketId,
    pub token: String,
    pub listing: Listing,
    pub links: Vec<(Seat, Link)>,
    /// Each provider's own key.
    pub keys: Vec<OwnKey>,
    offer: Offer,
}

/// What one provider sends.
pub struct Joining {
    pub token: String,
    pub entry: Entry,
    pub upload: Vec<u8>,
    pub party: Party,
}

impl Sale {
    /// Terms that invite [`NAMES`], unless `adjust` says otherwise. The hub has yet to hear of them.
    pub fn draw_up(hub: &impl Calls, token: &str, adjust: impl FnOnce(&mut TermsOptions)) -> Self {
        let mut options = TermsOptions::default();
        options.tables = Some(4);
        options.depth = Some(3);
        options.for_hub = true;
        options.operator = Some(hub.get(route::HUB, "").json::<HubInfo>().operator.parse().unwrap());
        options.invited = Some(NAMES.map(|text| Invitation::new(name(text), Some(2 * ROWS))).into());
        adjust(&mut options);
        let offer = offer(&input(buyers_table()), &options, None, SystemTime::now()).unwrap();
        let listing =
            Listing { terms: offer.offered.contract.clone(), buyer: offer.buyer.commitment.clone() };
        let links = Link::all("http://127.0.0.1", &listing, &offer.key).unwrap();
        let keys = links.iter().map(|_| OwnKey::generate().unwrap()).collect();
        Self { id: listing.id().unwrap(), token: token.into(), listing, links, keys, offer }
    }

    pub fn open(hub: &impl Calls, token: &str, adjust: impl FnOnce(&mut TermsOptions)) -> Self {
        let sale = Self::draw_up(hub, token, adjust);
        sale.put(hub, route::MARKET, &sale.new_market()).ok();
        sale
    }

    /// An open market that every provider has joined.
    pub fn joined(
        hub: &impl Calls,
        token: &str,
        adjust: impl FnOnce(&mut TermsOptions),
    ) -> (Self, Vec<Joining>) {
        let sale = Self::open(hub, token, adjust);
        let joinings = Vec::from_iter((0..sale.links.len()).map(|place| sale.joining(place, 1)));
        joinings.iter().for_each(|joining| drop(sale.join(hub, joining).ok()));
        (sale, joinings)
    }

    pub fn new_market(&self) -> NewMarket {
        NewMarket {
            listing: self.listing.clone(),
            seats: self.links.iter().map(|(seat, _)| seat.clone()).collect(),
        }
    }

    pub fn path(&self, route: &str) -> String {
        route::of(route, self.id)
    }

    /// Its folder in the hub's sandbox.
    pub fn folder(&self) -> String {
        format!("hub/markets/{}", self.id)
    }

    /// A PUT by the buyer.
    pub fn put(&self, hub: &impl Calls, route: &str, value: &impl Serialize) -> Answer {
        hub.call(Method::PUT, &self.path(route), &self.token, to_json(value))
    }

    pub fn commit(&self, place: usize, csv: String) -> Party {
        let (terms, name) = (self.listing.terms.clone(), &self.links[place].0.name);
        commit(&input(csv), terms, name, &CommitOptions::default(), SystemTime::now()).unwrap().1
    }

    /// An honest entry, of rows that no other has.
    pub fn joining(&self, place: usize, serial: u64) -> Joining {
        let party = self.commit(place, table(1000 * serial + place as u64, ROWS));
        let file = party.opening.to_bytes_with_crowns(&party.crowns);
        self.joining_with(place, serial, party, &file)
    }

    /// An entry whose upload is the opening of other rows.
    pub fn false_joining(&self, place: usize, serial: u64) -> Joining {
        let other = self.commit(place, table(2, ROWS)).opening.to_bytes();
        self.joining_with(place, serial, self.joining(place, serial).party, &other)
    }

    pub fn joining_with(&self, place: usize, serial: u64, party: Party, file: &[u8]) -> Joining {
        let link = &self.links[place].1;
        let made = Entry::new(link, &self.listing, &self.keys[place], serial, party.commitment.clone(), file);
        let (entry, upload) = made.unwrap();
        Joining { token: link.token(), entry, upload, party }
    }

    pub fn upload(&self, hub: &impl Calls, joining: &Joining) -> Answer {
        hub.call(Method::PUT, &self.path(route::UPLOAD), &joining.token, joining.upload.clone())
    }

    pub fn enter(&self, hub: &impl Calls, joining: &Joining) -> Answer {
        hub.call(Method::PUT, &self.path(route::ENTRY), &joining.token, to_json(&joining.entry))
    }

    #[track_caller]
    pub fn join(&self, hub: &impl Calls, joining: &Joining) -> Answer {
        self.upload(hub, joining).ok();
        self.enter(hub, joining)
    }

    pub fn withdraw(&self, hub: &impl Calls, joining: &Joining, key: &OwnKey) -> Answer {
        let withdrawal = to_json(&Withdrawal::new(&joining.entry, key));
        hub.call(Method::POST, &self.path(route::WITHDRAWAL), &joining.token, withdrawal)
    }

    /// The seal of these entries with some dropped: a statement, or what waits for the terms' beacon.
    pub fn seal_of(&self, joinings: &[Joining], dropped: &[&str]) -> Seal {
        let entries = Vec::from_iter(joinings.iter().map(|joining| joining.entry.clone()));
        let providers = entries.iter().map(|entry| entry.commitment.clone()).collect();
        let lineup = Lineup::new(self.listing.terms.clone(), self.listing.buyer.clone(), providers).unwrap();
        let lineup = lineup.without(&Vec::from_iter(dropped.iter().copied().map(name))).unwrap();
        let release = Release::new(&lineup, &entries, &self.offer.key).unwrap();
        let terms = &self.listing.terms.terms;
        let roster = match (&terms.beacon, terms.round()) {
            (None, _) => self.signed(&lineup, 7),
            (_, Some(_)) => SealedRoster::Pledge(lineup.pledge(&self.offer.key).unwrap()),
            (_, None) => SealedRoster::Roster(lineup),
        };
        Seal { roster, release, receipts: Vec::new(), go_on: false }
    }

    /// The statement whose entropy is this byte over and over.
    pub fn signed(&self, lineup: &Lineup, entropy: u8) -> SealedRoster {
        SealedRoster::Statement(lineup.seal(Format::Three, vec![entropy; 32], &self.offer.key).unwrap())
    }

    pub fn send_opening(&self, hub: &impl Calls, seal: &Seal) -> Answer {
        let file = self.offer.buyer.opening.to_bytes();
        let operator = self.listing.operator().unwrap();
        let sent = send(
            "buyer.opening".as_ref(),
            Cursor::new(&file[..]),
            &seal.roster.sighting(),
            |_| Ok(None),
            &operator,
            SystemTime::now(),
        );
        let mut encrypted = Vec::new();
        sent.unwrap().encrypt(&file[..], &mut encrypted).unwrap();
        hub.call(Method::PUT, &self.path(route::BUYER_OPENING), &self.token, encrypted)
    }

    /// Sends the buyer's opening, and then the seal.
    #[track_caller]
    pub fn seal(&self, hub: &impl Calls, seal: &Seal) -> Answer {
        self.send_opening(hub, seal).ok();
        self.put(hub, route::SEAL, seal)
    }

    #[track_caller]
    pub fn status(&self, hub: &impl Calls) -> Status {
        hub.get(&self.path(route::MARKET), &self.token).json()
    }

    #[track_caller]
    pub fn reach(&self, hub: &impl Calls, state: State) -> Status {
        until(
            || Some(self.status(hub)).filter(|status| status.state == state),
            || format!("{:?}", self.status(hub)),
        )
    }

    /// Waits for the proof, checks that it is of this seal and that the vouchers make up its pool, and gives it.
    #[track_caller]
    pub fn settle(&self, hub: &impl Calls, seal: &Seal) -> Vec<u8> {
        self.reach(hub, State::Proved);
        let proof = hub.get(&self.path(route::PROOF), "").ok();
        let verified = zkv::verify(&proof).unwrap();
        assert_eq!(verified.statement.lineup(), seal.roster.lineup());
        let Vouchers { vouchers } = hub.get(&self.path(route::VOUCHERS), &self.token).json();
        assert_eq!(vouchers.len(), verified.statement.roster().providers.len());
        vouchers.iter().for_each(|voucher| assert!(verified.payout(&voucher.0).is_ok()));
        assert_eq!(vouchers.iter().map(|voucher| voucher.0.total.max(0) as u64).sum::<u64>(), verified.pool);
        proof
    }
}
