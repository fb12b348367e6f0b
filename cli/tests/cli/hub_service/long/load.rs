//! The figures under "The hub" in docs/performance.md.

use std::io::Read;
use std::thread;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use reqwest::Method;
use reqwest::blocking::Body;
use zkv_core::market::Invitation;
use zkv_hub_api::{Seal, State, Status, Uploaded, route};

use super::super::sale::{Sale, name};
use super::super::{Calls, Hub};

const PROVIDERS: usize = 1000;
const AT_ONCE: usize = 50;
const LARGE_UPLOAD: u64 = 1_000_000_000;
const MOST_MEGABYTES: f64 = 300.0;
/// Keeps one caller within the default rate.
const BETWEEN_CALLS: Duration = Duration::from_millis(10);

/// The most memory that the hub has had resident.
fn peak_megabytes(hub: &Hub) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", hub.process.child.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")).unwrap();
    peak.trim().parse::<f64>().unwrap() * 1024.0 / 1e6
}

#[test]
#[ignore = "a benchmark"]
fn a_thousand_providers_join_and_are_proved() {
    let hub = Hub::start("");
    let sale = Sale::open(&hub, &hub.token, |options| {
        let invite = |number| Invitation::new(name(&format!("provider-{number:04}")), None);
        options.invited = Some((0..=PROVIDERS).map(invite).collect());
        options.tables = Some(16);
        options.depth = Some(10);
    });
    let joinings: Vec<_> = (0..PROVIDERS).into_par_iter().map(|place| sale.joining(place, 1)).collect();

    let started = Instant::now();
    thread::scope(|scope| {
        for some in joinings.chunks(PROVIDERS / AT_ONCE) {
            scope.spawn(|| {
                for joining in some.iter() {
                    hub.get(&sale.path(route::LISTING), &joining.token).ok();
                    sale.join(&hub, joining).ok();
                }
            });
        }
    });
    println!(
        "{PROVIDERS} joined, {AT_ONCE} at a time: {:.1?}, peak {:.0} MB",
        started.elapsed(),
        peak_megabytes(&hub)
    );

    // Until its key is released an upload is only bytes to the hub, so these stand for a locked opening.
    let started = Instant::now();
    let body = Body::sized(std::io::repeat(1).take(LARGE_UPLOAD), LARGE_UPLOAD);
    let answer =
        hub.api.try_call(Method::PUT, &sale.path(route::UPLOAD), &sale.links[PROVIDERS].1.token(), body);
    assert_eq!(answer.unwrap().json::<Uploaded>().bytes, LARGE_UPLOAD);
    println!("1 GB uploaded: {:.1?}, peak {:.0} MB", started.elapsed(), peak_megabytes(&hub));
    assert!(peak_megabytes(&hub) < MOST_MEGABYTES);

    let seal = Seal { go_on: true, ..sale.seal_of(&joinings, &[]) };
    sale.seal(&hub, &seal).ok();
    let sealed = Instant::now();
    let mut times = Vec::new();
    loop {
        let started = Instant::now();
        let answer = hub.get(&sale.path(route::MARKET), &hub.token);
        let time = started.elapsed();
        match answer.json::<Status>().state {
            State::Proved => break,
            state @ (State::Screening | State::Proving) => times.push((state, time)),
            state => panic!("{state}: {}", hub.process.err()),
        }
        thread::sleep(BETWEEN_CALLS);
    }
    println!("screened and proved: {:.1?}, peak {:.0} MB", sealed.elapsed(), peak_megabytes(&hub));
    for state in [State::Screening, State::Proving] {
        let mut times =
            Vec::from_iter(times.iter().filter(|(seen, _)| *seen == state).map(|(_, time)| *time));
        times.sort_unstable();
        let [median, high, most] =
            [50, 99, 100].map(|percent| times[(times.len() * percent).div_ceil(100) - 1]);
        println!(
            "{} status calls while {state}: median {median:.1?}, 99th percentile {high:.1?}, most {most:.1?}",
            times.len()
        );
    }
    sale.settle(&hub, &seal);
}
