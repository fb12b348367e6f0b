//! Opening a market, and entering it.

use reqwest::Method;
use zkv_hub_api::{Actor, Entries, NewMarket, Uploaded, code, route};
use zkv_steps::internal::OperatorKeys;
use zkv_steps::internal::hub::{Entry, OwnKey};

use super::sale::{Joining, Sale};
use super::{Calls, Hub};
use crate::cluster::process::until;

#[test]
fn a_market_opens_once_and_only_under_the_hub_s_key_with_a_seat_for_each() {
    let hub = Hub::start("");
    let sale = Sale::draw_up(&hub, &hub.token, |_| {});
    let with_seats = |change: fn(&mut NewMarket)| {
        let mut market = sale.new_market();
        change(&mut market);
        sale.put(&hub, route::MARKET, &market)
    };
    with_seats(|market| drop(market.seats.pop())).refused(422, "bad_name");
    with_seats(|market| market.seats[0].token_hash = market.seats[1].token_hash).refused(422, "bad_name");
    with_seats(|market| market.listing.terms.terms.budget += 1).refused(422, "bad_file");
    with_seats(|_| {}).ok();
    with_seats(|market| market.seats.reverse()).ok();
    with_seats(|market| market.seats[0].token_hash[0] ^= 1).refused(409, code::MARKET_EXISTS);

    let other =
        Sale::draw_up(&hub, &hub.token, |options| options.operator = Some(OperatorKeys::generate().0));
    other.put(&hub, route::MARKET, &other.new_market()).refused(422, "bad_key");
    other.put(&hub, route::MARKET, &sale.new_market()).refused(422, "other_market");
    other.put(&hub, route::MARKET, &[1]).refused(400, code::WRONG_CALL);
}

#[test]
fn an_entry_is_repeated_replaced_and_withdrawn_only_by_its_provider_and_outlasts_a_kill() {
    let mut hub = Hub::start("");
    let sale = Sale::open(&hub, &hub.token, |_| {});
    let uploads = |hub: &Hub| hub.sandbox.list(&format!("{}/uploads", sale.folder())).len();
    let [first, second, third] = [1, 2, 3].map(|serial| sale.joining(0, serial));
    sale.enter(&hub, &first).refused(409, code::NO_UPLOAD);
    assert_eq!(sale.upload(&hub, &first).json::<Uploaded>().hash, first.entry.upload_hash);
    assert!(!sale.status(&hub).providers[0].joined);
    hub.restart("");
    sale.enter(&hub, &first).ok();
    sale.join(&hub, &first).ok();
    sale.join(&hub, &second).ok();
    hub.restart("");
    assert_eq!(hub.get(&sale.path(route::ENTRY), &first.token).json::<Entry>(), second.entry);
    assert_eq!((uploads(&hub), sale.status(&hub).next), (1, Actor::Providers));
    sale.join(&hub, &first).refused(409, code::ENTRY_EXISTS);

    // The buyer has the link too, but not the provider's own key.
    let buyers = OwnKey::generate().unwrap();
    let link = &sale.links[0].1;
    let (entry, upload) =
        Entry::new(link, &sale.listing, &buyers, 9, first.entry.commitment.clone(), b"x").unwrap();
    sale.join(&hub, &Joining { entry, upload, ..sale.joining(0, 9) }).refused(409, code::ENTRY_EXISTS);
    sale.withdraw(&hub, &second, &buyers).refused(422, "bad_key");
    let under_another_link = Joining { token: sale.links[1].1.token(), ..sale.joining(0, 9) };
    sale.enter(&hub, &under_another_link).refused(422, "bad_commitment");

    for _ in 0..2 {
        sale.withdraw(&hub, &second, &sale.keys[0]).ok();
    }
    assert_eq!(uploads(&hub), 0);
    assert_eq!(hub.get(&sale.path(route::ENTRIES), &hub.token).json::<Entries>().entries, []);
    sale.join(&hub, &second).refused(409, code::ENTRY_EXISTS);
    sale.join(&hub, &third).ok();
    sale.withdraw(&hub, &second, &sale.keys[0]).refused(422, "bad_key");
    assert!(sale.status(&hub).providers[0].joined);
}

#[test]
fn an_abandoned_market_loses_its_files_and_keeps_its_id() {
    let hub = Hub::start("");
    let (sale, joinings) = Sale::joined(&hub, &hub.token, |_| {});
    let abandon = |token: &str| hub.call(Method::DELETE, &sale.path(route::MARKET), token, Vec::new());
    for _ in 0..2 {
        abandon(&hub.token_of("rival")).refused(404, code::NOT_FOUND);
        abandon(&hub.token).ok();
    }
    until(|| (!hub.sandbox.path(&sale.folder()).exists()).then_some(()), || hub.process.err());
    sale.upload(&hub, &joinings[0]).refused(401, code::BAD_TOKEN);
    hub.get(&sale.path(route::MARKET), &hub.token).refused(404, code::NOT_FOUND);
    sale.put(&hub, route::MARKET, &sale.new_market()).refused(409, code::MARKET_EXISTS);
}
