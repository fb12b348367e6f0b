//! Sizes, markets and rates.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use reqwest::Method;
use reqwest::blocking::Body;
use zkv_hub_api::{HubInfo, code, route};

use super::sale::{Sale, name};
use super::{Calls, Hub};
use crate::cluster::process::until;

/// Starts an upload of this length, and sends none of it.
fn announce(hub: &Hub, sale: &Sale, length: u64) -> TcpStream {
    let mut stream = TcpStream::connect(hub.api.url.trim_start_matches("http://")).unwrap();
    let (path, token) = (sale.path(route::UPLOAD), sale.links[0].1.token());
    let headers = format!("Host: x\r\nAuthorization: Bearer {token}\r\nContent-Length: {length}");
    write!(stream, "PUT {path} HTTP/1.1\r\n{headers}\r\n\r\n").unwrap();
    stream
}

#[test]
fn an_upload_past_the_terms_or_the_hub_s_limit_is_refused_unread_and_leaves_nothing() {
    let mut hub = Hub::start("");
    let sale = Sale::open(&hub, &hub.token, |_| {});
    let most = sale.listing.most_upload_bytes(&name("north"));
    let stream = |hub: &Hub, length| {
        let body = Body::new(std::io::repeat(1).take(length));
        hub.api.try_call(Method::PUT, &sale.path(route::UPLOAD), &sale.links[0].1.token(), body).unwrap()
    };
    let answer = BufReader::new(announce(&hub, &sale, most + 1)).lines().next().unwrap().unwrap();
    assert_eq!(answer, "HTTP/1.1 413 Payload Too Large");
    stream(&hub, most + 1).refused(413, code::TOO_LARGE);
    stream(&hub, 0).refused(400, code::WRONG_CALL);
    assert!(hub.sandbox.list("hub/drafts").is_empty());
    stream(&hub, most).ok();

    hub.restart("--max-upload 1000");
    assert_eq!(hub.get(route::HUB, "").json::<HubInfo>().limits.upload_bytes, 1000);
    stream(&hub, 1001).refused(413, code::TOO_LARGE);
    stream(&hub, 1000).ok();
    assert_eq!(hub.sandbox.list(&format!("{}/uploads", sale.folder())).len(), 1);
    let large = vec![b' '; 5 << 20];
    hub.call(Method::PUT, &sale.path(route::ENTRY), &sale.links[0].1.token(), large)
        .refused(413, code::TOO_LARGE);
}

#[test]
fn a_market_s_uploads_have_one_limit_together() {
    let hub = Hub::start("--max-market-size 1000");
    let [sale, other] = [(); 2].map(|()| Sale::open(&hub, &hub.token, |_| {}));
    let upload = |sale: &Sale, place: usize, length| {
        hub.call(Method::PUT, &sale.path(route::UPLOAD), &sale.links[place].1.token(), vec![1; length])
    };
    // This one is let in while there is room, and ends when there is none.
    let mut slow = announce(&hub, &sale, 500);
    until(|| (!hub.sandbox.list("hub/drafts").is_empty()).then_some(()), || hub.process.err());
    upload(&sale, 1, 600).ok();
    slow.write_all(&[1; 500]).unwrap();
    assert_eq!(BufReader::new(slow).lines().next().unwrap().unwrap(), "HTTP/1.1 413 Payload Too Large");

    upload(&sale, 2, 401).refused(413, code::TOO_LARGE);
    upload(&sale, 2, 400).ok();
    upload(&other, 2, 1000).ok();
    upload(&sale, 1, 599).ok();
    upload(&sale, 0, 1).ok();
}

#[test]
fn one_link_s_stalled_uploads_hold_up_nobody_else_and_leave_nothing() {
    let hub = Hub::start("");
    let sale = Sale::open(&hub, &hub.token, |_| {});
    let drafts =
        |count| until(|| (hub.sandbox.list("hub/drafts").len() == count).then_some(()), || hub.process.err());
    let stalled = [(); 8].map(|()| announce(&hub, &sale, 100));
    drafts(8);
    sale.upload(&hub, &sale.joining(0, 1)).refused(429, code::TOO_MANY_CALLS);
    sale.join(&hub, &sale.joining(1, 1)).ok();
    drop(stalled);
    drafts(0);
    sale.join(&hub, &sale.joining(0, 1)).ok();
}

#[test]
fn a_buyer_has_only_so_many_unproved_markets() {
    let hub = Hub::start("--max-markets 1");
    let first = Sale::open(&hub, &hub.token, |_| {});
    let second = Sale::draw_up(&hub, &hub.token, |_| {});
    second.put(&hub, route::MARKET, &second.new_market()).refused(429, code::TOO_MANY_MARKETS);
    first.put(&hub, route::MARKET, &first.new_market()).ok();
    Sale::open(&hub, &hub.token_of("rival"), |_| {});
    hub.call(Method::DELETE, &first.path(route::MARKET), &hub.token, Vec::new()).ok();
    second.put(&hub, route::MARKET, &second.new_market()).ok();
}

#[test]
fn each_caller_has_a_rate_of_its_own_and_false_tokens_share_their_address_s() {
    let hub = Hub::start("--max-rate 1");
    let mut answers = (0..10_000).map(|number| hub.get(route::HUB, &format!("guess-{number}")));
    let refusal = answers.find(|answer| answer.status != 200).unwrap();
    refusal.refused(429, code::TOO_MANY_CALLS);
    assert_eq!(refusal.headers["retry-after"], "1");
    hub.get(route::HUB, &hub.token).ok();
    assert!((0..10_000).any(|_| hub.get(route::HUB, &hub.token).status == 429));
}
