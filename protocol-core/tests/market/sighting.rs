//! What a buyer might seal once the openings are sent, and what each kind of sighting makes of it.

use std::time::Duration;

use zkv_core::market::{Departure, FormatError, JsonFile, Sighting};

use super::*;

/// The first roster of most tests here. Its terms let every format and every kind of sighting in.
fn first() -> Lineup {
    lineup(&with_round(plain()), &PROVIDERS)
}

/// Each way of seeing a lineup in format 3.
fn in_format_3(lineup: &Lineup) -> [Sighting; 2] {
    [Sighting::from(&lineup.pledge(&key()).unwrap()), Sighting::from(&seal(lineup, Format::Three))]
}

/// Each way of seeing a bare lineup that does not promise format 3.
fn in_older_formats(lineup: &Lineup) -> [Sighting; 3] {
    [
        Sighting::from(lineup),
        Sighting::from(&seal(lineup, Format::One)),
        Sighting::from(&seal(lineup, Format::Two)),
    ]
}

/// However [`first`] was seen and this is sealed, it is refused, as a proof and as a second roster.
#[track_caller]
fn assert_always_refused(other: &Lineup, departure: &Departure) {
    let sightings = [&in_format_3(&first())[..], &in_older_formats(&first())].concat();
    for &format in Format::ALL.iter().filter(|&&format| other.contract().allows(format)) {
        let statement = seal(other, format);
        for seen in &sightings {
            assert_eq!(seen.admits(&statement).as_ref(), Err(departure));
            assert_eq!(seen.followed_by(other.into()).as_ref(), Err(departure));
        }
    }
}

fn replaced(party: &str) -> Lineup {
    let contract = first().contract().clone();
    let commitment = |name| commitment(&contract, name, u8::from(name == party));
    Lineup::new(contract.clone(), commitment("buyer"), PROVIDERS.map(commitment).into()).unwrap()
}

#[test]
fn the_same_roster_is_admitted_in_every_format() {
    for seen in [&in_format_3(&first())[..], &in_older_formats(&first())].concat() {
        for &format in Format::ALL {
            let statement = seal(&first(), format);
            assert_eq!(seen.admits(&statement), Ok(vec![]));
            assert!(seen.keeps_planes(&statement));
        }
    }
}

#[test]
fn other_terms_are_refused() {
    let mut cheaper = first().contract().clone();
    cheaper.terms.budget -= 1;
    for contract in [cheaper, with_round(full())] {
        assert_always_refused(&lineup(&contract, &PROVIDERS), &Departure::OtherTerms);
    }
}

#[test]
fn other_validation_rows_are_refused() {
    assert_always_refused(&replaced("buyer"), &Departure::OtherBuyer);
}

#[test]
fn a_provider_of_the_buyer_s_own_is_refused() {
    let added = lineup(first().contract(), &["north", "shill", "south", "west"]);
    assert_always_refused(&added, &Departure::Added(names(&["shill"])));
}

#[test]
fn a_provider_that_is_added_only_to_be_dropped_is_refused() {
    let added = lineup(first().contract(), &["north", "shill", "south", "west"]);
    let statement = seal(&without(&added, &["shill"]), Format::Three);
    assert_eq!(statement.roster(), first().roster());
    for seen in [&in_format_3(&first())[..], &in_older_formats(&first())].concat() {
        assert_eq!(seen.admits(&statement), Err(Departure::Added(names(&["shill"]))));
    }
}

#[test]
fn other_rows_under_a_provider_s_name_are_refused() {
    assert_always_refused(&replaced("south"), &Departure::Replaced(names(&["south"])));
}

#[test]
fn another_order_is_refused() {
    assert_always_refused(&lineup(first().contract(), &["west", "north"]), &Departure::Reordered);
}

#[test]
fn another_nonce_is_refused_if_one_was_known() {
    let lineup = lineup(&plain(), &PROVIDERS);
    for &format in Format::ALL {
        let seen = Sighting::from(&seal(&lineup, format));
        let resealed = lineup.seal(format, b"another".into(), &key()).unwrap();
        assert_eq!(seen.admits(&resealed), Err(Departure::OtherEntropy));
        assert_eq!(seen.followed_by((&resealed).into()), Err(Departure::OtherEntropy));
        assert_eq!(Sighting::from(&lineup).admits(&resealed), Ok(vec![]));
    }
}

#[test]
fn a_format_1_seal_with_a_false_value_is_refused() {
    let chosen = first().seal(Format::One, vec![7; 48], &key()).unwrap();
    let round = chosen.broken_round().unwrap();
    for seen in [Sighting::from(&first()), (&first().pledge(&key()).unwrap()).into(), (&chosen).into()] {
        assert_eq!(seen.admits(&chosen), Err(Departure::BrokenRound(round)));
    }
}

#[test]
fn drops_are_admitted_and_named() {
    let one_gone = without(&first(), &["south"]);
    let two_gone = seal(&without(&one_gone, &["north"]), Format::Three);
    for seen in [&in_format_3(&first())[..], &in_older_formats(&first())].concat() {
        assert_eq!(seen.admits(&two_gone), Ok(names(&["north", "south"])));
        assert!(seen.keeps_planes(&two_gone));
    }
    for seen in in_format_3(&one_gone) {
        assert_eq!(seen.admits(&two_gone), Ok(names(&["north"])));
    }
}

#[test]
fn a_drop_that_draws_other_planes_is_refused_by_whoever_saw_format_3() {
    let shorter = lineup(first().contract(), &["north", "west"]);
    let departure = Departure::OtherPlanes(names(&["south"]));
    for &format in Format::ALL {
        let statement = seal(&shorter, format);
        let after_the_drop = Sighting::from(&without(&first(), &["south"]));
        for seen in in_format_3(&first()).into_iter().chain([after_the_drop]) {
            assert_eq!(seen.admits(&statement), Err(departure.clone()));
            assert_eq!(seen.followed_by((&shorter).into()), Err(departure.clone()));
        }
        for seen in in_older_formats(&first()) {
            assert_eq!(seen.admits(&statement), Ok(names(&["south"])));
            assert!(!seen.keeps_planes(&statement));
        }
    }
    // Clauses promise format 3, even in a roster that nobody has signed.
    let seen = Sighting::from(&lineup(&full(), &PROVIDERS));
    assert_eq!(seen.admits(&seal(&lineup(&full(), &["north", "west"]), Format::Three)), Err(departure));
}

#[test]
fn a_drop_cannot_be_taken_back() {
    let departure = Departure::Reinstated(names(&["south"]));
    let dropped = without(&first(), &["south"]);
    for seen in in_format_3(&dropped).into_iter().chain([Sighting::from(&dropped)]) {
        for later in [first(), without(&first(), &["north"])] {
            assert_eq!(seen.admits(&seal(&later, Format::Three)), Err(departure.clone()));
            assert_eq!(seen.followed_by((&later).into()), Err(departure.clone()));
        }
        assert_eq!(seen.admits(&seal(&first(), Format::Two)), Err(departure.clone()));
    }
}

#[test]
fn two_sightings_together_admit_only_what_both_do() {
    let whole = lineup(&plain(), &PROVIDERS);
    let shorter = lineup(&plain(), &["north", "west"]);
    let lineups = [
        without(&whole, &["south"]),
        without(&whole, &["west"]),
        without(&shorter, &["west"]),
        whole,
        shorter,
    ];
    let mut statements = Vec::new();
    for lineup in &lineups {
        for &format in Format::ALL {
            statements.extend([1, 2].map(|nonce| lineup.seal(format, vec![nonce], &key()).unwrap()));
        }
    }
    let sightings =
        Vec::from_iter(lineups.iter().map(Sighting::from).chain(statements.iter().map(Sighting::from)));
    let mut admitted = 0;
    for earlier in &sightings {
        for later in &sightings {
            let Ok(merged) = earlier.followed_by(later.clone()) else { continue };
            assert_eq!(Sighting::from_bytes(&merged.to_bytes()).as_ref(), Ok(&merged));
            for statement in &statements {
                let by_both = earlier.admits(statement).is_ok() && later.admits(statement).is_ok();
                assert_eq!(merged.admits(statement).is_ok(), by_both, "{earlier:?} {later:?} {statement:?}");
                admitted += usize::from(by_both);
            }
        }
    }
    assert!(admitted > statements.len());
}

#[test]
fn the_time_is_that_at_which_the_planes_roster_was_first_seen() {
    let round = first().first().terms.round().unwrap().time();
    let early = Sighting::from(&first()).seen_at(round - Duration::from_millis(1));
    let late = |lineup: &Lineup| Sighting::from(lineup).seen_at(round);
    assert_eq!([early.before_round(), late(&first()).before_round()], [Some(true), Some(false)]);
    assert_eq!(Sighting::from(&first()).before_round(), None);
    assert_eq!(late(&lineup(&plain(), &PROVIDERS)).before_round(), None);

    let then = |lineup: &Lineup| early.followed_by(late(lineup)).unwrap().before_round();
    assert_eq!(then(&without(&first(), &["south"])), Some(true));
    assert_eq!(then(&lineup(first().contract(), &["north"])), Some(false));
}

#[test]
fn every_operator_is_kept_once() {
    let seen = Sighting::from(&first()).sent_to("age1a").sent_to("age1a");
    let again = Sighting::from(&first()).sent_to("age1b").sent_to("age1a");
    assert_eq!(seen.followed_by(again).unwrap().operators(), ["age1a", "age1b"]);
}

#[test]
fn a_sighting_is_read_from_any_of_four_files() {
    let lineup = without(&lineup(&with_round(full()), &PROVIDERS), &["west"]);
    let pledge = lineup.pledge(&key()).unwrap();
    let statement = seal(&lineup, Format::Three);
    let kept =
        Sighting::from(&statement).seen_at(std::time::UNIX_EPOCH + Duration::from_secs(9)).sent_to("age1a");
    assert_eq!(Sighting::from_bytes(&kept.to_bytes()).as_ref(), Ok(&kept));
    let read = |text: String| Sighting::from_any_json(text.as_bytes());
    assert_eq!(read(lineup.to_json()), Ok((&lineup).into()));
    assert_eq!(read(pledge.to_json()), Ok((&pledge).into()));
    assert_eq!(read(statement.to_json()), Ok((&statement).into()));
    assert_eq!(read(Sighting::from(&first()).to_json()), Ok((&first()).into()));
    assert!(read(kept.to_json().replace("\"sealed_in\": 3", "\"sealed_in\": 2")).is_err());
    assert_eq!(read(kept.to_json()), Ok(kept));
    assert!(matches!(read(full().to_json()), Err(FormatError::WrongKind { .. })));
}
