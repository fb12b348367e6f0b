//! Every field of the statement, and every message, changes all later challenges.

use std::collections::HashSet;

use serde_json::Value;
use zkv_core::field::Coins;
use zkv_core::market::{Format, Roster, Statement};
use zkv_core::proof::{FiatShamir, Transcript};
use zkv_core::verify;
use zkv_evidence::{Cheat, Plain, Spec, buyer_key, seal_as};

/// Notes each message, and `None` for each round of coins.
struct Log(FiatShamir, Vec<Option<Vec<u8>>>);

impl Transcript for Log {
    fn absorb(&mut self, message: &[u8]) {
        self.1.push(Some(message.to_vec()));
        self.0.absorb(message);
    }

    fn squeeze(&mut self) -> Coins {
        self.1.push(None);
        self.0.squeeze()
    }
}

/// The events of an honest proof, as far as its last round of coins.
fn honest_events() -> (Statement, Vec<Option<Vec<u8>>>) {
    let sealed = Spec::default().market(1).seal_as(Format::NEWEST, &mut Cheat::default());
    let mut log = Log(FiatShamir::new(&sealed.statement), Vec::new());
    // The file is made of what was absorbed, so if it verifies, no message went unabsorbed.
    assert!(verify(&Plain::new(&sealed, Cheat::default()).attempt(&mut log).proof).is_ok());
    log.1.truncate(log.1.iter().rposition(Option::is_none).unwrap() + 1);
    (sealed.statement, log.1)
}

/// The first word of each round's coins.
fn replay(transcript: &mut FiatShamir, events: &[Option<Vec<u8>>]) -> Vec<u64> {
    let play = |event: &Option<Vec<u8>>| match event {
        Some(message) => {
            transcript.absorb(message);
            None
        }
        None => Some(transcript.squeeze().word()),
    };
    events.iter().filter_map(play).collect()
}

#[test]
fn every_message_changes_all_later_challenges() {
    let (statement, events) = honest_events();
    let mut transcript = FiatShamir::new(&statement);
    let honest = replay(&mut transcript.clone(), &events);
    assert_eq!(honest.iter().collect::<HashSet<_>>().len(), honest.len(), "no two rounds share coins");
    for (index, event) in events.iter().enumerate() {
        if let Some(mut message) = event.clone() {
            let byte = index % message.len();
            message[byte] ^= 1;
            let mut changed = transcript.clone();
            changed.absorb(&message);
            let later = replay(&mut changed, &events[index + 1..]);
            assert!(later.iter().rev().zip(honest.iter().rev()).all(|(a, b)| a != b), "event {index}");
        }
        replay(&mut transcript, &events[index..=index]);
    }
}

/// The path of every number and string in a JSON value.
fn leaves(value: &Value, path: String) -> Vec<String> {
    match value {
        Value::Object(fields) => {
            fields.iter().flat_map(|(key, field)| leaves(field, format!("{path}/{key}"))).collect()
        }
        Value::Array(items) => {
            assert!(!items.is_empty(), "{path} must be filled in for this test");
            items
                .iter()
                .enumerate()
                .flat_map(|(index, item)| leaves(item, format!("{path}/{index}")))
                .collect()
        }
        Value::Null => panic!("{path} must be filled in for this test"),
        _ => vec![path],
    }
}

/// The fields come from the JSON form, so one that is added later and left out of the hash is caught.
#[test]
fn every_field_changes_the_roster_s_hash() {
    let mut roster = Spec::projected().roster();
    let (terms, text) = (&mut roster.terms, || Some("text".to_owned()));
    (terms.beacon, terms.schema.id, terms.schema.features[0].category) = (text(), text(), text());
    terms.schema.ignored.extend(text());
    let json = serde_json::to_value(&roster).unwrap();
    let mut hashes = HashSet::from([roster.hash()]);
    for path in leaves(&json, String::new()) {
        let mut changed = json.clone();
        let leaf = changed.pointer_mut(&path).unwrap();
        *leaf = match (leaf.as_str(), leaf.as_u64()) {
            (Some(text), _) => {
                format!("{}{}", &text[..text.len() - 1], 7 + u8::from(text.ends_with('7'))).into()
            }
            (_, Some(count)) => (count + 1).into(),
            _ => (leaf.as_f64().unwrap() + 0.5).into(),
        };
        assert!(hashes.insert(serde_json::from_value::<Roster>(changed).unwrap().hash()), "{path}");
    }
    assert!(hashes.len() > 50);
}

#[test]
fn the_roster_s_hash_and_the_entropy_change_the_planes_and_all_challenges() {
    let (statement, events) = honest_events();
    let honest = replay(&mut FiatShamir::new(&statement), &events);
    let mut roster = statement.roster().clone();
    let resealed = roster.clone().seal_as(Format::NEWEST, b"Nonce".to_vec(), &buyer_key()).unwrap();
    roster.buyer.roots[0].0[31] ^= 1;
    for other in [resealed, seal_as(Format::NEWEST, roster)] {
        assert_ne!(other.seed(), statement.seed());
        assert!(replay(&mut FiatShamir::new(&other), &events).iter().zip(&honest).all(|(a, b)| a != b));
    }
}
