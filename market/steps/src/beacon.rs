//! What users should hear about a market's beacon.

use std::time::{Duration, SystemTime};

use zkv_core::beacon::Round;
use zkv_core::market::{Sighting, Statement, Terms};

use crate::{Error, ErrorCode, Notice, Result};

/// The name of quicknet with no round, which a time to wait may follow after a plus.
const QUICKNET: &str = "drand-quicknet";

/// Where drand publishes quicknet's rounds. The path starts with the hash of the chain.
const ROUNDS_URL: &str =
    "https://api.drand.sh/52db9ba70e0cc0f6eaf7803dd07447a1f5477735fd3f661792ba94600c84e971/public";

/// A shorter value could be guessed before the roster is fixed.
const LEAST_VALUE_BYTES: usize = 16;

/// Where the value of the terms' round will be published. zkv itself never fetches it.
pub fn round_url(terms: &Terms) -> Option<String> {
    terms.round().map(|round| format!("{ROUNDS_URL}/{}", round.number()))
}

/// A beacon's value, from its hexadecimal digits or from the whole JSON that drand gives for a round.
pub fn value_of_text(text: &str) -> Result<Vec<u8>> {
    #[derive(serde::Deserialize)]
    struct Published {
        signature: String,
    }
    let refuse = |cause: String| {
        Error::new(ErrorCode::BadBeaconValue, format!("--beacon: {cause}"))
            .remedy("Give the value in hexadecimal, or the JSON of a drand round.")
    };
    let text = text.trim();
    let published = text.starts_with('{').then(|| serde_json::from_str::<Published>(text)).transpose();
    let published = published.map_err(|error| refuse(format!("this is not a round's JSON ({error})")))?;
    let digits = published.as_ref().map_or(text, |published| &published.signature);
    hex::decode(digits.trim_start_matches("0x")).map_err(|error| refuse(error.to_string()))
}

/// Refuses a value that cannot be that of the beacon with this name.
pub fn check_value(name: &str, value: &[u8]) -> Result<()> {
    let refuse = |cause: String| Error::new(ErrorCode::BadBeaconValue, cause);
    if Round::named(name).is_some_and(|round| !round.is_signed_by(value)) {
        return Err(refuse(format!("this value is not the signature of {name}")).remedy(
            "Give --beacon that round's whole JSON, or its \"signature\", which has 96 hexadecimal digits, \
             and not its \"randomness\".",
        ));
    }
    if value.len() < LEAST_VALUE_BYTES {
        return Err(refuse(format!("a beacon's value needs at least {LEAST_VALUE_BYTES} bytes"))
            .remedy("Give --beacon the whole value, in hexadecimal."));
    }
    Ok(())
}

/// The name for the terms, where `drand-quicknet:+3days` stands for the first round after that long.
pub fn resolve(name: &str, now: SystemTime) -> Result<String> {
    let Some(wait) = name.strip_prefix(QUICKNET).and_then(|rest| rest.strip_prefix(":+")) else {
        return Ok(name.into());
    };
    let then = humantime::parse_duration(wait).ok().and_then(|wait| now.checked_add(wait));
    then.map(|then| Round::after(then).to_string()).ok_or_else(|| {
        Error::input(format!("--beacon-name: {wait:?} is no length of time")).remedy(suggestion(now))
    })
}

/// A warning, if the terms name a round that is past or seem to have meant one.
pub fn advice(name: &str, now: SystemTime) -> Option<Notice> {
    let problem = match Round::named(name) {
        Some(round) if round.time() > now => return None,
        Some(round) => format!(
            "{round} is past: its value has been public since {}, so it cannot show that you sealed only once",
            round.time_text()
        ),
        None => near_miss(name)?,
    };
    Some(Notice::warning(format!("{problem}. {}", suggestion(now))))
}

/// What is wrong with a name that is no round, if it looks like one.
fn near_miss(name: &str) -> Option<String> {
    (name.to_ascii_lowercase().contains("drand") && Round::named(name).is_none())
        .then(|| format!("the beacon's name is not {QUICKNET}:ROUND, so nothing will check its value"))
}

/// A warning for a provider, if the terms seem to name a round and do not.
pub fn false_round(terms: &Terms) -> Option<Notice> {
    let problem = near_miss(terms.beacon.as_deref()?)?;
    Some(Notice::warning(format!("{problem}, and the buyer could choose the planes. Ask for new terms")))
}

/// A warning, if nothing has checked a beacon's value that came only after a provider had sent its opening.
pub fn unchecked(statement: &Statement, sighting: &Sighting) -> Option<Notice> {
    let name = statement.terms().beacon.as_ref()?;
    (statement.checked_round().is_none() && sighting.entropy().is_none()).then(|| {
        Notice::warning(format!(
            "nothing has checked the value of the beacon {name:?}. Compare it with the beacon's own record, or \
             else the buyer may have chosen the planes"
        ))
    })
}

/// A warning, if a roster is fixed only now and its round is past.
pub fn late_roster(terms: &Terms, now: SystemTime) -> Option<Notice> {
    past(terms, now, "A roster that is fixed after its round shows an auditor nothing")
}

/// A warning, if a provider commits only now and the round is past.
pub fn late_commitment(terms: &Terms, now: SystemTime) -> Option<Notice> {
    past(terms, now, "The buyer knows its value, so it can choose the planes by choosing the roster")
}

/// A warning, if a party first sees the roster only now and its round is past.
pub fn late_sighting(terms: &Terms, now: SystemTime) -> Option<Notice> {
    past(
        terms,
        now,
        "Unless the buyer published this roster before then, it may have chosen the planes by choosing the roster",
    )
}

fn past(terms: &Terms, now: SystemTime, consequence: &str) -> Option<Notice> {
    let round = terms.round().filter(|round| round.time() <= now)?;
    Some(Notice::warning(format!("{round} is past, since {}. {consequence}", round.time_text())))
}

/// A warning, if the statement names a round and has another value.
pub fn breach(statement: &Statement) -> Option<Notice> {
    statement.broken_round().map(|round| {
        Notice::warning(format!(
            "the seal does not have the signature of {round}, so the buyer may have chosen the planes"
        ))
    })
}

fn suggestion(now: SystemTime) -> String {
    let week = Round::after(now + Duration::from_secs(7 * 24 * 3600));
    format!(
        "Name a round that comes after all commitments are in: a week from now is {week}, or {QUICKNET}:+7days"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_becomes_a_round_and_only_a_future_round_passes_in_silence() {
        let now = Round::named("drand-quicknet:1000").unwrap().time();
        assert_eq!(resolve("drand-quicknet:+1h", now).unwrap(), "drand-quicknet:2201");
        assert_eq!(resolve("the lottery", now).unwrap(), "the lottery");
        assert!(resolve("drand-quicknet:+soon", now).is_err());
        for (name, warned) in [
            ("drand-quicknet:1001", false),
            ("drand-quicknet:1000", true),
            ("drand 1001", true),
            ("the lottery", false),
        ] {
            assert_eq!(advice(name, now).is_some(), warned, "{name}");
        }
    }
}
