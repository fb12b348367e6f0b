//! What users should hear about a market's beacon.

use std::time::{Duration, SystemTime};

use zkv_core::beacon::Round;

use crate::{Error, Notice, Result, Statement};

/// The name of quicknet with no round, which a time to wait may follow after a plus.
const QUICKNET: &str = "drand-quicknet";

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
        None if name.to_ascii_lowercase().contains("drand") => {
            format!("the beacon's name is not {QUICKNET}:ROUND, so nothing will check its value")
        }
        None => return None,
    };
    Some(Notice::warning(format!("{problem}. {}", suggestion(now))))
}

/// A warning, if a roster is fixed only now and its round is past.
pub fn lateness(name: &str, now: SystemTime) -> Option<Notice> {
    let round = Round::named(name).filter(|round| round.time() <= now)?;
    Some(Notice::warning(format!(
        "{round} is past, since {}. A roster that is fixed after its round shows an auditor nothing",
        round.time_text()
    )))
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
