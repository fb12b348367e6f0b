use std::time::SystemTime;

use zkv_core::keys::Key;
use zkv_core::market::{BuyerKey, Invitation, Lineup, PartyName};
use zkv_tables::Source;

use super::*;
use crate::commit::commit;
use crate::envelope::{OperatorKeys, encrypt, header, identity_from};
use crate::input::{Document, Input};
use crate::openings::{Depth, open};
use crate::terms::offer;
use crate::{CommitOptions, ErrorCode, Result, TermsOptions};

fn table() -> Input {
    let rows: String =
        (0..12).map(|row| format!("{},{},{},{}\n", row % 5, row % 7, row % 3, row % 2)).collect();
    Input::Held(Source::from_bytes("table.csv", format!("a,b,c,label\n{rows}").into_bytes()))
}

fn name(text: &str) -> PartyName {
    text.parse().unwrap()
}

#[track_caller]
fn code<T>(result: Result<T>) -> ErrorCode {
    result.err().expect("it is refused").code()
}

/// A market that invites north and south.
struct Market {
    listing: Listing,
    key: BuyerKey,
    operator: OperatorKeys,
    links: Vec<(Seat, Link)>,
}

impl Market {
    fn new() -> Self {
        let (public, secret) = OperatorKeys::generate();
        let operator =
            OperatorKeys::read(&Document { name: "key".into(), bytes: secret.as_bytes().to_vec().into() });
        let options = TermsOptions {
            operator: Some(public),
            invited: Some(["north", "south"].map(|text| Invitation::new(name(text), Some(12))).into()),
            for_hub: true,
            ..TermsOptions::default()
        };
        let offer = offer(&table(), &options, None, SystemTime::UNIX_EPOCH).unwrap();
        let listing = Listing { terms: offer.offered.contract, buyer: offer.buyer.commitment };
        let links = Link::all("https://hub.example/zkv/", &listing, &offer.key).unwrap();
        Self { listing, key: offer.key, operator: operator.unwrap(), links }
    }

    fn join(&self, place: usize, own: &OwnKey, serial: u64) -> (Entry, Vec<u8>) {
        let (seat, link) = &self.links[place];
        let terms = self.listing.terms.clone();
        let (_, party) =
            commit(&table(), terms, &seat.name, &CommitOptions::default(), SystemTime::UNIX_EPOCH).unwrap();
        let file = party.opening.to_bytes_with_crowns(&party.crowns);
        Entry::new(link, &self.listing, own, serial, party.commitment, &file).unwrap()
    }

    fn lineup(&self, entries: &[Entry]) -> Lineup {
        let providers = entries.iter().map(|entry| entry.commitment.clone()).collect();
        Lineup::new(self.listing.terms.clone(), self.listing.buyer.clone(), providers).unwrap()
    }
}

#[test]
fn a_link_survives_mail_and_pins_its_listing() {
    let market = Market::new();
    let link = &market.links[1].1;
    let text = link.to_text();
    let (start, end) = text.split_at(70);
    let pasted = [
        format!(" <{start}\n {end}>."),
        format!("> {start}\r\n> {end}\r\n> Kind regards"),
        format!("\u{feff}\u{201c}{start}\u{200b}{end}\u{201d}!"),
        format!("south,{text}"),
        format!("Join market #2 (see https://buyer.example): [{text}]({text})"),
        text.replace('#', "/?utm_source=mail#"),
    ];
    for pasted in pasted {
        assert_eq!(pasted.parse::<Link>().as_ref(), Ok(link), "{pasted}");
    }
    assert_eq!(link.hub(), "https://hub.example/zkv");
    assert_eq!(link.check(&market.listing), Ok(name("south")));
    let (address, fragment) = text.split_once('#').unwrap();
    let mistyped =
        format!("{address}#{}{}", if fragment.starts_with('A') { 'B' } else { 'A' }, &fragment[1..]);
    let two = format!("{text}\n{}", market.links[0].1.to_text());
    for damaged in [address, &text[..text.len() - 4], &mistyped, &two] {
        assert!(damaged.parse::<Link>().is_err(), "{damaged}");
    }

    let mut other_terms = market.listing.clone();
    other_terms.terms.terms.budget += 1;
    let mut other_rows = market.listing.clone();
    other_rows.buyer.roots[0].0[0] ^= 1;
    for listing in [other_terms, other_rows, Market::new().listing] {
        assert_eq!(code(link.check(&listing)), ErrorCode::OtherMarket);
    }
}

#[test]
fn no_field_of_an_entry_can_be_changed_and_only_its_provider_replaces_or_withdraws_it() {
    let market = Market::new();
    let [own, buyers] = [(); 2].map(|()| OwnKey::generate().unwrap());
    let check = |entry: &Entry, place: usize| entry.check(&market.listing, &market.links[place].0);
    let [first, second] = [1, 2].map(|serial| market.join(0, &own, serial).0);
    assert_eq!(check(&first, 0), Ok(()));
    assert!(check(&first, 1).is_err());

    let mut donor = serde_json::to_value(Market::new().join(0, &buyers, 7).0).unwrap();
    donor["upload_bytes"] = 1.into();
    for (field, value) in donor.as_object().unwrap() {
        let mut changed = serde_json::to_value(&first).unwrap();
        changed[field] = value.clone();
        assert!(check(&serde_json::from_value(changed).unwrap(), 0).is_err(), "{field}");
    }

    assert_eq!(second.check_replaces(&first), Ok(()));
    assert!(first.check_replaces(&second).is_err() && first.check_replaces(&first).is_err());
    assert_eq!(code(market.join(0, &buyers, 9).0.check_replaces(&first)), ErrorCode::BadKey);
    assert_eq!(Withdrawal::new(&first, &own).check(&first), Ok(()));
    assert!(Withdrawal::new(&first, &own).check(&second).is_err());
    assert!(Withdrawal::new(&first, &buyers).check(&first).is_err());

    let receipt = first.encrypt_for_provider(b"scores").unwrap();
    assert_eq!(*own.decrypt(&receipt).unwrap(), b"scores");
    assert!(buyers.decrypt(&receipt).is_err() && first.is_by(&own) && !first.is_by(&buyers));
}

#[test]
fn the_operator_reads_only_the_uploads_that_are_released_and_only_for_the_pinned_buyer() {
    let market = Market::new();
    let own = OwnKey::generate().unwrap();
    let [(north, upload), (south, dropped_upload)] = [0, 1].map(|place| market.join(place, &own, 1));
    assert!(upload.len() as u64 <= market.listing.most_upload_bytes(north.name()));
    assert!(market.operator.decrypt(&upload).is_err());

    let entries = [north.clone(), south.clone()];
    let whole = market.lineup(&entries);
    let lineup = whole.without(&[name("south")]).unwrap();
    let release = Release::new(&lineup, &entries, &market.key).unwrap();
    assert_eq!(code(release.open(&whole, &market.operator)), ErrorCode::BadKey);
    let keys = release.open(&lineup, &market.operator).unwrap();
    for (party, bytes) in
        [(&south, &dropped_upload[..]), (&north, &dropped_upload), (&north, &upload[..upload.len() - 1])]
    {
        assert_eq!(code(keys.unlock(party.name(), bytes, Vec::new())), ErrorCode::BadOpening);
    }

    let mut file = Document { name: "north".into(), bytes: Vec::new().into() };
    keys.unlock(north.name(), &upload[..], &mut *file.bytes).unwrap();
    let read = |lineup| open(&file, &north.commitment, lineup, None, Some(&market.operator), Depth::Roots);
    assert!(read(&lineup).is_ok());
    let mut buyer = market.listing.buyer.clone();
    buyer.roots[0].0[0] ^= 1;
    let other_buyer =
        Lineup::new(market.listing.terms.clone(), buyer, vec![north.commitment.clone()]).unwrap();
    assert_eq!(code(read(&other_buyer)), ErrorCode::RosterChanged);
    assert!(market.listing.admits(&lineup).is_ok() && market.listing.admits(&other_buyer).is_err());
}

#[test]
fn an_upload_with_a_long_header_under_its_lock_is_refused() {
    let market = Market::new();
    let (mut entry, _) = market.join(0, &OwnKey::generate().unwrap(), 1);
    let key = Key::new([7; 32]);
    let wrapped = [*key.expose(), digest(&entry.commitment)].concat();
    entry.wrapped_key = encrypt(&market.listing.wrap_key().unwrap(), &wrapped);
    let entries = [entry];
    let lineup = market.lineup(&entries);
    let keys = Release::new(&lineup, &entries, &market.key).unwrap().open(&lineup, &market.operator).unwrap();
    for (length, is_taken) in [(100, true), (header::SHORT_BYTES, false)] {
        let inner = format!("age-encryption.org/v1\n-> {}\n\n--- {}\n", "x".repeat(length), "A".repeat(43));
        let upload = encrypt(&identity_from(&key).to_public(), inner.as_bytes());
        assert_eq!(keys.unlock(entries[0].name(), &upload[..], Vec::new()).is_ok(), is_taken);
    }
}

#[test]
fn a_provider_cannot_have_another_s_key_released_as_its_own() {
    let market = Market::new();
    let own = OwnKey::generate().unwrap();
    let [mut north, south] = [0, 1].map(|place| market.join(place, &own, 1).0);
    north.wrapped_key = south.wrapped_key;
    let entries = [north];
    assert_eq!(code(Release::new(&market.lineup(&entries), &entries, &market.key)), ErrorCode::BadKey);
}
