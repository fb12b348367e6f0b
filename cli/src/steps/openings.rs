//! The operator reads the parties' openings, plain or encrypted.

use std::path::Path;
use std::{fs, io};

use rayon::prelude::*;
use zeroize::Zeroizing;
use zkv_core::market::{Commitment, Opening, Roster};
use zkv_core::merkle::Crown;

use crate::envelope::{OperatorKeys, is_encrypted};
use crate::{Error, Market, Result};

/// Each party's opening and crowns, in the roster's order. The error names every party that has none to use.
pub fn load(market: &Market, roster: &Roster, key: Option<&Path>) -> Result<(Vec<Opening>, Vec<Vec<Crown>>)> {
    let keys = key.map(OperatorKeys::load).transpose()?;
    let parties: Vec<&Commitment> = roster.parties().collect();
    let read: Vec<_> = parties.par_iter().map(|party| load_one(market, party, keys.as_ref())).collect();
    let problems: Vec<String> = read.iter().filter_map(|r| r.as_ref().err()).map(Error::to_string).collect();
    if !problems.is_empty() {
        return Err(Error::input(problems.join("\nerror: ")));
    }
    Ok(read.into_iter().flatten().unzip())
}

fn load_one(
    market: &Market,
    commitment: &Commitment,
    keys: Option<&OperatorKeys>,
) -> Result<(Opening, Vec<Crown>)> {
    let name = &commitment.party.name;
    let (plain, encrypted) = (market.opening(name), market.encrypted_opening(name));
    let path = if encrypted.exists() && (keys.is_some() || !plain.exists()) { encrypted } else { plain };
    let refusal = |problem: &str| Error::input(format!("the opening of {name} {problem}")).in_file(&path);
    let refuse = |problem: String| {
        refusal(&problem).remedy(format!("Ask {name} for the opening that was made with its commitment."))
    };

    let mut bytes = fs::read(&path).map(Zeroizing::new).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => refuse("is missing".into()),
        _ => refuse(format!("cannot be read: {error}")),
    })?;
    if is_encrypted(&bytes) {
        let keys =
            keys.ok_or_else(|| refusal("is encrypted").remedy("Give --key the file that zkv keygen wrote."))?;
        bytes = keys.decrypt(&bytes).map_err(|problem| {
            refusal(&problem)
                .remedy(format!("Check --key, or ask {name} to run zkv send again with your public key."))
        })?;
    }
    let (opening, crowns) =
        Opening::from_bytes_with_crowns(&bytes).map_err(|error| refuse(format!("is unusable: {error}")))?;
    match &opening.party {
        found if found.name != *name => Err(refuse(format!("is missing: this one is {}'s", found.name))),
        found if found.terms != commitment.party.terms => Err(refuse("was made under other terms".into())),
        found if found.rows != commitment.party.rows => Err(refuse(format!(
            "does not match its commitment: it has {} rows, not {}",
            found.rows, commitment.party.rows
        ))),
        _ => Ok((opening, crowns)),
    }
}
