//! The rules for the names on a new roster. Stored rosters are held only to the core's.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;
use zkv_core::market::PartyName;

use crate::{Error, ErrorCode, Result};

/// Some names on one line.
pub fn list(names: &[PartyName]) -> String {
    Vec::from_iter(names.iter().map(PartyName::as_str)).join(", ")
}

/// Refuses providers whose names a reader could take for each other's, or for the buyer's, or Windows for a device.
pub fn check<'a>(providers: impl IntoIterator<Item = &'a PartyName>) -> Result<()> {
    let buyer = PartyName::buyer();
    let mut seen = HashMap::from(looks(&buyer).map(|look| (look, buyer.clone())));
    let mut admit = |name: &PartyName| {
        if is_rare_device(name) {
            let cause = format!("the name {name} is a device's on Windows");
            return Err(Error::new(ErrorCode::BadName, cause).remedy("Choose another.").about(name));
        }
        let looks = looks(name);
        if let Some(other) = looks.iter().find_map(|look| seen.get(look)) {
            return Err(clash(name, other).about(name));
        }
        seen.extend(looks.map(|look| (look, name.clone())));
        Ok(())
    };
    Error::all(providers.into_iter().map(&mut admit)).map(drop)
}

/// Whether Windows keeps the name for a device, although the core's rule admits it.
fn is_rare_device(name: &PartyName) -> bool {
    let stem = name.as_str().split('.').next().unwrap_or_default().trim_end().to_ascii_lowercase();
    let port = stem.strip_prefix("com").or(stem.strip_prefix("lpt"));
    matches!(&*stem, "conin$" | "conout$") || matches!(port, Some("¹" | "²" | "³"))
}

/// The name's skeleton by Unicode's confusables (UTS 39), as it is written, in lower case and with its case folded.
/// The first finds `I` for `l`. The others find names that would be one file on a system that ignores case.
fn looks(name: &PartyName) -> [String; 3] {
    let name = String::from_iter(name.as_str().nfkc());
    let lower = name.to_lowercase();
    let folded = lower.to_uppercase().to_lowercase();
    [name, lower, folded].map(|form| {
        let skeleton = String::from_iter(unicode_security::skeleton(&form));
        Vec::from_iter(skeleton.split_whitespace()).join(" ")
    })
}

fn clash(name: &PartyName, other: &PartyName) -> Error {
    let refuse = |cause| Error::new(ErrorCode::BadName, cause);
    match (name.as_str().eq_ignore_ascii_case(other.as_str()), other.is_buyer()) {
        (true, true) => refuse(format!("the name {name} is the buyer's")).remedy("Choose another."),
        (true, false) => refuse(format!("two providers are named {name}")).remedy("Give each its own name."),
        (false, _) => refuse(format!(
            "the names {other} and {name} look alike, so a payment could go astray: they are \"{}\" and \"{}\"",
            other.as_str().escape_default(),
            name.as_str().escape_default()
        ))
        .remedy("Keep one, or have one of them commit under another name."),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(names: &[&str]) -> bool {
        check(&Vec::from_iter(names.iter().map(|name| name.parse().unwrap()))).is_ok()
    }

    #[test]
    fn names_that_look_alike_are_refused() {
        let pairs = [
            ["north", "n\u{43e}rth"],
            ["north", "nor\u{ad}th"],
            ["north", "NORTH"],
            ["north", "\u{ff4e}orth"],
            ["côte", "co\u{302}te"],
            ["Côte", "CÔTE"],
            ["straße", "STRASSE"],
            ["οδος", "οδοσ"],
            ["bank-I", "bank-l"],
            ["north bank", "north\u{a0} bank"],
        ];
        for pair in pairs {
            assert!(passes(&pair[..1]) && passes(&pair[1..]) && !passes(&pair), "{pair:?}");
        }
        assert!(!passes(&["buy\u{435}r"]));
    }

    #[test]
    fn every_device_of_windows_is_refused() {
        for name in ["CONIN$", "conout$.bank", "COM¹", "lpt³ .x"] {
            assert!(!passes(&[name]), "{name}");
        }
        assert!(passes(&["com", "company¹", "conin"]));
    }

    #[test]
    fn names_that_differ_pass() {
        assert!(passes(&["côte", "cote", "север", "北方", "north", "north-2"]));
        let numbered = Vec::from_iter((0..300).map(|number| format!("p{number}")));
        assert!(passes(&Vec::from_iter(numbered.iter().map(String::as_str))));
    }
}
