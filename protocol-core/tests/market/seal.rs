//! Drops and pledges give the buyer no choice of planes, and nobody else can change them.

use std::collections::HashSet;

use serde_json::{Value, json};
use zkv_core::market::{FormatError, JsonFile, Pledge};

use super::*;

/// A file with this in place of its list of drops.
fn with_drops(file: &impl JsonFile, dropped: &[&str]) -> Vec<u8> {
    let mut fields: Value = serde_json::from_str(&file.to_json()).unwrap();
    fields["roster"]["dropped"] = json!(dropped);
    fields.to_string().into()
}

#[test]
fn no_format_or_drop_in_format_3_moves_the_planes_and_each_has_its_own_fingerprint() {
    for contract in [plain(), with_round(plain())] {
        let first = lineup(&contract, &PROVIDERS);
        let drops = [&["north"][..], &["south"], &["north", "south"]];
        let dropped = drops.map(|names| seal(&without(&first, names), Format::Three));
        let statements =
            Vec::from_iter(Format::ALL.iter().map(|&format| seal(&first, format)).chain(dropped));
        assert!(statements.iter().all(|statement| statement.seed() == statements[0].seed()));
        let fingerprints: HashSet<_> = statements.iter().map(Statement::fingerprint).collect();
        assert_eq!(fingerprints.len(), statements.len());
    }
}

#[test]
fn the_fingerprint_and_the_seed_cover_the_nonce() {
    let lineup = lineup(&full(), &PROVIDERS);
    let [one, other] = [1, 2].map(|nonce| lineup.seal(Format::Three, vec![nonce], &key()).unwrap());
    assert!(one.fingerprint() != other.fingerprint() && one.seed() != other.seed());
    let swapped = one.to_json().replace("\"entropy\": \"01\"", "\"entropy\": \"02\"");
    assert!(Statement::from_json(swapped.as_bytes()).unwrap_err().to_string().contains("seal"));
}

#[test]
fn an_older_format_seals_only_who_is_left() {
    let dropped = without(&lineup(&plain(), &PROVIDERS), &["south"]);
    assert_eq!(seal(&dropped, Format::Two), seal(&lineup(&plain(), &["north", "west"]), Format::Two));
}

#[test]
fn drops_add_up_in_the_roster_s_order_and_leave_somebody() {
    let first = lineup(&plain(), &PROVIDERS);
    let dropped = without(&without(&first, &["west"]), &["north", "west"]);
    assert_eq!(dropped.dropped(), names(&["north", "west"]));
    assert_eq!(dropped.roster(), lineup(&plain(), &["south"]).roster());
    assert_eq!(dropped.first(), first.first());
    for name in ["south", "buyer", "east"] {
        assert!(dropped.without(&names(&[name])).is_err(), "{name}");
    }
}

#[test]
fn statements_survive_both_encodings() {
    for contract in [plain(), full(), with_round(full())] {
        for dropped in [&[][..], &["north", "west"]] {
            let statement = seal(&without(&lineup(&contract, &PROVIDERS), dropped), Format::Three);
            assert_eq!(statement.dropped(), names(dropped));
            assert_eq!(Statement::from_bytes(&statement.to_bytes()).as_ref(), Ok(&statement));
            assert_eq!(Statement::from_json(statement.to_json().as_bytes()).as_ref(), Ok(&statement));
        }
    }
}

#[test]
fn no_byte_of_a_statement_can_change() {
    let bytes = seal(&without(&lineup(&full(), &PROVIDERS), &["south"]), Format::Three).to_bytes();
    for place in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[place] ^= 1;
        assert!(Statement::from_bytes(&changed).is_err(), "byte {place}");
        assert!(Statement::from_bytes(&bytes[..place]).is_err(), "{place} bytes");
    }
}

#[test]
fn a_statement_has_only_its_own_format_s_encoding() {
    let lineup = lineup(&plain(), &PROVIDERS);
    let [second, third] = [Format::Two, Format::Three].map(|format| seal(&lineup, format).to_bytes());
    for (body, signed) in [(&second, &third), (&third, &second)] {
        let mixed = [&body[..body.len() - 64], &signed[signed.len() - 64..]].concat();
        assert_eq!(Statement::from_bytes(&mixed), Err(FormatError::Seal));
    }
}

#[test]
fn only_the_buyer_can_drop_or_undrop() {
    for contract in [plain(), with_round(plain())] {
        let first = lineup(&contract, &PROVIDERS);
        let refusal = |statement: &Statement, dropped: &[&str]| {
            Statement::from_json(&with_drops(statement, dropped)).unwrap_err().to_string()
        };
        for &format in Format::ALL {
            assert!(refusal(&seal(&first, format), &["south"]).contains("seal"), "{format:?}");
        }
        let dropped = seal(&without(&first, &["north", "south"]), Format::Three);
        for other in [&[][..], &["north"], &["north", "west"]] {
            assert!(refusal(&dropped, other).contains("seal"), "{other:?}");
        }
        for respelt in [&["south", "north"][..], &["north", "north", "south"]] {
            assert!(refusal(&dropped, respelt).contains("once each"), "{respelt:?}");
        }
    }
}

#[test]
fn anyone_completes_a_pledge_and_only_to_the_one_statement() {
    let lineup = without(&lineup(&with_round(full()), &PROVIDERS), &["west"]);
    let pledge = Pledge::from_json(lineup.pledge(&key()).unwrap().to_json().as_bytes()).unwrap();
    let statement = pledge.complete(round_value()).unwrap();
    assert_eq!(statement, seal(&lineup, Format::Three));
    assert!(statement.checked_round().is_some());
    for value in [vec![], vec![7; 48], [round_value(), vec![0]].concat()] {
        assert!(pledge.complete(value).is_err());
    }
    for other in [&[][..], &["north"], &["north", "west"]] {
        assert!(Pledge::from_json(&with_drops(&pledge, other)).unwrap_err().to_string().contains("seal"));
    }
}

/// Under any other beacon, whoever completed it could choose the planes.
#[test]
fn a_pledge_needs_a_drand_round_and_the_buyer_s_key() {
    let mut lottery = plain();
    lottery.terms.beacon = Some("the lottery of 1 May".into());
    for contract in [plain(), lottery] {
        assert!(
            lineup(&contract, &PROVIDERS).pledge(&key()).unwrap_err().to_string().contains("drand round")
        );
    }
    assert!(lineup(&with_round(plain()), &PROVIDERS).pledge(&BuyerKey::new([8; 32])).is_err());
}
